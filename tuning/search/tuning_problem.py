"""The tuning problem, and the trials that a tuner makes on it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mmal_core.common.space import Setting, Space

REJECTED = -math.inf
"""A run with this cost rules its setting out. A failed run has the cost +inf."""
Request = list[tuple[Setting, int]]
"""A run is a setting and a block, which is an instance with a seed. Block b is on instance b mod `instances`."""


@dataclass(frozen=True)
class TuningProblem:
    space: Space
    complete: Callable[[Setting], Setting]
    """This function turns a point of the space into a full setting."""
    default: Setting | None
    instances: int
    starts: Sequence[Setting] = ()  # points to try first
    deterministic: bool = False  # then each instance is a single block
    affordable: Callable[[], int] | None = None
    """Under a budget of time, this function estimates how many more runs fit."""


@dataclass(eq=False)
class Trial:
    """A setting that the tuner tries, with its cost on each block."""

    number: int
    setting: Setting
    race: int = 0
    costs: dict[int, float] = field(default_factory=dict)
    score: float = 0.0  # from its own runs; see scoring.py
    estimate: float = 0.0  # the surrogate's, which also uses the neighbours' runs
    variance: float = 0.0  # of the estimate
    status: str = "racing"
    rejected: bool = False
    pending: set[int] = field(default_factory=set)  # the blocks whose costs are still to come

    @property
    def runs(self) -> int:
        return len(self.costs) + len(self.pending)

    def has_block(self, block: int) -> bool:
        return block in self.costs or block in self.pending

    @property
    def has_succeeded(self) -> bool:
        return any(map(math.isfinite, self.costs.values()))
