"""One call of a program, without a shell. Its output takes bounded memory, and none of its processes survives."""

import errno
import os
import selectors
import signal
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mmal_core.common.errors import InputError
from mmal_core.common.excerpt import Excerpt, excerpt
from mmal_core.common.supervised_process import SupervisedProcess
from tuning.targets.protocol import DETAILS, Outcome
from tuning.targets.transcript import OUTPUT_BYTES

_READ_BYTES = 1 << 20
_LINGER_SECONDS = 1.0  # seconds for a helper such as `tee` to pass on what the program wrote
_TAIL_LINES, _TAIL_CHARS, _COMMAND_BYTES = 5, 600, 4000
_HINTS = {
    errno.ENOENT: "it is not there, or the interpreter in its first line is not",
    errno.ENOEXEC: "it is no program for this kind of machine",
    errno.EACCES: "it may not be run",
}
Reader = Callable[[bytes], None]
"""A reader gets the output piece by piece. It may raise an InputError to end the call."""


@dataclass(frozen=True)
class CallResult:
    seconds: float
    fault: str | None  # reads on from the program's name
    output: str  # the start and the end of both streams
    errors: str  # the same of stderr alone

    def log(self, command: str) -> str:
        return f"$ {excerpt(command, _COMMAND_BYTES)}\n{self.output}".rstrip("\n")

    def failure(self, cause: str, command: str) -> Outcome:
        """Return a failed outcome. It quotes the end of stderr too, since stdout may lag behind by a buffer."""
        parts = [f"{cause}{DETAILS}{excerpt(command, _COMMAND_BYTES)}"]
        end, errors = _tail(self.output), _tail(self.errors)
        if errors and errors not in end:
            parts.append(f"its errors end: {errors}")
        parts.append(f"its output ends: {end}" if end else "it printed nothing")
        return Outcome(self.seconds, "\n  ".join(parts), log=self.log(command))


def _tail(text: str) -> str:
    lines = [line.strip() for line in text[-_TAIL_CHARS:].splitlines() if line.strip()]
    return "".join(char for char in " | ".join(lines[-_TAIL_LINES:]) if char.isprintable() or char == "\t")


def _describe_status(status: int) -> str | None:
    if status >= 0:
        return f"ended with status {status}" if status else None
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-status).name} ({signal.strsignal(-status)})"
    return f"was ended by signal {-status}"


def _communicate(process: SupervisedProcess, readers: Sequence[Reader], deadline: float) -> int | None:
    """Pass the output to the readers. Return the exit status, or None if the process still runs at the deadline."""
    with selectors.DefaultSelector() as selector:
        for stream, reader in zip([process.status_pipe, *process.streams], [None, *readers], strict=True):
            selector.register(stream, selectors.EVENT_READ, reader)
        while True:
            if process.status_pipe in selector.get_map() and process.status() is not None:
                selector.unregister(process.status_pipe)
                deadline = time.monotonic() + _LINGER_SECONDS
            if not selector.get_map() or (left := deadline - time.monotonic()) <= 0:
                break
            for ready, _ in selector.select(min(left, 60)):
                if ready.data and (data := os.read(ready.fd, _READ_BYTES)):
                    ready.data(data)
                elif ready.data:
                    selector.unregister(ready.fd)
        for key in selector.get_map().values():  # what is left in the pipes
            with suppress(BlockingIOError):
                if key.data:
                    key.data(os.read(key.fd, _READ_BYTES))
    return process.status()


def call_program(
    command: Sequence[str], folder: Path, time_limit: float | None, reader: Reader, merge_stderr: bool = False
) -> CallResult:
    """Run a command and pass its output to the reader. With `merge_stderr` that includes stderr, in order."""
    output, errors, started = Excerpt(OUTPUT_BYTES), Excerpt(2 * _TAIL_CHARS), time.monotonic()

    def on_stdout(data: bytes) -> None:
        output.add(data)
        reader(data)

    def on_stderr(data: bytes) -> None:
        output.add(data)
        errors.add(data)

    try:
        process = SupervisedProcess(command, folder, merge_stderr=merge_stderr)
    except (OSError, ValueError) as error:
        cause = _HINTS.get(error.errno or 0, error.strerror) if isinstance(error, OSError) else error
        return CallResult(time.monotonic() - started, f"cannot be started: {cause}", "", "")
    try:
        readers = [on_stdout] if merge_stderr else [on_stdout, on_stderr]
        status = _communicate(process, readers, time.monotonic() + (time_limit or float("inf")))
        fault = (
            f"was still running at its time limit of {time_limit:g} s" if status is None else _describe_status(status)
        )
    except InputError as error:
        fault = str(error)
    finally:
        process.end()
        process.report_trace()
    return CallResult(process.seconds or time.monotonic() - started, fault, str(output), str(errors))
