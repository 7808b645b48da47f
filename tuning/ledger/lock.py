"""One command at a time changes a folder."""

import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mmal_core.common.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when its holder dies, however that happens."""
    if not os.access(folder, os.W_OK):
        command = f"mmal report {shlex.quote(str(folder))} --out OTHER"
        raise InputError(f"{folder}: is read-only. Use: {command}; for anything else, copy the folder.")
    try:
        lock = FileLock(folder / ".lock")
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another mmal command is using this folder. Wait for it, or choose another."
        ) from None
    try:
        yield
    finally:
        lock.release()
