"""One call of a program. No shell takes part, its output costs bounded memory, and nothing of it stays behind."""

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

_CHUNK = 1 << 20
_LINGER = 1.0  # seconds for a helper such as `tee` to pass on what the program wrote
_END_LINES, _END_LETTERS, _COMMAND_BYTES = 5, 600, 4000
_HINTS = {
    errno.ENOENT: "it is not there, or the interpreter in its first line is not",
    errno.ENOEXEC: "it is no program for this kind of machine",
    errno.EACCES: "it may not be run",
}
Reader = Callable[[bytes], None]
"""Hears the output piece by piece. It may raise an InputError to end the call."""


@dataclass(frozen=True)
class Call:
    seconds: float
    fault: str | None
    """In words that follow the program's name."""
    output: str
    """The start and the end of what it wrote, on both streams."""
    errors: str
    """The same of its standard error alone."""

    def log(self, command: str) -> str:
        return f"$ {excerpt(command, _COMMAND_BYTES)}\n{self.output}".rstrip("\n")

    def failure(self, cause: str, command: str) -> Outcome:
        """Standard output may be a buffer's worth behind, so the end of standard error is given too."""
        parts = [f"{cause}{DETAILS}{excerpt(command, _COMMAND_BYTES)}"]
        end, errors = _end_of(self.output), _end_of(self.errors)
        parts += [f"its errors end: {errors}"] if errors and errors not in end else []
        parts += [f"its output ends: {end}" if end else "it printed nothing"]
        return Outcome(self.seconds, "\n  ".join(parts), log=self.log(command))


def _end_of(text: str) -> str:
    lines = [line.strip() for line in text[-_END_LETTERS:].splitlines() if line.strip()]
    return "".join(letter for letter in " | ".join(lines[-_END_LINES:]) if letter.isprintable() or letter == "\t")


def _ending(status: int) -> str | None:
    if status >= 0:
        return f"ended with status {status}" if status else None
    with suppress(ValueError):
        return f"was ended by {signal.Signals(-status).name} ({signal.strsignal(-status)})"
    return f"was ended by signal {-status}"


def _attend(process: SupervisedProcess, readers: Sequence[Reader], end: float) -> int | None:
    """Its status, or None if it is still running at the end."""
    with selectors.DefaultSelector() as waiting:
        for stream, reader in zip([process.news, *process.streams], [None, *readers], strict=True):
            waiting.register(stream, selectors.EVENT_READ, reader)
        while True:
            if process.news in waiting.get_map() and process.status() is not None:
                waiting.unregister(process.news)
                end = time.monotonic() + _LINGER
            if not waiting.get_map() or (left := end - time.monotonic()) <= 0:
                break
            for ready, _ in waiting.select(min(left, 60)):
                if ready.data and (data := os.read(ready.fd, _CHUNK)):
                    ready.data(data)
                elif ready.data:
                    waiting.unregister(ready.fd)
        for still in waiting.get_map().values():  # what is left in the pipes
            with suppress(BlockingIOError):
                if still.data:
                    still.data(os.read(still.fd, _CHUNK))
    return process.status()


def call(command: Sequence[str], folder: Path, time_limit: float | None, reader: Reader, merged: bool = False) -> Call:
    """With `merged`, the reader also hears its standard error, in the order in which all was written."""
    output, errors, started = Excerpt(OUTPUT_BYTES), Excerpt(2 * _END_LETTERS), time.monotonic()

    def hear_output(data: bytes) -> None:
        output.add(data)
        reader(data)

    def hear_errors(data: bytes) -> None:
        output.add(data)
        errors.add(data)

    try:
        process = SupervisedProcess(command, folder, merged=merged)
    except (OSError, ValueError) as error:
        cause = _HINTS.get(error.errno or 0, error.strerror) if isinstance(error, OSError) else error
        return Call(time.monotonic() - started, f"cannot be started: {cause}", "", "")
    try:
        status = _attend(
            process,
            [hear_output] if merged else [hear_output, hear_errors],
            time.monotonic() + (time_limit or float("inf")),
        )
        fault = f"was still running at its time limit of {time_limit:g} s" if status is None else _ending(status)
    except InputError as error:
        fault = str(error)
    finally:
        process.end()
        process.report_trace()
    return Call(process.seconds or time.monotonic() - started, fault, str(output), str(errors))
