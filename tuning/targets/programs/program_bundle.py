"""A program's files as content, and their copy on a worker."""

import os
import shutil
import stat
import threading
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from mmal_core.common.errors import InputError
from mmal_core.common.files import nested_base, relative
from mmal_core.user_code.sandbox.file_copies import own_folder
from tuning.targets.job import target_digest

_Listing = dict[Path, tuple[int, int, int]]


@dataclass(frozen=True)
class ProgramBundle:
    files: Mapping[str, bytes] = field(default_factory=dict)
    """By their paths from the folder of the campaign or the scenario. Some may lie above it."""
    runnable: tuple[str, ...] = ()

    @classmethod
    def of(cls, paths: Iterable[Path], base: Path) -> Self:
        named = dict(sorted((relative(path, base), path) for path in paths))
        try:
            files = {name: path.read_bytes() for name, path in named.items()}
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
        return cls(files, tuple(name for name, path in named.items() if path.stat().st_mode & 0o111))

    def __or__(self, other: "ProgramBundle") -> "ProgramBundle":
        return ProgramBundle({**self.files, **other.files}, self.runnable + other.runnable)

    @cached_property
    def key(self) -> str:
        return target_digest({"runnable": self.runnable}, self.files)

    def write(self, folder: Path, base: str = "_base", above: int = 0) -> Path:
        """Returns the base, which lies deep enough in the folder for what is above it. `base` is its name there."""
        home = nested_base(folder, self.files, base, above)
        home.mkdir(parents=True, exist_ok=True)
        for name, content in self.files.items():
            path = Path(os.path.normpath(home / name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            path.write_bytes(content)
            path.chmod(0o755 if name in self.runnable else 0o644)
        return home


def _listing(folder: Path) -> _Listing:
    """A folder's time and size change with what is in it, and say nothing more."""
    states = {path: path.lstat() for path in folder.rglob("*")}
    return {
        path: (state.st_mode, 0, 0)
        if stat.S_ISDIR(state.st_mode)
        else (state.st_mode, state.st_size, state.st_mtime_ns)
        for path, state in states.items()
    }


class _Copies(threading.local):
    def __init__(self) -> None:
        self.made: dict[Any, tuple[Path, Path, _Listing]] = {}

    @cached_property
    def folder(self) -> Path:
        return own_folder(self)


_copies = _Copies()


def scratch_folder() -> Path:
    return _copies.folder


def fresh_copy(shipment: ProgramBundle, base: str = "_base", above: int = 0) -> Path:
    """This worker's own, as it was shipped: what earlier runs wrote there is gone. Returns its base."""
    if made := _copies.made.get(key := (shipment.key, base, above)):
        folder, home, shipped = made
        found = _listing(folder)
        if folder.is_dir() and shipped.items() <= found.items():
            for path in sorted(found.keys() - shipped.keys()):
                if stat.S_ISDIR(found[path][0]):
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)
            return home
        shutil.rmtree(folder, ignore_errors=True)
    folder = scratch_folder() / f"{shipment.key}-{len(_copies.made)}"
    home = shipment.write(folder, base, above)
    _copies.made[key] = folder, home, _listing(folder)
    return home
