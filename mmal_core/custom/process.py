"""The sandbox's process and its pipes, from outside."""

import os
import re
import signal
import subprocess
import tempfile
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait
from pathlib import Path
from typing import Any

import psutil

from mmal_core.common.processes import python_command
from mmal_core.compiled.fingerprint import in_library

_TICK = 0.1
_PIPE_BYTES = 1 << 16
_MOST_GROWTH = 500_000_000  # bytes. Compiled code that ends by an exception does not free its arrays
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')


def _end(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.wait()
        assert process.stdout is not None
        process.stdout.close()


def _inheritance() -> tuple[int, dict[str, str]]:
    """What a new process would get from this one: the working folder, and the environment."""
    return Path().stat().st_ino, dict(os.environ)


class ChildProcess:
    def __init__(self) -> None:
        (requests, self._requests), (self._messages, messages) = Pipe(duplex=False), Pipe(duplex=False)
        self._stacks = tempfile.TemporaryFile()  # noqa: SIM115
        descriptors = requests.fileno(), messages.fileno(), self._stacks.fileno()
        with requests, messages:
            self.process = subprocess.Popen(
                python_command("mmal_core.custom.child", *map(str, descriptors)),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=descriptors,
                process_group=0,
            )
        assert self.process.stdout is not None
        self._output, self._output_open = self.process.stdout.fileno(), True
        os.set_blocking(self._output, False)
        self._inherited, self._least_memory = _inheritance(), 0
        self._finalizer = weakref.finalize(self, _end, self.process, os.getpid())

    def end(self) -> None:
        self._finalizer()
        for file in (self._requests, self._messages, self._stacks):
            file.close()

    def is_fit(self) -> bool:
        """For another call."""
        with suppress(psutil.Error):
            memory = psutil.Process(self.process.pid).memory_info().rss
            self._least_memory = self._least_memory or memory
            grown = memory > 2 * self._least_memory + _MOST_GROWTH
            return self.process.poll() is None and self._output_open and not grown and self._inherited == _inheritance()
        return False

    def send(self, request: bytes) -> None:
        with suppress(BrokenPipeError):
            self._requests.send_bytes(request)

    def _read(self, output: Callable[[bytes], None]) -> None:
        """As much as the pipe holds."""
        with suppress(BlockingIOError):
            data = os.read(self._output, 16 * _PIPE_BYTES)
            self._output_open = bool(data)
            output(data)

    def receive(self, output: Callable[[bytes], None]) -> tuple[str, Any]:
        """The next message, after the output before it. Its kind is empty if there is none yet, or "ended"."""
        ready = wait([self._messages, *[self._output] * self._output_open], _TICK)
        try:
            if self._messages in ready or (self.process.poll() is not None and self._messages.poll()):
                return self._messages.recv()  # type: ignore[no-any-return]
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self.process.kill()
            self.process.wait()
        finally:
            self._read(output)
        return ("", None) if self.process.returncode is None else ("ended", self.process.returncode)

    def dump_stacks(self, output: Callable[[bytes], None]) -> None:
        self.process.send_signal(signal.SIGUSR1)
        time.sleep(2 * _TICK)
        self._read(output)

    def users_stack(self) -> str:
        """Where the user's Python code was when the process crashed, or at `dump_stacks`."""
        self._stacks.seek(0)
        frames = _FRAME.findall(self._stacks.read(100_000).decode(errors="replace"))
        lines = [f'  File "{file}", line {line}, in {name}' for file, line, name in frames if not in_library(file)]
        return "\n".join(["Traceback (most recent call last):", *reversed(lines)]) if lines else ""
