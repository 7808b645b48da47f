"""Watches users' objectives from another thread, since a kernel can neither raise their errors nor end their loops."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Protocol, TypeVar

from mmal_core.compiled.compile_time import another_thread_compiles

T = TypeVar("T")
_TICK = 0.05
_LONGEST_TICK = 1.0  # of a longer one, the process was probably asleep


class Watched(Protocol):
    time_limit: float

    @property
    def calls(self) -> int:
        """Odd while a call lasts."""

    def raise_fault(self) -> None: ...
    def give_up(self) -> None: ...


class _Worker(threading.Thread):
    """One that is watched."""


def in_thread(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def perform() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    _Worker(target=perform, daemon=True).start()
    return future


class Watchdog:
    def __init__(self, watched: Sequence[Watched]) -> None:
        self._watched, self._calls, self._stalled, self._checked = watched, [0], 0.0, time.monotonic()

    def _stuck(self) -> Watched | None:
        calls, now = [item.calls for item in self._watched], time.monotonic()
        moving = calls != self._calls or another_thread_compiles()
        self._stalled = 0.0 if moving else self._stalled + min(now - self._checked, _LONGEST_TICK)
        self._calls, self._checked = calls, now
        return next((item for item in self._watched if item.calls % 2 and self._stalled > item.time_limit), None)

    def check(self) -> None:
        """Raises a RunError for an objective that has failed or hangs."""
        if self._watched and (stuck := self._stuck()):
            stuck.give_up()
        self.finish()

    def finish(self) -> None:
        for item in self._watched:
            item.raise_fault()

    def wait(self, future: Future[T], most: float | None) -> None:
        """For work that was told to stop. A thread that hangs is left behind."""
        end = time.monotonic() + (most or float("inf"))
        while not self._stuck() and time.monotonic() < end and not wait([future], _TICK).done:
            pass


def guarded(watched: Sequence[Watched], work: Callable[[], T]) -> T:
    """For work that may call these objectives."""
    if not watched:
        return work()
    guard = Watchdog(watched)
    guard.finish()
    if isinstance(threading.current_thread(), _Worker):
        answer = work()
        guard.finish()
        return answer
    future = in_thread(work)
    try:
        while not wait([future], _TICK).done:
            guard.check()
    except KeyboardInterrupt:
        guard.wait(future, 1.0)  # so that the next evaluation finds the arrays free
        raise
    guard.finish()
    return future.result()
