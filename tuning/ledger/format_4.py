"""The migration to format 5, which has the files that runs have read, and failed jobs that a retry has replaced."""

import json
import sqlite3

from tuning.ledger.inputs import OUTDATED, UNTRACED, mark_reader
from tuning.targets.stored import is_misread


def upgrade(db: sqlite3.Connection) -> list[str]:
    query = """
        SELECT DISTINCT CASE WHEN own IS NULL THEN method ELSE case_key END AS reader
        FROM jobs JOIN cases ON cases.key = case_key JOIN methods ON methods.key = method
        WHERE own IS NOT NULL OR json_extract(content, '$.kind') != 'built-in'"""
    for row in db.execute(query).fetchall():
        mark_reader(db, row["reader"], UNTRACED)
    for runner in db.execute("SELECT * FROM methods WHERE json_extract(content, '$.kind') = 'runner'").fetchall():
        jobs = db.execute("SELECT params, log, error FROM jobs WHERE method = ?", (runner["key"],)).fetchall()
        if is_misread(json.loads(runner["content"]), [(json.loads(job[0]), job[1], job[2]) for job in jobs]):
            mark_reader(db, runner["key"], OUTDATED)
    return []
