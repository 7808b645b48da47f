"""A target runs on a problem and gives an outcome."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self

from mmal_core.common.budget import Budget
from mmal_core.common.space import Setting
from tuning.targets.used_files import UsedFiles

REJECTION = "the program rejected the setting"
"""The cause of a failure that is the program's verdict, and no fault."""
OUT_OF_MEMORY = "ran out of memory"
DETAILS = "\n  command: "
"""In an error, what follows this is of that run alone."""


def cause_of(error: str) -> str:
    """What runs that failed in the same way have in common."""
    return error.partition(DETAILS)[0]


@dataclass(frozen=True)
class TransientError:
    """A failure may be the machine's fault, and not the run's."""

    kind: Literal["killed", "disk", "memory"]
    cause: str
    own: bool = False
    """This try has shown that the fault is the run's own after all."""


@dataclass(frozen=True)
class Outcome:
    """The fields that are compared are columns of the ledger."""

    seconds: float
    error: str | None = None
    evaluations: int = 0
    value: float | None = None
    """What runs are compared by; None for a failure."""
    proven: bool = False
    bound: float | None = None
    objectives: str = "[]"
    """This and the next hold the solutions, in a form that only their problem reads."""
    sequences: bytes = b""
    curve: str = "[]"
    """JSON: pairs of evaluations and `value` so far."""
    curve_seconds: str = "[]"
    """JSON: when each of those was reached. Empty for a job from a ledger of format 2 or earlier."""
    node: str = "local"
    log: str = ""
    """The start and the end of what a user's code printed, and its traceback."""
    notice: str | None = None
    """What its user should be told once, however many runs say it."""
    trouble: TransientError | None = field(default=None, compare=False)
    used: UsedFiles | None = field(default=None, compare=False)


def met_time_limit(outcome: Outcome) -> bool:
    return outcome.error is not None and "time limit" in cause_of(outcome.error)


def is_final(outcome: Outcome) -> bool:
    """Return False for a failure that deserves another try in the next command."""
    return outcome.error is None or met_time_limit(outcome) or cause_of(outcome.error) == REJECTION


class Target(Protocol):
    """An algorithm in the form in which it is stored, shipped and run."""

    @property
    def identity(self) -> dict[str, Any]:
        """Plain data: its `kind`, `name` and `revision`, and whatever else decides its results, but for the files."""

    @property
    def files(self) -> Mapping[str, bytes]:
        """A user's files that it needs, by name."""

    def keyed_files(self, problem: Any) -> frozenset[str]:
        """Return the whole paths of the user's files that a run opens in place, and that its job's key covers."""

    def run(self, problem: Any, setting: Setting, budget: Budget, seed: int) -> Outcome:
        """The problem is of the kind that this target serves. A fault of a user's code is an outcome too."""

    def timed(self, outcome: Outcome) -> bool:
        """Whether a time limit of its own ended the run, so that another run may differ."""


class Problem(Protocol):
    """What a target runs on, and what makes sense of its outcomes."""

    @property
    def name(self) -> str: ...

    @property
    def content_key(self) -> str:
        """A hash of what the user gave. Seeds follow from it."""

    @property
    def revisions(self) -> Mapping[str, int]:
        """Of its objectives, and of whatever else in mmal gives it its values."""

    @property
    def key(self) -> str:
        """A hash of those two."""

    @property
    def scale(self) -> Hashable:
        """Plain data on which its values are measured, or None."""

    @property
    def maximised(self) -> bool: ...

    @property
    def optimum(self) -> float | None: ...

    @property
    def rounding_scale(self) -> float:
        """What stands in for a best known value of 0."""

    @property
    def headline(self) -> tuple[str, ...]:
        """The metrics to show first. The very first is what its value is called."""

    @property
    def tags(self) -> dict[str, str]:
        """What a reader of any of its runs should know."""

    @property
    def files(self) -> Mapping[str, Mapping[str, bytes]]:
        """The sets of a user's files that it needs, by a hash of each."""

    @property
    def home(self) -> str | None:
        """This is the user's folder in which its runs work, if they do."""

    def in_generation(self, generation: int) -> Self:
        """Return it with the key that it has after so many changes of the files that its own code reads."""

    def scaled(self, stored: Self | None) -> Self:
        """With the scale that a ledger has for it, or else with a new one."""

    def columns(self) -> dict[str, Any]:
        """Its row in the ledger."""

    def solutions(self, outcome: Outcome) -> list[dict[str, Any]]: ...

    def rescored(self, outcome: Outcome) -> str | None:
        """Score the solutions of a run that has some again, and return what differs."""

    def lowest(self, outcome: Outcome) -> dict[str, float]:
        """Of each objective, in a run that did not fail."""

    def metrics(self, outcome: Outcome) -> dict[str, float]:
        """Of a run that did not fail, as far as they depend on no other run."""
