"""When a call in the sandbox counts as hung."""

import time
from dataclasses import dataclass
from typing import Any

from mmal_core.problems.problem import Problem

_LOADING = 120.0  # of an objective's file, with all that it imports
_COMPILING = 900.0
_SLACK = 3.0  # in which the guard within the process, which knows more, comes first
_LONGEST_TICK = 1.0  # of a longer one, this process was probably asleep


@dataclass(frozen=True)
class Deadline:
    """For a whole run of an algorithm."""

    name: str
    limit: float
    on_top_of: float


class Clock:
    """Says when a call has hung. Compiling is on no user's account."""

    def __init__(self, problem: Problem, deadline: Deadline | None) -> None:
        self._deadline, self._ready, self._compiling = deadline, False, False
        self._waited, self._compiled, self._ticked = 0.0, 0.0, time.monotonic()
        self._objectives = " or ".join(problem.own) or "mmal"
        self._limit = max((objective.time_limit for objective in problem.own.values()), default=0.0)
        self.name = deadline.name if deadline else self._objectives

    def hear(self, kind: str, content: Any) -> None:
        self._compiling = content if kind == "compiling" else self._compiling
        if kind == "ready" or (self._ready and not self._deadline):
            self._ready, self._waited = True, 0.0

    def tick(self) -> str | None:
        """The cause, if it has."""
        passed, self._ticked = min(time.monotonic() - self._ticked, _LONGEST_TICK), time.monotonic()
        self._compiled = self._compiled + passed if self._compiling else 0.0
        self._waited += 0.0 if self._compiling else passed
        if self._compiled > _COMPILING:
            return f"{self.name} was still compiling at the time limit of {_COMPILING:g} s"
        if not self._ready:
            late = self._waited > _LOADING
            return f"{self._objectives} was still loading at the time limit of {_LOADING:g} s" if late else None
        if self._deadline and self._waited > self._deadline.limit + self._deadline.on_top_of:
            return f"{self.name} was still running at its time limit of {self._deadline.limit:g} s"
        if not self._deadline and self._waited > self._limit + _SLACK:
            return f"{self.name} was still in one evaluation at its time limit of {self._limit:g} s"
        return None
