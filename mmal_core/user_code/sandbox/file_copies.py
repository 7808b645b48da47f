"""A sandbox's own folder, with a copy of each bundle that it has run."""

import fcntl
import os
import shutil
import socket
import tempfile
import time
import weakref
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import IO

from mmal_core.common.cache_root import cache_root
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.plugin import Plugin

_GRACE = 60.0  # seconds in which a new folder may still lack its lock


def _remove_abandoned(home: Path) -> None:
    """Remove the folders that killed workers have left behind."""
    for folder in home.iterdir():
        with suppress(OSError), (folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if time.time() - folder.stat().st_mtime > _GRACE:
                shutil.rmtree(folder)


def _listing(folder: Path) -> dict[Path, tuple[int, int]]:
    states = {path: path.lstat() for path in folder.rglob("*")}
    return {path: (state.st_size, state.st_mtime_ns) for path, state in states.items()}


def temporary_folder(owner: object) -> Path:
    """Return a new folder in the cache, which lasts as long as its owner."""
    home = cache_root() / "copies" / socket.gethostname()  # a lock may not be seen from another node
    home.mkdir(parents=True, exist_ok=True)
    _remove_abandoned(home)
    folder = Path(tempfile.mkdtemp(dir=home)).resolve()
    lock = (folder / "lock").open("w")
    with suppress(OSError):  # some network file systems have no locks, and then nothing is removed
        fcntl.flock(lock, fcntl.LOCK_EX)
    weakref.finalize(owner, _remove, folder, lock, os.getpid())
    return folder


class BundleCopies:
    def __init__(self) -> None:
        self._unpacked: dict[str, tuple[Plugin, dict[Path, tuple[int, int]]]] = {}

    @cached_property
    def _folder(self) -> Path:
        return temporary_folder(self)

    def plugin(self, bundle: Bundle) -> Plugin:
        """Return the bundle as files on disk. It is unpacked again if a run has written there."""
        plugin, listing = self._unpacked.get(bundle.key, (None, None))
        home = self._folder / bundle.key
        if plugin is None or _listing(home / "files") != listing:
            shutil.rmtree(home, ignore_errors=True)
            plugin = bundle.unpack(home)
            self._unpacked[bundle.key] = plugin, _listing(home / "files")
        return plugin


def _remove(folder: Path, lock: IO[str], owner: int) -> None:
    lock.close()
    if os.getpid() == owner:
        shutil.rmtree(folder, ignore_errors=True)
