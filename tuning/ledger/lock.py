"""The lock that lets only one command at a time change a folder."""

import os
import shlex
from contextlib import AbstractContextManager
from pathlib import Path

from filelock import FileLock, Timeout

from mmal_core.common.errors import InputError


def locked(folder: Path) -> AbstractContextManager[object]:
    """Take the folder's lock until the context ends. The system releases it if its holder dies."""
    if not os.access(folder, os.W_OK):
        command = f"mmal report {shlex.quote(str(folder))} --out OTHER"
        raise InputError(f"{folder}: is read-only. Use: {command}; for anything else, copy the folder.")
    try:
        return FileLock(folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another mmal command is using this folder. Wait for it, or choose another."
        ) from None
