"""Detection of an outage, such as a licence server that is down, among failures that settings cause."""

import math

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting

_MIN_STREAK = 20


class OutageDetector:
    """A watch for many failures in a row, on several solvable blocks, that include a setting which has worked."""

    def __init__(self, instances: int) -> None:
        self._instances = instances
        self._worked: set[str] = set()
        self._solved: set[int] = set()
        self.streak: list[tuple[Setting, int]] = []

    def record(self, runs: list[tuple[Setting, int]], costs: list[float]) -> None:
        for (setting, block), cost in zip(runs, costs, strict=True):
            if cost != math.inf:
                self.streak.clear()
            elif block % self._instances in self._solved:
                self.streak.append((setting, block))
            if math.isfinite(cost):
                self._worked.add(digest(setting))
                self._solved.add(block % self._instances)

    @property
    def detected(self) -> bool:
        settings, blocks = {digest(setting) for setting, _ in self.streak}, {block for _, block in self.streak}
        return len(self.streak) >= _MIN_STREAK and len(blocks) > 1 and bool(settings & self._worked)
