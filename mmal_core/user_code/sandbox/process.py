"""The parent's handle on the sandbox's process and its pipes."""

import os
import re
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import psutil

from mmal_core.common.environment import run_environment
from mmal_core.common.errors import RunError
from mmal_core.common.processes import python_command
from mmal_core.common.run_trace import current_trace, tracing
from mmal_core.common.supervised_process import SupervisedProcess, SupervisorLostError
from mmal_core.user_code.compiler.fingerprint import in_library

_POLL_SECONDS = 0.1
_EXIT_SECONDS = 10.0  # seconds in which a process that has closed its pipes may still be freeing its memory
_PIPE_BYTES = 1 << 20  # as much as a pipe can hold
_MOST_GROWTH = 500_000_000  # bytes. Compiled code that ends by an exception does not free its arrays
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')


def _inherited_state() -> tuple[int, dict[str, str], bool]:
    """Return what a new process would inherit: the working folder, the environment, and whether it is traced."""
    return Path().stat().st_ino, run_environment(), current_trace() is not None


class ChildProcess:
    def __init__(self) -> None:
        (requests, self._requests), (self._messages, messages) = Pipe(duplex=False), Pipe(duplex=False)
        self._stacks = tempfile.TemporaryFile()  # noqa: SIM115
        descriptors = requests.fileno(), messages.fileno(), self._stacks.fileno()
        with requests, messages:
            command = python_command("mmal_core.user_code.sandbox.child", *map(str, descriptors))
            self.process = SupervisedProcess(command, pass_fds=descriptors, merge_stderr=True)
        self._output, self._output_open, self._messages_open = self.process.streams[0], True, True
        self._inherited, self._least_memory = _inherited_state(), 0
        self._started, self._unsent = False, b""
        self.has_children = False  # processes that a call has left running. They end with this one

    def end(self) -> None:
        self.process.end()
        for file in (self._requests, self._messages, self._stacks):
            file.close()

    def is_reusable(self) -> bool:
        with suppress(psutil.Error, SupervisorLostError):
            memory = psutil.Process(self.process.pid).memory_info().rss
            self._least_memory = self._least_memory or memory
            grown = memory > 2 * self._least_memory + _MOST_GROWTH
            runs = self.process.status() is None and self._output_open
            return runs and not grown and self._inherited == _inherited_state()
        return False

    def send(self, request: bytes) -> None:
        """Send a request. The first waits for the process to start, since what that reads is no input of a run."""
        self._unsent = request
        if self._started:
            with suppress(BrokenPipeError):
                self._requests.send_bytes(request)

    def _read_message(self) -> tuple[str, Any]:
        kind, content = self._messages.recv()
        if kind == "started":
            with tracing():
                self.process.report_trace()
            self._started = True
            self.send(self._unsent)
        return kind, content

    def _read_output(self, output: Callable[[bytes], None]) -> None:
        with suppress(BlockingIOError):
            data = os.read(self._output, _PIPE_BYTES)
            self._output_open = bool(data)
            output(data)

    def receive(self, output: Callable[[bytes], None]) -> tuple[str, Any]:
        """Pass on the output, and return the next message. Its kind is "" if there is none yet, or "ended"."""
        watched: list[Any] = [self.process.status_pipe]
        if self._messages_open:
            watched.append(self._messages)
        if self._output_open:
            watched.append(self._output)
        wait(watched, _POLL_SECONDS)
        try:
            status = self.process.status()
            if self._messages_open and self._messages.poll():
                return self._read_message()
        except (EOFError, OSError):
            self._messages_open = False
            if self.process.status() is None:
                wait([self.process.status_pipe], _EXIT_SECONDS)
            if self.process.status() is None:
                raise RunError("the run has closed its connection to mmal") from None
        finally:
            self._read_output(output)
        return ("", None) if status is None else ("ended", status)

    def dump_stacks(self, output: Callable[[bytes], None]) -> None:
        self.process.signal(signal.SIGUSR1)
        time.sleep(2 * _POLL_SECONDS)
        self._read_output(output)

    def user_traceback(self) -> str:
        """Return where the user's Python code was when the process crashed, or at `dump_stacks`."""
        self._stacks.seek(0)
        frames = _FRAME.findall(self._stacks.read(100_000).decode(errors="replace"))
        lines = [f'  File "{file}", line {line}, in {name}' for file, line, name in frames if not in_library(file)]
        return "\n".join(["Traceback (most recent call last):", *reversed(lines)]) if lines else ""
