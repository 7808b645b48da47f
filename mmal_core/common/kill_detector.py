"""Detection of a kill from outside a run, even if the parent of the killed process does not report it."""

import fcntl
import os
import signal
import struct
import threading
from contextlib import suppress

KILLING_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGKILL, signal.SIGTERM)
_GET_INFO, _INFO_EXIT = 0xC040FF0B, 8  # PIDFD_GET_INFO and PIDFD_INFO_EXIT
_INFO = struct.Struct("=Q52xi")  # the mask of valid fields, and the exit status
_MAX_WATCHED = 100


class KillDetector:
    """A pidfd for each process of a run. Since Linux 6.15 it gives the exit status; before that, no kill is found."""

    def __init__(self) -> None:
        self._pidfds: dict[int, int] = {}
        self._sent: set[tuple[int, int]] = set()
        self._found, self._closed, self._lock = False, False, threading.Lock()

    def watch(self, pid: int) -> None:
        with self._lock, suppress(OSError, AttributeError):  # threads have no pidfd, and some Pythons lack the call
            if len(self._pidfds) >= _MAX_WATCHED:
                self._check_exited()
            if pid not in self._pidfds and len(self._pidfds) < _MAX_WATCHED and not self._closed:
                self._pidfds[pid] = os.pidfd_open(pid)

    def record_signal(self, target: int, number: int) -> None:
        """Record a signal that the run itself sends, as `timeout` does. An unknown target counts as any process."""
        with self._lock:
            self._sent.add((target if target in self._pidfds else 0, number))

    def _check_exited(self) -> None:
        for pid, pidfd in list(self._pidfds.items()):
            try:
                fcntl.ioctl(pidfd, _GET_INFO, info := bytearray(_INFO.pack(_INFO_EXIT, 0)))
                mask, status = _INFO.unpack(info)
            except OSError:
                mask, status = _INFO_EXIT, 0
            if mask & _INFO_EXIT:
                os.close(self._pidfds.pop(pid))
                number = -os.waitstatus_to_exitcode(status)
                if number in KILLING_SIGNALS and self._sent.isdisjoint({(pid, number), (0, number)}):
                    self._found = True

    def take(self) -> tuple[bool, set[int]]:
        """Return whether there was such a kill since the last call, and the signals that the run has sent."""
        with self._lock:
            self._check_exited()
            found, self._found = self._found, False
            return found, {number for _, number in self._sent}

    def close(self) -> None:
        """Stop watching, because whatever ends from now on is ended by mmal."""
        with self._lock:
            self._check_exited()
            self._closed = True
            while self._pidfds:
                os.close(self._pidfds.popitem()[1])
