"""Tells a machine's trouble from a run's own failure. A run that meets trouble is tried again, and is no result."""

import errno
import os
import re
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from mmal_core.common.errors import RunError
from tuning.targets.protocol import REJECTION, Outcome, Trouble, cause_of, met_time_limit

T = TypeVar("T")
PAUSES = (1.0, 2.0, 4.0, 8.0, 15.0, 30.0)
"""These are the seconds before each further try."""
_FULL_BYTES = 100_000
_FULL_DISK = re.compile("|".join([*map(os.strerror, (errno.ENOSPC, errno.EDQUOT)), "database or disk is full"]), re.I)
_NO_MEMORY = re.compile(r"MemoryError|bad_alloc|cannot allocate (memory|vector)|out of memory", re.IGNORECASE)
# A process ends by SIGHUP, SIGINT, SIGKILL or SIGTERM. A shell then adds 128, and says so if it goes on.
_KILLED = re.compile(
    r"was ended by SIG(HUP|INT|KILL|TERM)|with status (-1|-2|-9|-15|129|130|137|143)\b|watches over the run was killed"
    r"|died with <Signals\.SIG(HUP|INT|KILL|TERM)|\b(Killed|Terminated)(\s\s|\s*\||$)",
    re.MULTILINE,
)


def _full_folder(written: Iterable[str]) -> Path | None:
    for folder in {Path(path).parent for path in written}:
        with suppress(OSError):
            disk = os.statvfs(folder)
            is_full = disk.f_bavail * disk.f_frsize < _FULL_BYTES or (disk.f_files and not disk.f_favail)
            if is_full and disk.f_blocks and not disk.f_flag & os.ST_RDONLY:
                return folder
    return None


def trouble_of(outcome: Outcome, written: Iterable[str] = ()) -> Trouble | None:
    """`written` are the files that the run has opened for writing."""
    if outcome.error is None or met_time_limit(outcome):
        return None
    if (folder := _full_folder(written)) or _FULL_DISK.search(f"{outcome.error}\n{outcome.log}"):
        return Trouble("disk", f"the disk of {folder} is full" if folder else "a disk is full")
    if cause_of(outcome.error) == REJECTION:
        return None
    if _NO_MEMORY.search(outcome.error):
        return Trouble("memory", "it was refused memory")
    return Trouble("killed", "it was killed") if _KILLED.search(outcome.error) else None


def despite_trouble(work: Callable[[], T]) -> T:
    """Call a user's code outside any job. Try again if it is killed or meets a full disk."""
    pauses = iter(PAUSES)
    while True:
        try:
            return work()
        except RunError as error:
            if (trouble := trouble_of(Outcome(0.0, str(error)))) is None or trouble.kind == "memory":
                raise
            if (pause := next(pauses, None)) is None:
                raise LastingTrouble(f"{trouble.cause}, in {len(PAUSES) + 1} tries: {error}") from None
        time.sleep(pause)


class LastingTrouble(RunError):
    """The command must stop, and can go on once the machine is in order."""
