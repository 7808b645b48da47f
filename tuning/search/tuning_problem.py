"""The tuning problem, and the trials and runs that a tuner makes on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mmal_core.common.space import Setting, Space

REJECTED = -math.inf
"""A run with this cost rules its setting out. A failed run has the cost +inf."""
MAX_BLOCKS = 400
SHORT_RUNS_PER_FULL = 10
"""A short run has this many times less budget than a full one."""


@dataclass(frozen=True)
class TimeRules:
    """A scenario's rules on time, in seconds."""

    total: float | None = None  # for all runs of one tuning together
    max_bound: float | None = None  # a run's bound without adaptive capping; None turns capping off
    bound_digits: int = 0  # the decimals of a bound


@dataclass(frozen=True)
class TuningProblem:
    space: Space
    complete: Callable[[Setting], Setting]
    """This function turns a point of the space into a full setting."""
    default: Setting | None
    instances: int
    starts: Sequence[Setting] = ()  # points to try first
    deterministic: bool = False  # then each instance is a single block
    short_runs: bool = False  # the target keeps to a smaller budget
    evaluations: Sequence[int] = ()  # a full run's budget on each instance, if results tell how much they have used
    groups: Sequence[Sequence[int]] = ()  # instances on which a setting always runs together; by default each alone
    time: TimeRules | None = None


class Run(NamedTuple):
    """A request for a run. A block is an instance with a seed: block b is on instance b mod `instances`."""

    setting: Setting
    block: int
    short: bool = False
    bound: float | None = None  # the seconds after which the target should give up, if they are below the usual
    time_limit: float | None = None  # the seconds after which it is ended


class Result(NamedTuple):
    block: int
    cost: float
    kind: Literal["full", "short", "capped"] = "full"
    """A capped run has reached its bound, so its true cost is higher."""
    evaluations: int | None = None
    seconds: float | None = None  # only under rules on time, so that nothing else can depend on timing


@dataclass(eq=False)
class Trial:
    """A setting that the tuner tries, with its cost on each block."""

    number: int
    setting: Setting
    race: int = 0
    status: str = "racing"
    score: float = 0.0  # from its own runs; see scoring.py
    results: list[Result] = field(default_factory=list)
    costs: dict[int, float] = field(default_factory=dict)
    short_costs: dict[int, float] = field(default_factory=dict)
    capped: set[int] = field(default_factory=set)  # the blocks whose costs are guesses
    pending: set[int] = field(default_factory=set)  # the blocks whose full runs are still to come

    @property
    def runs(self) -> int:
        """Return the number of its blocks, without those on which it was capped."""
        return len(self.costs) - len(self.capped) + len(self.pending)

    def has_block(self, block: int) -> bool:
        return block in self.pending or (block in self.costs and block not in self.capped)

    @property
    def has_succeeded(self) -> bool:
        return any(map(math.isfinite, self.costs.values()))
