"""The migration to format 7, in which a tuning's record says what `tpe`, capping and `blockSize` ask for.

Up to format 6, `tpe` was the name of mmal's own sampler, and the other two were no part of a key. The tunings get the
keys that the same files now lead to, and each of their runs gets its number of evaluations.
"""

import json
import re
import sqlite3

from mmal_core.common.digests import digest
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.jobs import Jobs
from tuning.ledger.records import TuningRun
from tuning.ledger.schema import insert
from tuning.targets.job import derive_seed

_TUNING_TABLES = ("tuning_runs", "tuning_trials", "tuning_winners")


def upgrade(db: sqlite3.Connection) -> list[str]:
    query = "SELECT outline FROM editions UNION ALL SELECT content FROM notes WHERE name = 'outline'"
    stored = {text: CampaignRecord.model_validate(json.loads(text)) for (text,) in db.execute(query).fetchall()}
    renamed = []
    for text, old in reversed(stored.items()):
        if not old.tuning:
            continue
        new = _with_present_meaning(old)
        db.execute("UPDATE editions SET outline = ? WHERE outline = ?", (json.dumps(new.model_dump()), text))
        db.execute("UPDATE notes SET content = ? WHERE content = ?", (json.dumps(new.model_dump()), text))
        former_id = db.execute("SELECT id FROM mirror_ids WHERE key = ?", (old.key,)).fetchone()
        insert(
            db, "mirror_ids", [{"key": new.key, "id": former_id[0] if former_id else json.dumps(old.key)}], "REPLACE"
        )
        for label, key in old.tuning_keys.items():
            _add_evaluations(db, old, label, key)
            _replace_key(db, key, new.tuning_keys[label])
            renamed += [new.tuning_keys[label]] if old.tuning.sampler == "tpe" else []
    insert(db, "notes", [{"name": "auto_was_tpe", "content": json.dumps(renamed)}])
    return []


def _scenario_number(campaign: CampaignRecord, key: str, default: int) -> int:
    if not (scenario := campaign.scenario):
        return default
    stated = re.findall(rf"(?m)(?:^|;)\s*{key}\s*(?:=|<-)\s*[\"']?(\d+)", scenario.texts[scenario.file])
    given = re.findall(r"^\d+", scenario.options.get(key, ""))
    return int([default, *stated, *given][-1])


def _with_present_meaning(campaign: CampaignRecord) -> CampaignRecord:
    assert campaign.tuning is not None
    caps = any("mmal does no adaptive capping" in warning for warning in campaign.warnings)
    changes = {
        "sampler": "auto" if campaign.tuning.sampler == "tpe" else campaign.tuning.sampler,
        "bound_digits": _scenario_number(campaign, "boundDigits", 0) if caps else None,
        "block_size": _scenario_number(campaign, "blockSize", 1) or 1,
    }
    return campaign.with_tuning(**changes)


def _replace_key(db: sqlite3.Connection, old: str, new: str) -> None:
    """Editions that differed only in capping or `blockSize` shared a tuning. It takes the latest one's key."""
    for table in _TUNING_TABLES:
        db.execute(f"UPDATE {table} SET tuning = ? WHERE tuning = ?", (new, old))
    db.execute("UPDATE editions SET tunings = replace(tunings, ?, ?)", (old, new))
    db.execute("UPDATE notes SET content = replace(content, ?, ?) WHERE name = 'early_ends'", (old, new))


def _add_evaluations(db: sqlite3.Connection, campaign: CampaignRecord, label: str, key: str) -> None:
    query = "SELECT case_key, params, seed, evaluations FROM jobs WHERE method = ? AND budget = ?"
    jobs = db.execute(query, (campaign.algorithms[label].target_key, campaign.budget.model_dump_json()))
    evaluations = {(problem, digest(json.loads(params)), seed): count for problem, params, seed, count in jobs}
    train = [campaign.train[name] for name in campaign.training_order]
    contents = {problem: Jobs(db).problem(problem).content_key for problem in train}
    for row in db.execute("SELECT rowid AS row, params, runs FROM tuning_trials WHERE tuning = ?", (key,)).fetchall():
        setting, runs = digest(json.loads(row["params"])), []
        for block, instance, value, *_ in json.loads(row["runs"]):
            replicate, problem = block // len(train), train[block % len(train)]
            seed = derive_seed(campaign.seed, "tuning", contents[problem], replicate)
            count = evaluations.get((problem, setting, seed), evaluations.get((problem, setting, 0)))
            runs.append(TuningRun(block, instance, value, evaluations=count))
        db.execute("UPDATE tuning_trials SET runs = ? WHERE rowid = ?", (json.dumps(runs), row["row"]))
