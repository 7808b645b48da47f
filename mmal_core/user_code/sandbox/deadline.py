"""Decides when a call in the sandbox counts as hung."""

from dataclasses import dataclass

from mmal_core.problems.problem import Problem
from mmal_core.user_code.stopwatch import Stopwatch

_LOADING_LIMIT = 120.0  # for an objective's file, with all that it imports
_COMPILING_LIMIT = 900.0
_SLACK = 3.0  # lets the watchdog inside the process come first, since it knows the function and the sequence


@dataclass(frozen=True)
class Deadline:
    """The time limit of a whole run of a user's algorithm."""

    name: str
    limit: float
    budget_seconds: float


class HangDetector:
    """A call without a deadline hangs when its process falls silent. Compiling has a limit of its own."""

    def __init__(self, problem: Problem, deadline: Deadline | None) -> None:
        self._deadline, self._is_ready, self.is_compiling = deadline, False, False
        self._waiting, self._compiling = Stopwatch(), Stopwatch()
        self._objectives = " or ".join(problem.user_objectives) or "mmal"
        self._limit = max((objective.time_limit for objective in problem.user_objectives.values()), default=0.0)
        self.name = deadline.name if deadline else self._objectives

    def on_message(self, kind: str) -> None:
        if kind == "ready" or (self._is_ready and not self._deadline):
            self._is_ready = True
            self._waiting.reset()

    def poll(self) -> str | None:
        """Return the error message if the call has hung."""
        waited = self._waiting.tick(counts=not self.is_compiling)
        if not self.is_compiling:
            self._compiling.reset()
        if self._compiling.tick() > _COMPILING_LIMIT:
            return f"{self.name} was still compiling at the time limit of {_COMPILING_LIMIT:g} s"
        if not self._is_ready:
            late = waited > _LOADING_LIMIT
            return f"{self._objectives} was still loading at the time limit of {_LOADING_LIMIT:g} s" if late else None
        if self._deadline and waited > self._deadline.limit + self._deadline.budget_seconds:
            return f"{self.name} was still running at its time limit of {self._deadline.limit:g} s"
        if not self._deadline and waited > self._limit + _SLACK:
            return f"{self.name} was still in one evaluation at its time limit of {self._limit:g} s"
        return None
