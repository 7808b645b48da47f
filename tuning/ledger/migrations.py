"""The migration of a ledger from any released format to the present one."""

import sqlite3

from tuning.ledger import format_1, format_4, format_5, format_6
from tuning.ledger.schema import FORMAT

_STATEMENTS = {
    1: """
        ALTER TABLE cases ADD COLUMN revisions TEXT;
        ALTER TABLE methods ADD COLUMN digest TEXT;
        CREATE TABLE files (method TEXT, name TEXT, content BLOB, PRIMARY KEY (method, name));
        CREATE TABLE tuning_runs (tuning TEXT, params TEXT, block INTEGER, certain INTEGER);
        CREATE TABLE tuning_trials (
            tuning TEXT, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT);
        CREATE TABLE tuning_winners (tuning TEXT PRIMARY KEY, params TEXT NOT NULL);
        CREATE TABLE editions (
            number INTEGER PRIMARY KEY, start INTEGER, outline TEXT, optima TEXT, tunings TEXT, changes TEXT);
        CREATE TABLE edition_runs (
            edition INTEGER, algorithm TEXT, setting TEXT, instance TEXT, seed INTEGER, job TEXT)""",
    2: """
        ALTER TABLE jobs ADD COLUMN curve_seconds DEFAULT '[]';
        ALTER TABLE runs ADD COLUMN phase TEXT DEFAULT 'comparison';
        ALTER TABLE edition_runs ADD COLUMN phase TEXT DEFAULT 'comparison';
        CREATE TABLE measurements (key TEXT PRIMARY KEY, amount NOT NULL)""",
    3: """
        ALTER TABLE cases ADD COLUMN own TEXT;
        ALTER TABLE jobs ADD COLUMN log DEFAULT '';
        ALTER TABLE jobs ADD COLUMN notice""",
    4: """
        ALTER TABLE jobs ADD COLUMN replaced INTEGER;
        CREATE TABLE inputs (reader TEXT, path BLOB, home BLOB, stamp TEXT, state TEXT, PRIMARY KEY (reader, path))""",
    5: "CREATE TABLE mirror_ids (key TEXT PRIMARY KEY, id TEXT NOT NULL)",
    6: """
        ALTER TABLE tuning_runs RENAME TO former_runs;
        CREATE TABLE tuning_runs (tuning TEXT, params TEXT, block INTEGER, short INTEGER DEFAULT 0, bound, time_limit);
        INSERT INTO tuning_runs (tuning, params, block) SELECT tuning, params, block FROM former_runs ORDER BY rowid;
        DROP TABLE former_runs""",
    7: """
        CREATE INDEX failed_jobs ON jobs (method) WHERE error IS NOT NULL;
        CREATE TABLE tuning_leaders (
            tuning TEXT PRIMARY KEY, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT)""",
    8: "ALTER TABLE trials ADD COLUMN class TEXT DEFAULT ''",
}
"""These give a ledger of each format the tables of the next."""
_UPGRADES = {1: format_1.upgrade, 4: format_4.upgrade, 5: format_5.upgrade, 6: format_6.upgrade}
"""These functions then convert its rows, and return warnings."""


def migrate(db: sqlite3.Connection, to: int = FORMAT) -> list[str]:
    """Migrate in one transaction, and return warnings."""
    found = db.execute("PRAGMA user_version").fetchone()["user_version"]
    if found == to:
        return []
    warnings = []
    with db:
        db.execute("BEGIN IMMEDIATE")
        for old in range(found, to):
            for statement in _STATEMENTS[old].split(";"):  # executescript would commit
                db.execute(statement)
            if old in _UPGRADES:
                warnings += _UPGRADES[old](db)
        db.execute(f"PRAGMA user_version = {to}")
    return warnings
