"""The result of a run, and the errors that end one early."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.errors import RunError

if TYPE_CHECKING:
    import pandas as pd


def truncation_notice(points: int) -> str:
    return f"The front was cut to {points:,} points, the most that a run keeps: the most crowded were dropped."


@dataclass(frozen=True)
class Solution:
    sequence: tuple[str, ...]
    objectives: dict[str, float]

    def to_dict(self) -> dict[str, Any]:
        return {"sequence": list(self.sequence), "objectives": self.objectives}


@dataclass(frozen=True)
class Result:
    """One solution, or the front of a Pareto problem in order of its first objective."""

    instance: str
    algorithm: str
    params: dict[str, Any]
    seed: int
    evaluations: int
    seconds: float
    proven_optimal: bool
    solutions: tuple[Solution, ...]
    value: float | None
    """This is the objective or the weighted sum, or None for a Pareto problem."""
    bound: float | None
    """This is a lower bound on `value`, where the algorithm found one."""
    trace: tuple[tuple[int, NDArray[np.float64]], ...] = field(repr=False, compare=False)
    """Each entry has the evaluations so far, and the best value as a 1 × 1 array or the front with a row per point."""
    trace_seconds: tuple[float, ...] = field(default=(), repr=False, compare=False)
    """These are the times at which the entries of `trace` were recorded."""
    truncated_to: int | None = None
    """This is the limit to which the front was cut, if it was. Later points may have dominated some that it kept."""

    @property
    def truncated(self) -> bool:
        """Tell whether the front lost points because there were too many to keep."""
        return self.truncated_to is not None

    @property
    def notices(self) -> list[str]:
        return [] if self.truncated_to is None else [truncation_notice(self.truncated_to)]

    def to_dict(self) -> dict[str, Any]:
        """Return the document of `mmal solve --json`."""
        keys = ("instance", "algorithm", "params", "seed", "evaluations", "seconds", "proven_optimal", "bound")
        document = {key: getattr(self, key) for key in keys} | ({"truncated": True} if self.truncated else {})
        return document | {"solutions": [s.to_dict() for s in self.solutions]}

    def to_frame(self) -> "pd.DataFrame":
        """Return a row for each solution, with its objectives and its sequence."""
        import pandas as pd

        return pd.DataFrame([{**s.objectives, "sequence": list(s.sequence)} for s in self.solutions])


class NoValidPlan(RunError):
    """No sequence was found that keeps the hard rules. `conflict` names the rules and orders at fault."""

    def __init__(self, message: str, proven: bool = False, conflict: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.proven, self.conflict = proven, conflict


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a search. `result` is the best that it had found."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result
