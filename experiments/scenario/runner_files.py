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

from experiments.campaign.program_files import can_travel, files_under, is_file, is_folder, is_installed, normal
from mmal_core.common.limits import SHIPPED_FILES

_WORD = re.compile(r"(?:~|\$HOME|\$\{HOME\})?[\w./+-]+")
_VARIABLE = re.compile(r"\$(?!HOME\b)\w+")
_CODE = (".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua", ".awk", ".jar", ".class", ".so")
_PROGRAMS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_SYSTEM = ("usr", "bin", "sbin", "lib", "lib64", "etc", "dev", "proc", "sys")
_LONGEST_SCRIPT = 1_000_000
Folders = dict[Path, bool]
"""Each with whether it was named by its whole path."""


def _start_of(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError:
        return b""


def _is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE or _start_of(path, 4).startswith(_PROGRAMS)


def _is_of_system(path: Path) -> bool:
    return len(path.parts) < 2 or path.parts[1] in _SYSTEM


def _whole_path(word: str) -> Path | None:
    path = Path(os.path.expanduser(re.sub(r"^\$\{?HOME\}?", "~", word)))  # noqa: PTH111
    return normal(path) if path.is_absolute() and not _is_of_system(normal(path)) else None


def _list_folder(folder: Path) -> set[str]:
    return {".", "..", *(path.name for path in (folder.iterdir() if os.access(folder, os.R_OK) else ()))}


class RunnerFiles:
    def __init__(self, home: Path, working: Path) -> None:
        self._home, self._working = home, working
        self._entries = cache(_list_folder)
        self.code: set[Path] = set()
        self.data: set[Path] = set()
        self.outside: set[Path] = set()
        """Code that is named by its whole path, and is not in the scenario's folder."""

    def add(self, path: Path, whole: bool, folders: Folders | None = None) -> None:
        """With all that it names. `whole` is whether it was named by its whole path."""
        if path in self.code or path in self.outside:
            return
        if is_installed(path) or (whole and self._home not in path.parents):
            self.outside.add(path)
            return
        self.code.add(path)
        if path.suffix == ".class":  # it names the others in a form of its own
            self.code.update(other for other in files_under(path.parent) if other.suffix == ".class")
        elif b"\0" not in (text := _start_of(path, _LONGEST_SCRIPT)):
            self.add_named(re.sub(r"(?m)^\s*#.*", "", text.decode(errors="replace")), path.parent, folders)

    def _meanings(self, words: list[str], folders: Folders) -> Iterator[tuple[Path, bool]]:
        """The paths that these words may stand for, each with whether it is named as a whole path."""
        yield from ((path, True) for path in map(_whole_path, words) if path)
        names = [word.lstrip("/") for word in words]
        for folder, whole in folders.items():
            entries = self._entries(folder)
            paths = (normal(folder / name) for name in names if name.partition("/")[0] in entries)
            yield from ((path, whole) for path in paths if self._home in path.parents or not _is_of_system(path))

    def add_named(self, text: str, folder: Path, folders: Folders | None = None) -> None:
        """A word may name a module or a class, and may lead from any folder that is named, as in $BIN/solver."""
        words = sorted(set(_WORD.findall(_VARIABLE.sub(" ", text))))
        folders = {**(folders or {}), folder: False, self._working: False, self._home: False}
        for _ in range(2):  # as in join("..", "solver")
            folders = {path: whole for path, whole in self._meanings(words, folders) if is_folder(path)} | folders
        modules = [word.replace(".", "/").lstrip("/") + suffix for word in words for suffix in (".py", ".class")]
        for path, whole in sorted(self._meanings(words + modules, folders)):
            if is_file(path) and _is_code(path):
                self.add(path, whole, folders)
            elif is_file(path) and not whole:
                self.data.add(path)

    def luggage(self, instances: Iterable[Path]) -> tuple[set[Path], bool]:
        """As much as may travel, the most needed first, and whether that is all."""
        taken = set(self.code)
        for more in (self.data, instances, itertools.islice(files_under(self._home), 2 * SHIPPED_FILES)):
            if not can_travel(larger := taken | {path for path in more if os.access(path, os.R_OK)}):
                return taken - self.code, False
            taken = larger
        return taken - self.code, True
