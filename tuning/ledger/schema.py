"""The ledger's tables. A change raises FORMAT, and brings a migration."""

import sqlite3
from collections.abc import Mapping, Sequence
from typing import Any

FORMAT = 9
FILENAME = "ledger.db"
SCHEMA = f"""
BEGIN;
-- All that was ever run. `cases` are the problems and `methods` the targets, whose `content` is their identity.
-- A problem without `goals` is an instance of an irace scenario.
-- `files` has those of users' algorithms by their target, and those of users' objectives by the keys in `cases.own`.
CREATE TABLE starts (id INTEGER PRIMARY KEY, time REAL NOT NULL, versions TEXT NOT NULL);
CREATE TABLE cases (
    key TEXT PRIMARY KEY, name TEXT, instance TEXT, goals TEXT, frame TEXT, optimum REAL, revisions TEXT, own TEXT
);
CREATE TABLE methods (key TEXT PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE files (method TEXT, name TEXT, content BLOB, PRIMARY KEY (method, name));
CREATE TABLE jobs (
    key TEXT UNIQUE NOT NULL, case_key TEXT, method TEXT, params TEXT, budget TEXT, seed INTEGER,
    start INTEGER, finished REAL, node, seconds, error, evaluations, value, proven, bound, objectives, sequences, curve,
    curve_seconds DEFAULT '[]', log DEFAULT '', notice, replaced INTEGER
);
CREATE INDEX failed_jobs ON jobs (method) WHERE error IS NOT NULL;
-- A failed job that has ended in a later try gives up its key, and has that try's start as `replaced`.
-- `inputs` has the other files that runs have read. A path without a slash is a program on the PATH.
CREATE TABLE inputs (reader TEXT, path BLOB, home BLOB, stamp TEXT, state TEXT, PRIMARY KEY (reader, path));

-- The tuner's decisions: the runs that it has asked for, the settings that it is done with, and at last the winner.
-- Each stage of a tuning has a key of its own, and its trials include those of the earlier stages.
CREATE TABLE tuning_runs (tuning TEXT, params TEXT, block INTEGER, short INTEGER DEFAULT 0, bound, time_limit);
CREATE TABLE tuning_trials (tuning TEXT, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT);
CREATE TABLE tuning_winners (tuning TEXT PRIMARY KEY, params TEXT NOT NULL);
-- The trial that leads a tuning until it has a winner. It serves only those who watch.
CREATE TABLE tuning_leaders (
    tuning TEXT PRIMARY KEY, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT
);

-- The times and budgets of comparisons at equal time.
CREATE TABLE measurements (key TEXT PRIMARY KEY, amount NOT NULL);

-- MLflow knows a job, a target or a campaign by its key, unless a migration has changed that. Then `id` has the JSON.
CREATE TABLE mirror_ids (key TEXT PRIMARY KEY, id TEXT NOT NULL);

-- The campaign that was started last. Each start empties its runs and trials, and fills them again as it goes.
CREATE TABLE notes (name TEXT PRIMARY KEY, content TEXT NOT NULL);
CREATE TABLE runs (
    algorithm TEXT, setting TEXT, instance TEXT, seed INTEGER, job TEXT, phase TEXT DEFAULT 'comparison'
);
CREATE TABLE trials (
    algorithm TEXT, number INTEGER, race INTEGER, status TEXT, score REAL, params TEXT, runs TEXT, class TEXT DEFAULT ''
);

-- The campaigns that finished. What these rows mean never changes. An `outline` is a `CampaignRecord`.
CREATE TABLE editions (
    number INTEGER PRIMARY KEY, start INTEGER, outline TEXT, optima TEXT, tunings TEXT, changes TEXT
);
CREATE TABLE edition_runs (
    edition INTEGER, algorithm TEXT, setting TEXT, instance TEXT, seed INTEGER, job TEXT,
    phase TEXT DEFAULT 'comparison'
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""


def insert(db: sqlite3.Connection, table: str, rows: Sequence[Mapping[str, Any]], verb: str = "INSERT") -> None:
    """Insert rows by column name. Any row opens a transaction, which the caller must end."""
    if rows:
        placeholders = ", ".join(f":{name}" for name in rows[0])
        db.executemany(f"{verb} INTO {table} ({', '.join(rows[0])}) VALUES ({placeholders})", rows)
