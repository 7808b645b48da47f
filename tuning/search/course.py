"""What a tuning is on, and the settings that take part in it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from mmal_core.common.space import Setting, Space

REJECTED = -math.inf
"""The cost by which a run rules its setting out. That of a failure is infinite."""


@dataclass(frozen=True)
class Course:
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
    race: int
    costs: dict[int, float] = field(default_factory=dict)
    score: float = 0.0
    status: str = "racing"
    rejected: bool = False

    @property
    def has_ended_a_run(self) -> bool:
        return any(map(math.isfinite, self.costs.values()))
