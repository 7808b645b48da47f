"""Tells when Numba is compiling, so that no clock counts that time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[bool], None], thread: int | None) -> None:
        self._tell, self._thread, self._depth = tell, thread, 0

    def on_start(self, _: Any) -> None:
        self._step(1)

    def on_end(self, _: Any) -> None:
        self._step(-1)

    def _step(self, change: int) -> None:
        if self._thread in (None, threading.get_ident()):
            before, self._depth = self._depth, max(0, self._depth + change)
            if bool(before) != bool(self._depth):
                self._tell(bool(self._depth))


@contextmanager
def on_compiling(tell: Callable[[bool], None], any_thread: bool = False) -> Iterator[None]:
    """Calls `tell(True)` when compiling or loading from a cache begins, and `tell(False)` when it ends."""
    with event.install_listener("numba:compiler_lock", _Listener(tell, None if any_thread else threading.get_ident())):
        yield


def another_thread_compiles() -> bool:
    lock = global_compiler_lock._lock
    if free := lock.acquire(blocking=False):
        lock.release()
    return not free
