"""Where compiled code is kept, and a notice when there is none yet."""

import getpass
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path

from mmal_core.version import fingerprint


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


@contextmanager
def cache_for(module: str) -> Iterator[None]:
    """Functions decorated within are cached under the fingerprint of all the source that they can reach.

    Numba itself watches only a function's own file, and would run stale code after a helper's edit.
    """
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_root() / fingerprint(module))
    try:
        yield
    finally:
        numba.config.CACHE_DIR = previous


class _Notice(event.Listener):  # type: ignore[misc]
    given = False

    def on_start(self, compilation: Any) -> None:
        if not self.given and compilation.data["dispatcher"].py_func.__module__.startswith("mmal_core"):
            self.given = True
            logging.getLogger("mmal").info("Compiling kernels for their first use; later runs reuse them.")

    def on_end(self, compilation: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Notice())
