"""The ledger's rows as objects."""

import json
import sqlite3
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

from mmal_core.common.space import Setting
from tuning.targets.protocol import Outcome, Problem

Outline = dict[str, Any]
"""What is kept of a plan: see `Plan.outline`."""

OUTCOME_COLUMNS = tuple(item.name for item in fields(Outcome))


def outcome_of(row: sqlite3.Row) -> Outcome:
    return Outcome(**{name: row[name] for name in OUTCOME_COLUMNS})


@dataclass(frozen=True)
class RunRecord:
    """A run of the comparison. `setting` is "default" or "tuned"."""

    row: int
    algorithm: str
    setting: str
    instance: str
    seed: int
    job: str
    problem: Problem
    params: Setting
    finished: float
    outcome: Outcome


def best_of(runs: Iterable[RunRecord]) -> dict[str, Any]:
    """`Problem.best` for each instance that has one."""
    best: dict[str, Any] = {}
    for run in runs:
        if (found := run.problem.best(best.get(run.instance), run.outcome)) is not None:
            best[run.instance] = found
    return best


@dataclass(frozen=True)
class TrialRecord:
    """A setting that tuning tried. `runs` has the block, the instance and the value of each, None for a failure."""

    algorithm: str
    number: int
    race: int
    status: str
    score: float
    params: Setting
    runs: list[tuple[int, str, float | None]]

    def columns(self) -> dict[str, Any]:
        """All but the algorithm."""
        plain = {"number": self.number, "race": self.race, "status": self.status, "score": self.score}
        return plain | {"params": json.dumps(self.params), "runs": json.dumps(self.runs)}


def trial_of(algorithm: str, row: sqlite3.Row) -> TrialRecord:
    params, runs = json.loads(row["params"]), json.loads(row["runs"])
    return TrialRecord(algorithm, row["number"], row["race"], row["status"], row["score"], params, runs)
