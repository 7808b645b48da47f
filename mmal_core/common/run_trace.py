"""The files that a supervised process and its descendants read, run and write, and whether one was killed."""

import os
import socket
import stat
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from mmal_core.common import seccomp
from mmal_core.common.kill_detector import KILLING_SIGNALS, KillDetector

FileSignature = tuple[int, ...] | None
"""A file's signature changes whenever the file does. A missing file has None."""
_NOT_READING = os.O_WRONLY | 0o10000000 | 0o20000000  # and O_PATH and O_TMPFILE, which open no content


def file_signature(path: str | Path) -> FileSignature:
    try:
        state = os.stat(path)  # noqa: PTH116 (this is called for every file that a run opens)
    except (OSError, ValueError):
        return None
    return () if stat.S_ISDIR(state.st_mode) else (state.st_ino, state.st_size, state.st_mtime_ns)


def _changes_user(path: str) -> bool:
    try:
        state = Path(path).stat()
    except (OSError, ValueError):
        return False
    other_user, other_group = state.st_uid != os.geteuid(), state.st_gid != os.getegid()
    return bool((state.st_mode & stat.S_ISUID and other_user) or (state.st_mode & stat.S_ISGID and other_group))


@dataclass
class RunTrace:
    """A run's file accesses. Each file has its absolute path, and its signature from before it was first opened."""

    read: dict[str, FileSignature] = field(default_factory=dict)
    written: dict[str, FileSignature] = field(default_factory=dict)
    executed: set[str] = field(default_factory=set)  # these are also in `read`
    resolved: set[str] = field(default_factory=set)
    """These paths were entered or resolved, so later ones may not show the symbolic links in them."""
    killed: bool = False
    """Someone outside the run has killed one of its processes."""
    signals_sent: set[int] = field(default_factory=set)
    complete: bool = True
    needs_privileges: bool = False
    """A traced process has started a set-user-ID program, to which Linux then denies its rights."""
    in_sandbox: bool = False
    """The process serves further runs, and keeps what it has loaded."""
    copy: tuple[Path, Path] | None = None
    """The run has worked in the first folder, which is a copy of the second."""

    def add(self, other: "RunTrace") -> None:
        self.read, self.written = other.read | self.read, other.written | self.written
        self.executed |= other.executed
        self.resolved |= other.resolved
        self.killed |= other.killed
        self.signals_sent |= other.signals_sent
        self.complete &= other.complete
        self.needs_privileges |= other.needs_privileges

    def record(self, path: str | None, flags: int) -> None:
        if path is None:
            self.complete = False
            return
        path = str(Path(path))
        if flags == seccomp.RESOLVE:
            self.resolved.add(path)
            return
        if flags == seccomp.EXECUTE:
            self.executed.add(path)
            self.needs_privileges |= _changes_user(path)
            flags = os.O_RDONLY
        if flags & os.O_DIRECTORY:
            self.resolved.add(path)
        if not flags & _NOT_READING and path in self.written:  # it may be a link that the run has made
            path = os.path.realpath(path)
        if flags & (os.O_ACCMODE | os.O_CREAT) and path not in self.written:
            self.written[path] = file_signature(path)
        if not flags & _NOT_READING and path not in self.read:
            self.read[path] = file_signature(path)


class Tracer:
    """A thread that answers the kernel's notifications. The supervisor gets the filter through `supervisor_socket`."""

    def __init__(self) -> None:
        self.trace, self.kills = RunTrace(), KillDetector()
        own_socket, self.supervisor_socket = socket.socketpair()
        own_socket.sendall(seccomp.encode_filter())
        threading.Thread(target=self._listen, args=[own_socket], daemon=True).start()

    def take(self) -> RunTrace:
        """Return what has been opened since the last call."""
        taken, self.trace = self.trace, RunTrace(complete=self.trace.complete)
        taken.killed, taken.signals_sent = self.kills.take()
        return taken

    def _listen(self, connection: socket.socket) -> None:
        with connection:
            try:
                (listener,) = socket.recv_fds(connection, 1, 1, socket.MSG_CMSG_CLOEXEC)[1]
            except (ValueError, ConnectionError):  # the system has refused the filter
                self.trace.complete = False
                return
        try:
            for event in seccomp.events(listener):
                if isinstance(event, seccomp.Access):
                    self.kills.watch(event.pid)
                    self.trace.record(event.path, event.flags)
                elif event.number in KILLING_SIGNALS:
                    self.kills.record_signal(event.target, event.number)
        finally:
            os.close(listener)


_current: ContextVar[RunTrace | None] = ContextVar("trace", default=None)


@contextmanager
def tracing() -> Iterator[RunTrace]:
    """Trace the supervised processes that work for this thread while the block runs."""
    token = _current.set(trace := RunTrace())
    try:
        yield trace
    finally:
        _current.reset(token)


def current_trace() -> RunTrace | None:
    return _current.get()
