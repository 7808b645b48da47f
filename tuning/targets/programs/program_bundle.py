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
from mmal_core.common.files import nested_base, relative_path
from mmal_core.user_code.sandbox.file_copies import temporary_folder
from tuning.targets.job import target_digest

_Snapshot = dict[Path, tuple[int, int, int]]


@dataclass(frozen=True)
class ProgramBundle:
    files: Mapping[str, bytes] = field(default_factory=dict)
    """The keys are paths relative to the folder of the campaign or the scenario. Some may lie above it."""
    runnable: tuple[str, ...] = ()

    @classmethod
    def from_paths(cls, paths: Iterable[Path], base: Path) -> Self:
        named = dict(sorted((relative_path(path, base), path) for path in paths))
        try:
            files = {name: path.read_bytes() for name, path in named.items()}
        except OSError as error:
            raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from None
        return cls(files, tuple(name for name, path in named.items() if path.stat().st_mode & 0o111))

    @cached_property
    def key(self) -> str:
        return target_digest({"runnable": self.runnable}, self.files)

    def write(self, folder: Path, base: str = "_base", above: int = 0) -> Path:
        """Write the files and return their base, which is named `base` if it must be nested for files above it."""
        home = nested_base(folder, self.files, base, above)
        home.mkdir(parents=True, exist_ok=True)
        for name, content in self.files.items():
            path = Path(os.path.normpath(home / name))
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            path.write_bytes(content)
            path.chmod(0o755 if name in self.runnable else 0o644)
        return home


def _snapshot(folder: Path) -> _Snapshot:
    """Return the mode, size and time of each entry. A folder's size and time follow its content, and are left out."""
    states = {path: path.lstat() for path in folder.rglob("*")}
    return {
        path: (state.st_mode, 0, 0)
        if stat.S_ISDIR(state.st_mode)
        else (state.st_mode, state.st_size, state.st_mtime_ns)
        for path, state in states.items()
    }


class _Copies(threading.local):
    def __init__(self) -> None:
        self.cached: dict[Any, tuple[Path, Path, _Snapshot]] = {}

    @cached_property
    def folder(self) -> Path:
        return temporary_folder(self)


_copies = _Copies()


def scratch_folder() -> Path:
    return _copies.folder


def fresh_copy(bundle: ProgramBundle, base: str = "_base", above: int = 0) -> Path:
    """Return the base of this worker's copy of a bundle, after undoing whatever earlier runs wrote there."""
    if cached := _copies.cached.get(key := (bundle.key, base, above)):
        folder, home, original = cached
        found = _snapshot(folder)
        if folder.is_dir() and original.items() <= found.items():
            for path in sorted(found.keys() - original.keys()):
                if stat.S_ISDIR(found[path][0]):
                    shutil.rmtree(path, ignore_errors=True)
                else:
                    path.unlink(missing_ok=True)
            return home
        shutil.rmtree(folder, ignore_errors=True)
    folder = scratch_folder() / f"{bundle.key}-{len(_copies.cached)}"
    home = bundle.write(folder, base, above)
    _copies.cached[key] = folder, home, _snapshot(folder)
    return home
