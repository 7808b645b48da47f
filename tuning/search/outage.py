"""Detection of an outage, such as a licence server that is down, among failures that settings cause."""

import math

from mmal_core.common.digests import digest
from tuning.search.tuning_problem import Run

_MIN_STREAK = 20


class OutageDetector:
    """A watch for many failures in a row, on several solvable blocks, that include a setting which has worked."""

    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._worked: set[str] = set()
        self._solved: set[int] = set()
        self.streak: list[Run] = []

    def record(self, runs: list[Run], costs: list[float]) -> None:
        for run, cost in zip(runs, costs, strict=True):
            if cost != math.inf:
                self.streak.clear()
            elif run.block % self._instances in self._solved:
                self.streak.append(run)
            if math.isfinite(cost):
                self._worked.add(digest(run.setting))
                self._solved.add(run.block % self._instances)

    @property
    def detected(self) -> bool:
        settings, blocks = {digest(run.setting) for run in self.streak}, {run.block for run in self.streak}
        return len(self.streak) >= _MIN_STREAK and len(blocks) > 1 and bool(settings & self._worked)
