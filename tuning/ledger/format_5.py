"""The migration to format 6, in which no key depends on a parameter or a field that has its default.

Jobs and tunings get new keys, and so do the targets that had kept theirs from format 1. MLflow's runs may be on a
server, so they keep their keys: `mirror_ids` has what those were made from.
"""

import json
import sqlite3
from collections import Counter
from typing import Any

from mmal_core.common.digests import digest
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.jobs import FAILED
from tuning.ledger.schema import insert
from tuning.targets.job import built_in_defaults, extended_key, without_defaults

_RecordFields = dict[str, Any]
_NewKeys = dict[str, str]
_KEY_COLUMNS = {
    "methods": ["key"],
    "files": ["method"],
    "inputs": ["reader"],
    "notes": ["name"],
    "jobs": ["key", "method"],
    "runs": ["job"],
    "edition_runs": ["job"],
    "measurements": ["key"],
    "tuning_runs": ["tuning"],
    "tuning_trials": ["tuning"],
    "tuning_winners": ["tuning"],
}


def former_tuning_keys(fields: _RecordFields) -> dict[str, str]:
    """Return the key that each label's tuning had up to format 5."""
    shared = sorted(fields["train"].values()), fields["budget"], fields["seed"], fields["tuning"]
    keys = {}
    for label, algorithm in fields["algorithms"].items():
        rules = {key: algorithm[key] for key in ("forbidden", "start", "defaults", "deterministic") if key in algorithm}
        if algorithm["default"] is None:
            rules["fixed"] = algorithm["fixed"]
        if algorithm["space"]:
            searched = [algorithm["method"], algorithm["default"], algorithm["space"]]
            keys[label] = digest([*searched, rules] if rules else searched, *shared)
    return keys


def upgrade(db: sqlite3.Connection) -> list[str]:
    query = "SELECT outline FROM editions UNION ALL SELECT content FROM notes WHERE name = 'outline'"
    stored = {text: json.loads(text) for (text,) in db.execute(query)}
    targets = _new_target_keys(db)
    jobs = _new_job_keys(db, targets)
    records = {text: _record_with_keys(text, targets) for text in stored}
    tunings = {
        key: records[text].tuning_keys[label]
        for text, fields in stored.items()
        for label, key in former_tuning_keys(fields).items()
    }
    tunings = _one_to_one(tunings)
    notes = {f"kills {old}": f"kills {new}" for old, new in targets.items()}
    _replace_keys(db, targets | jobs | tunings | notes | _new_measurement_keys(db, list(records.values()), jobs))
    _rewrite_documents(db, records, tunings)
    ids = {new: old for old, new in (targets | jobs).items()} | {records[text].key: stored[text] for text in stored}
    texts = {key: json.dumps(former) for key, former in ids.items()}
    db.execute("INSERT INTO mirror_ids SELECT key, value FROM json_each(?)", [json.dumps(texts)])
    return []


def _one_to_one(keys: _NewKeys) -> _NewKeys:
    """Return the keys that change. Of several that would become one, all but the last stay as they are."""
    former = {new: old for old, new in keys.items()}
    return {old: new for new, old in former.items() if old != new}


def _new_target_keys(db: sqlite3.Connection) -> _NewKeys:
    """Return each target's digest as its key, in each of its generations, and drop the column that held it."""
    rows = db.execute("SELECT * FROM methods ORDER BY rowid").fetchall()
    first = {row["digest"]: row["key"] for row in reversed(rows)}
    generations = Counter(row["digest"] for row in rows if row["digest"])
    db.execute("DROP TABLE methods")  # SQLite drops a column only since version 3.35
    db.execute("CREATE TABLE methods (key TEXT PRIMARY KEY, content TEXT NOT NULL)")
    insert(db, "methods", [{"key": row["key"], "content": row["content"]} for row in rows])
    return _one_to_one(
        {
            extended_key(first[new], generation): extended_key(new, generation)
            for new, count in generations.items()
            for generation in range(count)
        }
    )


def _new_job_keys(db: sqlite3.Connection, targets: _NewKeys) -> _NewKeys:
    query = """
        SELECT key, json_extract(content, '$.name') FROM methods WHERE json_extract(content, '$.kind') = 'built-in'"""
    defaults = {key: built_in_defaults(name) for key, name in db.execute(query)}
    frames = {key: json.loads(frame or "null") for key, frame in db.execute("SELECT key, frame FROM cases")}
    keys = {}
    query = "SELECT key, case_key, method, params, budget, seed FROM jobs ORDER BY rowid"
    for key, problem, target, params, limits, seed in db.execute(query):
        frame, setting, budget = frames[problem], json.loads(params), json.loads(limits)
        before = problem, frame and (frame["ideal"], frame["nadir"])
        after = (budget["evaluations"], budget["seconds"]), seed
        suffix = FAILED if key.endswith(FAILED) else ""
        if key == digest(*before, target, setting, *after) + suffix:  # else it had another scale, and is not reused
            setting = without_defaults(setting, defaults.get(target, {}))
            keys[key] = digest(*before, targets.get(target, target), setting, *after) + suffix
    return _one_to_one(keys)


def _record_with_keys(text: str, targets: _NewKeys) -> CampaignRecord:
    fields = json.loads(text)
    for algorithm in fields["algorithms"].values():
        algorithm["method"] = targets.get(algorithm["method"], algorithm["method"])
    return CampaignRecord.model_validate(fields)


def _new_measurement_keys(db: sqlite3.Connection, records: list[CampaignRecord], jobs: _NewKeys) -> _NewKeys:
    """Return the keys of the budgets at equal time, each of which is a hash of a job and its seconds."""
    amounts = dict(db.execute("SELECT key, amount FROM measurements").fetchall())
    times: dict[str, set[object]] = {}
    for record in (record for record in records if record.equal_time):
        for problem in record.test.values():
            measured = amounts.get(digest("seconds", problem, record.budget.model_dump(exclude_none=True)))
            times.setdefault(problem, set()).add(measured if record.equal_time is True else record.equal_time)
    return {
        digest("evaluations", job, seconds): digest("evaluations", jobs[job], seconds)
        for job, problem in db.execute("SELECT key, case_key FROM jobs")
        if job in jobs
        for seconds in times.get(problem, ())
    }


def _replace_keys(db: sqlite3.Connection, keys: _NewKeys) -> None:
    db.create_function("new_key", 1, keys.get)
    for table, columns in _KEY_COLUMNS.items():
        for column in columns:
            db.execute(f"UPDATE {table} SET {column} = new_key({column}) WHERE new_key({column}) IS NOT NULL")


def _rewrite_documents(db: sqlite3.Connection, records: dict[str, CampaignRecord], tunings: _NewKeys) -> None:
    for text, record in records.items():
        change = json.dumps(record.model_dump()), text
        db.execute("UPDATE editions SET outline = ? WHERE outline = ?", change)
        db.execute("UPDATE notes SET content = ? WHERE name = 'outline' AND content = ?", change)
    for old, new in tunings.items():
        db.execute("UPDATE editions SET tunings = replace(tunings, ?, ?)", (old, new))
        db.execute("UPDATE notes SET content = replace(content, ?, ?) WHERE name = 'early_ends'", (old, new))
    for key, text in db.execute("SELECT key, own FROM cases WHERE own IS NOT NULL").fetchall():
        objectives = json.loads(text)
        objectives["rounding_scale"] = objectives.pop("grain")
        db.execute("UPDATE cases SET own = ? WHERE key = ?", (json.dumps(objectives), key))
