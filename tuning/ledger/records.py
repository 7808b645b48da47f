"""The ledger's rows as objects."""

import json
import sqlite3
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from tuning.targets.protocol import Outcome, Problem

Phase = Literal["comparison", "equal_time", "ablation"]
"""A run on a test instance belongs to one of these phases."""

OUTCOME_COLUMNS = tuple(item.name for item in fields(Outcome) if item.compare)


def outcome_from_row(row: sqlite3.Row) -> Outcome:
    return Outcome(**{name: row[name] for name in OUTCOME_COLUMNS})


@dataclass(frozen=True)
class RunRecord:
    """A run on a test instance. `setting` is a name such as "tuned"; in an ablation, a JSON list of what is changed."""

    row: int
    phase: Phase
    algorithm: str
    setting: str
    instance: str
    seed: int
    job: str
    mirror_id: str  # the job's key as MLflow knows it
    problem: Problem
    params: Setting
    budget: int | None  # in evaluations
    finished: float
    retried: bool  # its job had failed in an earlier command
    outcome: Outcome


@dataclass(frozen=True)
class LogRecord:
    """A job in which a user's code printed something, or failed."""

    problem_key: str
    params: Setting
    budget: Budget
    seed: int
    error: str | None
    log: str


class TuningRun(NamedTuple):
    block: int
    instance: str
    value: float | None  # None after a failure
    kind: Literal["full", "short", "capped"] = "full"
    evaluations: int | None = None
    seconds: float | None = None  # only in a scenario with `maxTime` or capping


@dataclass(frozen=True)
class TrialRecord:
    """A setting that tuning tried."""

    algorithm: str
    number: int
    race: int
    status: str
    score: float
    params: Setting
    all_runs: list[TuningRun]
    instance_class: str = ""  # empty in the tuning for all classes

    @property
    def runs(self) -> list[tuple[int, str, float | None]]:
        """Return the block, the instance and the value of each full run."""
        return [run[:3] for run in self.all_runs if run.kind == "full"]

    @property
    def is_best(self) -> bool:
        """Tell whether it has won its tuning, or leads an unfinished one."""
        return self.status in ("winner", "leader")

    def columns(self) -> dict[str, Any]:
        """Return its row in the ledger, without the algorithm."""
        plain = {"number": self.number, "race": self.race, "status": self.status, "score": self.score}
        return plain | {"params": json.dumps(self.params), "runs": json.dumps(self.all_runs)}


def trial_from_row(algorithm: str, row: sqlite3.Row) -> TrialRecord:
    params, runs = json.loads(row["params"]), [TuningRun(*run) for run in json.loads(row["runs"])]
    name = dict(row).get("class", "")
    return TrialRecord(algorithm, row["number"], row["race"], row["status"], row["score"], params, runs, name)
