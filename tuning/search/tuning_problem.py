"""What a tuning is on, and the settings that take part in it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mmal_core.common.space import Setting, Space

REJECTED = -math.inf
"""The cost by which a run rules its setting out. That of a failure is infinite."""
Request = list[tuple[Setting, int]]
"""Runs, each a setting and a block: an instance with a seed. Block b is on instance b mod their number."""


@dataclass(frozen=True)
class TuningProblem:
    space: Space
    complete: Callable[[Setting], Setting]
    """Fills a point of the space up to a setting."""
    default: Setting | None
    instances: int
    starts: Sequence[Setting] = ()
    """Points to try first."""
    deterministic: bool = False
    """Whether each instance is one block, and no more."""
    affordable: Callable[[], int] | None = None
    """Under a budget of time: the further runs that it seems to allow, by the answers so far."""


@dataclass(eq=False)
class Trial:
    """A setting that has entered, with its cost on each block."""

    number: int
    setting: Setting
    race: int = 0
    costs: dict[int, float] = field(default_factory=dict)
    score: float = 0.0
    """By its own runs: see `scoring`."""
    estimate: float = 0.0
    """Of its true score, by its neighbours' runs too."""
    variance: float = 0.0
    """Of that estimate."""
    status: str = "racing"
    rejected: bool = False
    pending: set[int] = field(default_factory=set)
    """The blocks that it has been sent to, and whose costs are still to come."""

    @property
    def runs(self) -> int:
        """With the pending ones."""
        return len(self.costs) + len(self.pending)

    def has_met(self, block: int) -> bool:
        return block in self.costs or block in self.pending

    @property
    def has_ended_a_run(self) -> bool:
        return any(map(math.isfinite, self.costs.values()))
