"""Measures time against a time limit."""

import time

_LONGEST_TICK = 1.0  # seconds. During a longer gap between two polls, the process was probably suspended


class Stopwatch:
    """A stopwatch that is polled often, and so can leave out the time for which the process was suspended."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._seconds, self._polled = 0.0, time.monotonic()

    def tick(self, counts: bool = True) -> float:
        """Add the time since the last poll, if it counts, and return the total."""
        before, self._polled = self._polled, time.monotonic()
        if counts:
            self._seconds += min(self._polled - before, _LONGEST_TICK)
        return self._seconds
