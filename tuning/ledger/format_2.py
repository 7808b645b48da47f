"""From format 2 to format 3, which has runs beyond the comparison's, and the times of a job's curve."""

import sqlite3

_NEW = """
ALTER TABLE jobs ADD COLUMN curve_seconds DEFAULT '[]';
ALTER TABLE runs ADD COLUMN phase TEXT DEFAULT 'comparison';
ALTER TABLE edition_runs ADD COLUMN phase TEXT DEFAULT 'comparison';
CREATE TABLE measurements (key TEXT PRIMARY KEY, amount NOT NULL)
"""


def upgrade(db: sqlite3.Connection) -> list[str]:
    for statement in _NEW.split(";"):  # executescript would commit
        db.execute(statement)
    return []
