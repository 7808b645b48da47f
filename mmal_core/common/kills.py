"""Notices that someone outside a run has killed one of its processes, even if that one's parent says nothing."""

import fcntl
import os
import signal
import struct
import threading
from contextlib import suppress

KILLING_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_GET_INFO, _WITH_EXIT = 0xC040FF0B, 8  # PIDFD_GET_INFO and PIDFD_INFO_EXIT
_INFO = struct.Struct("=Q52xi")  # what it holds, and the status
_MOST_WATCHED = 100


class Kills:
    """Since Linux 6.15, the descriptor of a process tells how it has ended. Before that, none is found."""

    def __init__(self) -> None:
        self._watched: dict[int, int] = {}
        self._sent: set[tuple[int, int]] = set()
        self._found, self._closed, self._lock = False, False, threading.Lock()

    def watch(self, pid: int) -> None:
        with self._lock, suppress(OSError, AttributeError):  # a thread has no descriptor, and some Pythons no call
            if len(self._watched) >= _MOST_WATCHED:
                self._sweep()
            if pid not in self._watched and len(self._watched) < _MOST_WATCHED and not self._closed:
                self._watched[pid] = os.pidfd_open(pid)

    def sent(self, target: int, number: int) -> None:
        """The run itself sends this signal, as `timeout` does. A target that is not known may be any process."""
        with self._lock:
            self._sent.add((target if target in self._watched else 0, number))

    def _sweep(self) -> None:
        for pid, descriptor in list(self._watched.items()):
            try:
                fcntl.ioctl(descriptor, _GET_INFO, info := bytearray(_INFO.pack(_WITH_EXIT, 0)))
                held, status = _INFO.unpack(info)
            except OSError:
                held, status = _WITH_EXIT, 0
            if held & _WITH_EXIT:
                os.close(self._watched.pop(pid))
                number = -os.waitstatus_to_exitcode(status)
                self._found |= number in KILLING_SIGNALS and not {(pid, number), (0, number)} & self._sent

    def take(self) -> tuple[bool, set[int]]:
        """Return whether there was such a kill since the last call, and the signals that the run has sent."""
        with self._lock:
            self._sweep()
            found, self._found = self._found, False
            return found, {number for _, number in self._sent}

    def close(self) -> None:
        """What ends after this is ended by mmal."""
        with self._lock:
            self._sweep()
            self._closed = True
            while self._watched:
                os.close(self._watched.popitem()[1])
