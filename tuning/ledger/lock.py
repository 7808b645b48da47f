"""One command at a time changes a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from mmal_core.common.errors import InputError


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system lets go of the lock when its holder dies, however that happens."""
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
