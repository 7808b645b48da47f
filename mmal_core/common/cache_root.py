"""The folder for what can be made again."""

import getpass
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_root() -> Path:
    """MMAL_CACHE_DIR, else the user's cache folder, else a temporary one. Never the install."""
    with suppress(OSError):
        root = Path(os.environ.get("MMAL_CACHE_DIR") or user_cache_path("mmal")).absolute()
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
        return root
    with suppress(OSError, KeyError, AttributeError):
        root = Path(tempfile.gettempdir(), f"mmal-cache-{getpass.getuser()}")
        root.mkdir(mode=0o700, exist_ok=True)
        if root.lstat().st_uid == os.getuid():  # code from another user's folder must not run
            return root
    return Path(tempfile.mkdtemp(prefix="mmal-cache-"))
