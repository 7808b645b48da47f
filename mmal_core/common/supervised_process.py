"""A process under a supervisor, which ends it and all its descendants on `end`, or when this process dies."""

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

_SUPERVISOR = str(Path(__file__).with_name("supervisor.py"))
_STOP_SECONDS = 10.0


class SupervisorLostError(RunError):
    """Someone has killed the supervisor, which is not the command's fault."""


def _stop(supervisor: "subprocess.Popen[bytes]", lifeline: int, status: int, owner: int, tracer: Tracer | None) -> None:
    if os.getpid() != owner:
        return
    if tracer:
        tracer.kills.close()
    with suppress(OSError):
        os.write(lifeline, b"\n")
    os.close(lifeline)
    ended = select.poll()
    ended.register(status, 0)  # the supervisor closes it once all descendants are gone
    ended.poll(1000 * _STOP_SECONDS)
    with suppress(subprocess.TimeoutExpired):
        supervisor.wait(_STOP_SECONDS)
    os.close(status)
    for stream in filter(None, (supervisor.stdout, supervisor.stderr)):
        stream.close()


class SupervisedProcess:
    """A command that has no standard input, and lives no longer than the thread that started it."""

    def __init__(
        self,
        command: Sequence[str],
        folder: Path | None = None,
        pass_fds: Sequence[int] = (),
        merge_stderr: bool = False,
    ) -> None:
        """Start the command, which inherits the descriptors in `pass_fds`."""
        environment = run_environment() | ({"PWD": str(folder)} if folder else {})
        self._tracer = tracer = Tracer() if current_trace() and seccomp.SUPPORTED else None
        lifeline_reader, lifeline = os.pipe()
        self.status_pipe, status_writer = os.pipe()  # it becomes readable when the status changes
        descriptors = lifeline_reader, status_writer, tracer.supervisor_socket.fileno() if tracer else 0, *pass_fds
        try:
            supervisor = subprocess.Popen(
                [sys.executable, "-I", "-S", _SUPERVISOR, ",".join(map(str, descriptors)), *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT if merge_stderr else subprocess.PIPE,
                cwd=folder,
                env=environment,
                pass_fds=list(filter(None, descriptors)),
                start_new_session=True,
            )
        except BaseException:
            os.close(lifeline)
            os.close(self.status_pipe)
            raise
        finally:
            os.close(lifeline_reader)
            os.close(status_writer)
            if tracer:
                tracer.supervisor_socket.close()
        self.end = weakref.finalize(self, _stop, supervisor, lifeline, self.status_pipe, os.getpid(), tracer)
        self.streams = [stream.fileno() for stream in (supervisor.stdout, supervisor.stderr) if stream]
        self.pid, self.seconds, self._unread = 0, 0.0, b""
        self._status: int | None = None
        try:
            while not self.pid:
                self._read_status()
        except BaseException:
            self.end()
            self.report_trace()
            raise
        for descriptor in (self.status_pipe, *self.streams):
            os.set_blocking(descriptor, False)

    def _read_status(self) -> None:
        if not (data := os.read(self.status_pipe, 4096)):
            raise SupervisorLostError("the process that watches over the run was killed")
        *lines, self._unread = (self._unread + data).split(b"\n")
        for kind, number, *rest in map(bytes.split, lines):
            if kind == b"refused":
                raise OSError(int(number), os.strerror(int(number)))
            if kind == b"started":
                self.pid = int(number)
            else:
                self._status, self.seconds = int(number), float(rest[0])

    def status(self) -> int | None:
        """Return the exit status, negative after a signal, or None while the command runs."""
        if self._status is None:
            with suppress(BlockingIOError):
                self._read_status()
        return self._status

    def report_trace(self, in_sandbox: bool = False) -> None:
        """Add what the command has done since the last call to this thread's trace, if there is one."""
        if trace := current_trace():
            trace.add(self._tracer.take() if self._tracer else RunTrace(complete=False))
            trace.in_sandbox |= in_sandbox

    def signal(self, number: int) -> None:
        if self.status() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)
