"""Tells when Numba is compiling, so that no clock counts that time."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[bool], None], thread: int | None) -> None:
        self._notify, self._thread, self._depth = notify, thread, 0

    def on_start(self, _: Any) -> None:
        self._step(1)

    def on_end(self, _: Any) -> None:
        self._step(-1)

    def _step(self, change: int) -> None:
        if self._thread in (None, threading.get_ident()):
            before, self._depth = self._depth, max(0, self._depth + change)
            if bool(before) != bool(self._depth):
                self._notify(bool(self._depth))


@contextmanager
def on_compiling(notify: Callable[[bool], None], any_thread: bool = False) -> Iterator[None]:
    """Call `notify(True)` when Numba starts to compile or to load from a cache, and `notify(False)` when done."""
    thread = None if any_thread else threading.get_ident()
    with event.install_listener("numba:compiler_lock", _Listener(notify, thread)):
        yield
