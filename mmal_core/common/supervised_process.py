"""A process under a keeper, which ends it and all that it has started: on `end`, or when this process dies."""

import os
import select
import subprocess
import sys
import weakref
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from mmal_core.common import seccomp
from mmal_core.common.environment import run_environment
from mmal_core.common.errors import RunError
from mmal_core.common.run_trace import RunTrace, Tracer, current_trace

_KEEPER = str(Path(__file__).with_name("supervisor.py"))
_PATIENCE = 10.0


class SupervisorLost(RunError):
    """Someone has killed the keeper, which is no fault of the command's."""


def _end(keeper: "subprocess.Popen[bytes]", lifeline: int, news: int, owner: int, tracer: Tracer | None) -> None:
    if os.getpid() != owner:
        return
    if tracer:
        tracer.kills.close()
    with suppress(OSError):
        os.write(lifeline, b"\n")
    os.close(lifeline)
    ended = select.poll()
    ended.register(news, 0)  # its end is closed when all is swept
    ended.poll(1000 * _PATIENCE)
    with suppress(subprocess.TimeoutExpired):
        keeper.wait(_PATIENCE)
    os.close(news)
    for stream in filter(None, (keeper.stdout, keeper.stderr)):
        stream.close()


class SupervisedProcess:
    """It has no input, and lasts no longer than the thread that started it."""

    def __init__(
        self, command: Sequence[str], folder: Path | None = None, passed: Sequence[int] = (), merged: bool = False
    ) -> None:
        """`passed` are descriptors for the command. With `merged`, its errors go to its output."""
        environment = run_environment() | ({"PWD": str(folder)} if folder else {})
        self._tracer = tracer = Tracer() if current_trace() and seccomp.SUPPORTED else None
        (lifeline_there, lifeline), (self.news, news_there) = os.pipe(), os.pipe()
        descriptors = lifeline_there, news_there, tracer.keepers_end.fileno() if tracer else 0, *passed
        try:
            keeper = subprocess.Popen(
                [sys.executable, "-I", "-S", _KEEPER, ",".join(map(str, descriptors)), *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT if merged else subprocess.PIPE,
                cwd=folder,
                env=environment,
                pass_fds=list(filter(None, descriptors)),
                start_new_session=True,
            )
        except BaseException:
            os.close(lifeline)
            os.close(self.news)
            raise
        finally:
            os.close(lifeline_there)
            os.close(news_there)
            if tracer:
                tracer.keepers_end.close()
        self.end = weakref.finalize(self, _end, keeper, lifeline, self.news, os.getpid(), tracer)
        self.streams = [stream.fileno() for stream in (keeper.stdout, keeper.stderr) if stream]
        """Its output, and its errors."""
        self.pid, self.seconds, self._unread = 0, 0.0, b""
        self._status: int | None = None
        try:
            while not self.pid:
                self._hear()
        except BaseException:
            self.end()
            self.report_trace()
            raise
        for descriptor in (self.news, *self.streams):
            os.set_blocking(descriptor, False)

    def _hear(self) -> None:
        if not (data := os.read(self.news, 4096)):
            raise SupervisorLost("the process that watches over the run was killed")
        *lines, self._unread = (self._unread + data).split(b"\n")
        for kind, number, *more in map(bytes.split, lines):
            if kind == b"refused":
                raise OSError(int(number), os.strerror(int(number)))
            if kind == b"started":
                self.pid = int(number)
            else:
                self._status, self.seconds = int(number), float(more[0])

    def status(self) -> int | None:
        """None while it runs; below 0 after a signal. `news` has something to read when this changes."""
        if self._status is None:
            with suppress(BlockingIOError):
                self._hear()
        return self._status

    def report_trace(self, in_sandbox: bool = False) -> None:
        """Add what it has done since the last call to this thread's trace, if there is one."""
        if trace := current_trace():
            trace.add(self._tracer.take() if self._tracer else RunTrace(complete=False))
            trace.in_sandbox |= in_sandbox

    def signal(self, number: int) -> None:
        if self.status() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
