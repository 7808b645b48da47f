"""The files that belong to a target runner.

A job's key covers the runner, and the programs and scripts that it names. It cannot cover other files, since a runner
writes its logs and scratch files among them.
"""

import itertools
import os
import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from experiments.campaign.program_files import absolute_path, files_under, fits_bundle, in_venv, is_file, is_folder
from mmal_core.common.limits import SHIPPED_FILES

_WORD = re.compile(r"(?:~|\$HOME|\$\{HOME\})?[\w./+-]+")
_VARIABLE = re.compile(r"\$(?!HOME\b)\w+")
_CODE = (".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua", ".awk", ".jar", ".class", ".so")
_PROGRAM_SIGNATURES = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_SYSTEM_FOLDERS = ("usr", "bin", "sbin", "lib", "lib64", "etc", "dev", "proc", "sys")
_MAX_SCRIPT_BYTES = 1_000_000
Folders = dict[Path, bool]
"""This maps each folder to whether an absolute path named it."""


def _read_start(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError:
        return b""


def _is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE or _read_start(path, 4).startswith(_PROGRAM_SIGNATURES)


def _is_system_path(path: Path) -> bool:
    return len(path.parts) < 2 or path.parts[1] in _SYSTEM_FOLDERS


def _as_absolute_path(word: str) -> Path | None:
    path = Path(os.path.expanduser(re.sub(r"^\$\{?HOME\}?", "~", word)))  # noqa: PTH111
    return absolute_path(path) if path.is_absolute() and not _is_system_path(absolute_path(path)) else None


def _list_folder(folder: Path) -> set[str]:
    return {".", "..", *(path.name for path in (folder.iterdir() if os.access(folder, os.R_OK) else ()))}


class RunnerFiles:
    def __init__(self, home: Path, working: Path) -> None:
        self._home, self._working = home, working
        self._entries = cache(_list_folder)
        self.code: set[Path] = set()
        self.data: set[Path] = set()
        self.outside: set[Path] = set()
        """This is code outside the scenario's folder that an absolute path names."""

    def add(self, path: Path, absolute: bool, folders: Folders | None = None) -> None:
        """Add a program and all the files that it names. `absolute` says whether an absolute path named it."""
        if path in self.code or path in self.outside:
            return
        if in_venv(path) or (absolute and self._home not in path.parents):
            self.outside.add(path)
            return
        self.code.add(path)
        if path.suffix == ".class":  # it names the others in a form of its own
            self.code.update(other for other in files_under(path.parent) if other.suffix == ".class")
        elif b"\0" not in (text := _read_start(path, _MAX_SCRIPT_BYTES)):
            self.add_named(re.sub(r"(?m)^\s*#.*", "", text.decode(errors="replace")), path.parent, folders)

    def _candidate_paths(self, words: list[str], folders: Folders) -> Iterator[tuple[Path, bool]]:
        """Yield the paths that these words may stand for, each with whether it was named by an absolute path."""
        yield from ((path, True) for path in map(_as_absolute_path, words) if path)
        names = [word.lstrip("/") for word in words]
        for folder, absolute in folders.items():
            entries = self._entries(folder)
            paths = (absolute_path(folder / name) for name in names if name.partition("/")[0] in entries)
            yield from ((path, absolute) for path in paths if self._home in path.parents or not _is_system_path(path))

    def add_named(self, text: str, folder: Path, folders: Folders | None = None) -> None:
        """Add the files that the text names, also as modules or classes, or in a named folder, as in $BIN/solver."""
        words = sorted(set(_WORD.findall(_VARIABLE.sub(" ", text))))
        folders = {**(folders or {}), folder: False, self._working: False, self._home: False}
        for _ in range(2):  # as in join("..", "solver")
            paths = self._candidate_paths(words, folders)
            folders = {path: absolute for path, absolute in paths if is_folder(path)} | folders
        modules = [word.replace(".", "/").lstrip("/") + suffix for word in words for suffix in (".py", ".class")]
        for path, absolute in sorted(self._candidate_paths(words + modules, folders)):
            if is_file(path) and _is_code(path):
                self.add(path, absolute, folders)
            elif is_file(path) and not absolute:
                self.data.add(path)

    def data_to_ship(self, instances: Iterable[Path]) -> tuple[set[Path], bool]:
        """Return the data files that fit the bundle's limits, the most needed first, and whether that is all."""
        taken = set(self.code)
        for more in (self.data, instances, itertools.islice(files_under(self._home), 2 * SHIPPED_FILES)):
            larger = taken | {path for path in more if os.access(path, os.R_OK)}
            if not fits_bundle(larger):
                return taken - self.code, False
            taken = larger
        return taken - self.code, True
