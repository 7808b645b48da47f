"""The root folder of mmal's caches."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


@cache
def cache_root() -> Path:
    """Return this user's private folder in MMAL_CACHE_DIR, else in the user's cache, else among temporary files.

    The cache holds code that will be run, so a folder that another user owns or can enter is skipped.
    """
    for parent in (os.environ.get("MMAL_CACHE_DIR") or user_cache_path("mmal"), tempfile.gettempdir()):
        with suppress(OSError):
            root = Path(parent, f"mmal-cache-{os.getuid()}").absolute()
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            if root.lstat().st_uid == os.getuid() and not root.lstat().st_mode & 0o077:
                return root
    return Path(tempfile.mkdtemp(prefix="mmal-cache-"))
