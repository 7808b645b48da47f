"""Detection of transient errors, which are the machine's fault. A run that meets one is retried, and not stored."""

import errno
import os
import re
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mmal_core.common.errors import RunError
from mmal_core.common.kill_detector import KILLING_SIGNALS
from mmal_core.common.run_trace import RunTrace
from tuning.targets.protocol import REJECTION, Outcome, TransientError, error_cause, hit_time_limit

T = TypeVar("T")
PAUSES = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0)
"""Each retry waits for the next of these seconds."""
_MIN_FREE_BYTES = 100_000
_FULL_DISK = re.compile("|".join([*map(os.strerror, (errno.ENOSPC, errno.EDQUOT)), "database or disk is full"]), re.I)
_NO_MEMORY = re.compile(r"MemoryError|bad_alloc|cannot allocate (memory|vector)|out of memory", re.IGNORECASE)
_PROCESS_KILLED = re.compile(r"was ended by SIG(HUP|INT|KILL|TERM)|status -(1|2|9|15)$|over the run was killed")
_SHELL_MESSAGES = {signal.SIGKILL: "Killed", signal.SIGTERM: "Terminated"}


def _full_folder(written: Iterable[str]) -> Path | None:
    for folder in {Path(path).parent for path in written if "/__pycache__" not in path}:
        with suppress(OSError):
            disk = os.statvfs(folder)
            is_full = disk.f_bavail * disk.f_frsize < _MIN_FREE_BYTES or (disk.f_files and not disk.f_favail)
            if is_full and disk.f_blocks and os.access(folder, os.W_OK):
                return folder
    return None


def _reports_signal(number: signal.Signals, text: str) -> bool:
    """Tell whether the text reports this signal. A shell exits with 128 plus its number, or names it and goes on."""
    patterns = [rf"ended with status {128 + number}\b", rf"died with <Signals\.{number.name}"]
    if word := _SHELL_MESSAGES.get(number):
        patterns.append(rf"^{word}$|: +\d+ {word}\s")
    return re.search("|".join(patterns), text, re.MULTILINE) is not None


def find_transient_error(outcome: Outcome, trace: RunTrace) -> TransientError | None:
    """Return the run's transient error, if any. A successful run may have one: a script can outlive its solver."""
    if hit_time_limit(outcome):
        return None
    error = outcome.error or ""
    text = f"{error}\n{outcome.log}"
    if (folder := _full_folder(trace.written)) or _FULL_DISK.search(text):
        return TransientError("disk", f"the disk of {folder} is full" if folder else "a disk is full")
    if _NO_MEMORY.search(error) and error_cause(error) != REJECTION:
        return TransientError("memory", "it was refused memory")
    suspected = KILLING_SIGNALS if error else [signal.SIGKILL]  # a solver may well end with the word Terminated
    reported = any(_reports_signal(number, text) for number in suspected if number not in trace.signals_sent)
    killed = trace.killed or reported or _PROCESS_KILLED.search(error_cause(error))
    return TransientError("killed", "it was killed") if killed else None


def retry_transient_errors(work: Callable[[], T]) -> T:
    """Call a user's code outside any job, and retry if it is killed or meets a full disk."""
    pauses = iter(PAUSES)
    while True:
        try:
            return work()
        except RunError as error:
            transient = find_transient_error(Outcome(0.0, str(error)), RunTrace())
            if transient is None or transient.kind == "memory":
                raise
            if (pause := next(pauses, None)) is None:
                raise PersistentNodeError(f"{transient.cause}, in {len(PAUSES) + 1} tries: {error}") from None
        time.sleep(pause)


class PersistentNodeError(RunError):
    """The command must stop, and can go on once the machine is in order."""
