"""The migration from format 1 to format 2.

Format 1 named a target by a hash of mmal's source, and held one campaign and none of the tuner's decisions.
No job is rewritten here: the targets keep their keys, and get their digests beside them.
"""

import json
import sqlite3
from collections.abc import Iterator
from typing import Any

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.ledger.campaign_record import AlgorithmRecord, CampaignRecord
from tuning.ledger.format_5 import former_tuning_keys
from tuning.ledger.schema import insert
from tuning.targets.job import SEEDS, derive_seed, target_digest

_RELEASE = "0.1.0+f16d702a9adeef4d"


def upgrade(db: sqlite3.Connection) -> list[str]:
    notes = {row["name"]: json.loads(row["content"]) for row in db.execute("SELECT name, content FROM notes")}
    if "outline" not in notes:  # no campaign got as far as its start
        return []
    record_fields, tuned = notes["outline"], notes.get("tuned")
    start = db.execute("SELECT id, versions FROM starts ORDER BY id DESC").fetchone()
    _migrate_problems(db)
    _migrate_targets(db, {algorithm["method"] for algorithm in record_fields["algorithms"].values()})
    campaign, tunings = CampaignRecord.model_validate(record_fields), former_tuning_keys(record_fields)
    for key, label in {key: label for label, key in tunings.items()}.items():
        _add_tuning(db, key, campaign, label, tuned and tuned[label])
    if tuned is not None:
        _add_edition(db, record_fields, tunings, start["id"])
    if json.loads(start["versions"])["mmal"] == _RELEASE:
        return []
    return ["an edited mmal wrote it. Its results now count as revision 1: check that with `mmal verify --all`."]


def _migrate_problems(db: sqlite3.Connection) -> None:
    for row in db.execute("SELECT key, goals FROM cases").fetchall():
        revisions = json.dumps(dict.fromkeys(json.loads(row["goals"]), 1))
        db.execute("UPDATE cases SET revisions = ? WHERE key = ?", (revisions, row["key"]))


def _migrate_targets(db: sqlite3.Connection, in_use: set[str]) -> None:
    """Give each target its identity and digest. Among equal ones, new jobs get the one in use, or the latest."""
    rows = db.execute("SELECT key, content FROM methods ORDER BY rowid").fetchall()
    keys: dict[str, str] = {}
    for row in sorted(rows, key=lambda row: row["key"] in in_use):
        old = json.loads(row["content"])
        identity: dict[str, Any] = {"kind": "built-in", "name": old["name"], "revision": 1}
        files = {}
        if plugin := old["plugin"]:
            identity |= {"kind": "function", "time_limit": old["time_limit"]}
            files[plugin["filename"]] = plugin["source"].encode()
        keys[target_digest(identity, files)] = row["key"]
        db.execute("UPDATE methods SET content = ? WHERE key = ?", (json.dumps(identity), row["key"]))
        insert(db, "files", [{"method": row["key"], "name": name, "content": data} for name, data in files.items()])
    db.executemany("UPDATE methods SET digest = ? WHERE key = ?", keys.items())


def _add_tuning(db: sqlite3.Connection, key: str, campaign: CampaignRecord, label: str, winner: Setting | None) -> None:
    columns = "number, race, status, score, params, runs"
    copy = f"INSERT INTO tuning_trials (tuning, {columns}) SELECT ?, {columns} FROM trials WHERE algorithm = ?"
    db.execute(f"{copy} ORDER BY rowid", (key, label))
    trials = db.execute("SELECT * FROM trials WHERE algorithm = ? ORDER BY number", (label,)).fetchall()
    if winner is None and [trial["number"] for trial in trials] == list(range(len(trials))):
        winner = next((json.loads(trial["params"]) for trial in trials if trial["status"] == "winner"), None)
    if winner is not None:  # this tuning had ended, whether or not the campaign had
        insert(db, "tuning_winners", [{"tuning": key, "params": json.dumps(winner)}])
        return
    assert campaign.tuning is not None
    asked = dict.fromkeys((trial["params"], block) for trial in trials for block, _, _ in json.loads(trial["runs"]))
    for run in _inferred_runs(db, campaign, label):
        if len(asked) < campaign.tuning.runs:
            asked.setdefault(run)
    insert(db, "tuning_runs", [{"tuning": key, "params": params, "block": block} for params, block in asked])


def _inferred_runs(db: sqlite3.Connection, campaign: CampaignRecord, label: str) -> Iterator[tuple[str, int]]:
    """Infer the runs of unfinished trials from the jobs' seeds. Yield each setting and block, the latest first."""
    assert campaign.tuning is not None
    algorithm, train = campaign.algorithms[label], [campaign.train[name] for name in campaign.training_order]
    first = {problem: derive_seed(campaign.seed, "tuning", problem, 0) for problem in train}
    query = """
        SELECT case_key, params, seed FROM jobs
        WHERE method = ? AND budget = ? AND seed % 2 = 1 ORDER BY start DESC, rowid"""
    for job in db.execute(query, (algorithm.target_key, campaign.budget.model_dump_json())):
        if job["case_key"] in first and _is_in_space(json.loads(job["params"]), algorithm):
            replicate = (job["seed"] - first[job["case_key"]]) // 2 % SEEDS
            if replicate < campaign.tuning.runs:
                yield job["params"], replicate * len(train) + train.index(job["case_key"])


def _is_in_space(setting: Setting, algorithm: AlgorithmRecord) -> bool:
    default, space = algorithm.default or {}, algorithm.space
    return all(
        digest(setting.get(name)) == digest(default.get(name))
        or (name in space and space[name].holds(setting.get(name)))
        for name in setting.keys() | default.keys()
    )


def _add_edition(db: sqlite3.Connection, record_fields: dict[str, Any], tunings: dict[str, str], start: int) -> None:
    known = {row["key"]: row["optimum"] for row in db.execute("SELECT key, optimum FROM cases")}
    optima = {name: known[key] for name, key in record_fields["test"].items()}
    documents = {"outline": record_fields, "optima": optima, "tunings": tunings, "changes": []}
    insert(db, "editions", [{"number": 1, "start": start} | {name: json.dumps(v) for name, v in documents.items()}])
    columns = "algorithm, setting, instance, seed, job"
    db.execute(f"INSERT INTO edition_runs (edition, {columns}) SELECT 1, {columns} FROM runs ORDER BY rowid")
