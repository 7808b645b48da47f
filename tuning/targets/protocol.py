"""A target runs on a problem and gives an outcome."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self, runtime_checkable

import numpy as np

from mmal_core.common.budget import Budget
from mmal_core.common.sizes import Sizes
from mmal_core.common.space import Setting
from mmal_core.compiled.struct import Floats
from tuning.targets.used_files import UsedFiles
from tuning.targets.variables import Variables

REJECTION = "the program rejected the setting"
"""A failure with this cause is the program's verdict on the setting, and no fault."""
OUT_OF_MEMORY = "ran out of memory"
DETAILS = "\n  command: "
"""The part of an error that follows this marker is specific to its run."""


def error_cause(error: str) -> str:
    """Return the part of an error that is common to all runs that failed in the same way."""
    return error.partition(DETAILS)[0]


@dataclass(frozen=True)
class TransientError:
    """A failure that may be the machine's fault, and not the run's."""

    kind: Literal["killed", "disk", "memory"]
    cause: str
    run_at_fault: bool = False  # this try has shown that the run is at fault after all


@dataclass(frozen=True)
class Outcome:
    """The result of a job. Each field is a column of the ledger, unless it has `compare=False`."""

    seconds: float
    error: str | None = None
    evaluations: int = 0
    value: float | None = None  # what runs are compared by, or None after a failure
    proven: bool = False
    bound: float | None = None
    objectives: str = "[]"
    """`objectives` and `sequences` hold the solutions, in a form that only their problem reads."""
    sequences: bytes = b""
    curve: str = "[]"  # JSON: pairs of the evaluations and the `value` so far
    curve_seconds: str = "[]"  # JSON: the time of each pair. A job from a ledger of format 1 or 2 has none
    node: str = "local"
    log: str = ""  # the start and the end of what a user's code printed, and its traceback
    notice: str | None = None  # shown to the user once, however many runs have it
    transient_error: TransientError | None = field(default=None, compare=False)
    used: UsedFiles | None = field(default=None, compare=False)

    def checkpoints(self) -> tuple[Floats, Floats, Floats]:
        """Return the curve's evaluations, seconds and values. Missing seconds are interpolated from the total."""
        evaluations, values = np.array(json.loads(self.curve), dtype=float).T
        interpolated = (self.seconds * evaluations / evaluations[-1]).round(6)
        return evaluations, np.array(json.loads(self.curve_seconds) or interpolated), values


def hit_time_limit(outcome: Outcome) -> bool:
    return outcome.error is not None and "time limit" in error_cause(outcome.error)


def is_final(outcome: Outcome) -> bool:
    """Return False for a failure that deserves another try in the next command."""
    return outcome.error is None or hit_time_limit(outcome) or error_cause(outcome.error) == REJECTION


class Target(Protocol):
    """An algorithm in the form in which it is stored, shipped and run."""

    @property
    def identity(self) -> dict[str, Any]:
        """Return its `kind`, `name` and `revision`, and all else but files that decides its results, as JSON data."""

    @property
    def files(self) -> Mapping[str, bytes]:
        """Return the user's files that it needs, by name."""

    @property
    def env(self) -> Variables: ...

    def keyed_files(self, problem: Any) -> frozenset[str]:
        """Return the absolute paths of the user's files that a run opens in place, and that its job's key covers."""

    def run(self, problem: Any, setting: Setting, budget: Budget, seed: int) -> Outcome:
        """Run on a problem of the kind that this target serves. A fault in a user's code is an outcome too."""

    def timed(self, outcome: Outcome) -> bool:
        """Tell whether the target's own time limit ended the run, so that another run may differ."""


@runtime_checkable
class TimeLimited(Protocol):
    def with_time_limit(self, seconds: float) -> Target:
        """Return the target with runs that are ended after so many seconds at the latest."""


class Problem(Protocol):
    """The input of a target, which also interprets the outcomes."""

    @property
    def name(self) -> str: ...

    @property
    def content_key(self) -> str:
        """Return a hash of what the user gave. Seeds are derived from it."""

    @property
    def revisions(self) -> Mapping[str, int]:
        """Return the revisions of its objectives, and of whatever else in mmal decides its values."""

    @property
    def key(self) -> str:
        """Return a hash of its content and its revisions."""

    @property
    def scale(self) -> Hashable:
        """Return the scale on which its values are measured, as JSON data, or None."""

    @property
    def sizes(self) -> Sizes: ...

    @property
    def maximised(self) -> bool: ...

    @property
    def optimum(self) -> float | None: ...

    @property
    def rounding_scale(self) -> float:
        """Return the size that stands in for a best known value of 0."""

    @property
    def headline(self) -> tuple[str, ...]:
        """Return the names of its main metrics. The first is the name of its value."""

    @property
    def tags(self) -> dict[str, str]:
        """Return the tags that MLflow shows on each of its runs."""

    @property
    def files(self) -> Mapping[str, Mapping[str, bytes]]:
        """Return the sets of a user's files that it needs, by the hash of each."""

    @property
    def home(self) -> str | None:
        """Return the user's folder in which its runs work, if there is one."""

    def in_generation(self, generation: int) -> Self:
        """Return it with the key that it has after so many changes of the files that its own code reads."""

    def scaled(self, stored: Self | None) -> Self:
        """Return it with the scale of its stored version, or else with a new one."""

    def columns(self) -> dict[str, Any]:
        """Return its row in the ledger."""

    def solutions(self, outcome: Outcome) -> list[dict[str, Any]]: ...

    def rescore(self, outcome: Outcome) -> str | None:
        """Score a run's solutions again, and return what differs. The run must have some."""

    def lowest(self, outcome: Outcome) -> dict[str, float]:
        """Return the lowest value of each objective in a successful run."""

    def metrics(self, outcome: Outcome) -> dict[str, float]:
        """Return those metrics of a successful run that depend on no other run."""
