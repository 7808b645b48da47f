"""A budget of seconds for all of a tuning's runs together, as a number of runs."""

from collections.abc import Iterable

_LAST_STEP = 4  # runs: the elites and the default


class TimeBudget:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._used, self._longest, self._runs = seconds, 0.0, 0.0, 0

    def charge(self, seconds: Iterable[float]) -> None:
        for each in seconds:
            self._used += each
            self._longest = max(self._longest, each)
            self._runs += 1

    def affordable(self) -> int:
        """Estimate how many more runs fit, at the mean time so far, with room for a last step of the longest runs."""
        if not self._used:
            return 1
        mean, left = self._used / self._runs, self._seconds - self._used
        return max(0, int(left / self._longest), int((left - _LAST_STEP * (self._longest - mean)) / mean))
