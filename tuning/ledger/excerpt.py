"""Copies one edition into an empty ledger, without its logs, its nodes and the paths of the files that it read."""

import itertools
import json
import sqlite3
import uuid
from collections.abc import Callable, Iterable
from typing import Any

from tuning.ledger.editions import Edition
from tuning.ledger.schema import insert
from tuning.ledger.tunings import leader_history_note

Redact = Callable[[Any], Any]
"""It returns JSON data without what is private."""
_ROWS_AT_ONCE = 1000
_JSON = ("outline", "optima", "tunings", "params", "runs", "content", "own")
_TEXT = ("name", "algorithm", "instance", "error", "notice")
_IN = "IN (SELECT value FROM json_each(:{}))".format


def _redacted(table: str, row: dict[str, Any], redact: Redact) -> dict[str, Any]:
    """A user's files and the instances' data stay as they are, since keys depend on them."""
    if table == "files":
        return row
    if table == "cases":
        instance = json.loads(row.pop("instance"))
        notes = {key: redact(instance[key]) for key in ("name", "description") if key in instance}
        instance.pop("objectives", None)  # the problem has its own, and these may have paths
        return _redacted("", row, redact) | {"instance": json.dumps(instance | notes)}
    changed = {name: json.dumps(redact(json.loads(row[name]))) for name in _JSON if row.get(name)}
    return row | changed | {name: redact(row[name]) for name in _TEXT if row.get(name)}


def copy_edition(edition: Edition, source: sqlite3.Connection, target: sqlite3.Connection, redact: Redact) -> None:
    """Make it the target's first edition and its latest campaign, with all jobs of its algorithms on its instances."""
    campaign, targets = edition.campaign, edition.campaign.target_keys
    code = [*targets, *(key for problem in edition.problems for key in problem.files)]
    tunings = [
        each for key in edition.tuning_keys.values() for each in (key, *campaign.class_tuning_keys(key).values())
    ]
    lists = {"targets": targets, "problems": list(campaign.problem_keys), "tunings": tunings}
    lists["code"] = [*code, campaign.tuning.sampler_key] if campaign.tuning else code
    values = {name: json.dumps(keys) for name, keys in lists.items()} | {
        "number": edition.number,
        "start": edition.start,
    }

    def write(table: str, rows: Iterable[dict[str, Any]]) -> None:
        redacted = (_redacted(table, row, redact) for row in rows)
        while chunk := list(itertools.islice(redacted, _ROWS_AT_ONCE)):
            with target:
                insert(target, table, chunk)

    def copy(table: str, condition: str, **changes: Any) -> None:
        rows = source.execute(f"SELECT * FROM {table} WHERE {condition} ORDER BY rowid", values)
        write(table, (dict(row) | changes for row in rows))

    copy("starts", "id <= :start")
    copy("cases", f"key {_IN('problems')}")
    copy("methods", f"key {_IN('targets')}")
    copy("files", f"method {_IN('code')}")
    in_time = "start <= :start AND (replaced IS NULL OR replaced > :start)"
    copy("jobs", f"method {_IN('targets')} AND case_key {_IN('problems')} AND {in_time}", node="", log="")
    copy("tuning_trials", f"tuning {_IN('tunings')}")
    copy("tuning_winners", f"tuning {_IN('tunings')}")
    copy("measurements", "1")
    copy("editions", "number = :number", number=1, changes="[]")
    copy("edition_runs", "edition = :number", edition=1)
    runs = target.execute("SELECT algorithm, setting, instance, seed, job, phase FROM edition_runs ORDER BY rowid")
    write("runs", map(dict, runs))
    for label in edition.tuned:
        trials = itertools.chain(edition.trials(label), edition.class_trials(label))
        write("trials", ({"algorithm": label, "class": trial.instance_class} | trial.columns() for trial in trials))
    early_ends = {edition.tuning_keys[label]: words for label, words in edition.early_ends.items()}
    notes = {"id": uuid.uuid4().hex, "outline": campaign.model_dump(), "tuned": edition.tuned, "early_ends": early_ends}
    more = {leader_history_note(key): edition.leader_history(label) for label, key in edition.tuning_keys.items()} | {
        "redacted": True
    }
    write("notes", ({"name": key, "content": json.dumps(item)} for key, item in (notes | more).items()))
