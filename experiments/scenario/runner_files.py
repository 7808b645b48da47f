"""The files that belong to a target runner.

A job's key covers the runner, and the programs and scripts that it names. It cannot cover other files, since a runner
writes its logs and scratch files among them.
"""

import itertools
import os
import re
from collections.abc import Iterable
from pathlib import Path

from experiments.campaign.program_files import can_travel, files_under, is_file, is_installed, normal
from mmal_core.common.limits import SHIPPED_FILES

_WORD = re.compile(r"(?:~|\$HOME|\$\{HOME\})?[\w./+-]+")
_CODE = (".py", ".sh", ".bash", ".r", ".jl", ".pl", ".rb", ".js", ".m", ".lua", ".awk", ".jar", ".class", ".so")
_PROGRAMS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_SYSTEM = ("usr", "bin", "sbin", "lib", "lib64", "etc", "dev", "proc", "sys")
_LONGEST_SCRIPT = 1_000_000


def _start_of(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError:
        return b""


def _is_code(path: Path) -> bool:
    return path.suffix.lower() in _CODE or _start_of(path, 4).startswith(_PROGRAMS)


class RunnerFiles:
    def __init__(self, home: Path, working: Path) -> None:
        self._home, self._working = home, working
        self.code: set[Path] = set()
        self.data: set[Path] = set()
        self.outside: set[Path] = set()
        """Code that is named by its whole path, and is not in the scenario's folder."""

    def add(self, path: Path, whole: bool) -> None:
        """With all that it names. `whole` is whether it was named by its whole path."""
        if path in self.code or path in self.outside:
            return
        if is_installed(path) or (whole and self._home not in path.parents):
            self.outside.add(path)
            return
        self.code.add(path)
        if b"\0" not in (text := _start_of(path, _LONGEST_SCRIPT)):
            self.add_named(re.sub(r"(?m)^\s*#.*", "", text.decode(errors="replace")), path.parent)

    def add_named(self, text: str, folder: Path) -> None:
        """A word may follow a variable, as in $DIR/solver, or name a module or a class."""
        for word in set(_WORD.findall(text)):
            whole = Path(os.path.expanduser(re.sub(r"^\$\{?HOME\}?", "~", word)))  # noqa: PTH111
            if whole.is_absolute() and whole.parts[1:2] not in [(name,) for name in _SYSTEM] and is_file(whole):
                self._add_any(normal(whole), True)
            names = [word.lstrip("/"), *(word.replace(".", "/").lstrip("/") + suffix for suffix in (".py", ".class"))]
            for path in {normal(start / name) for start in (folder, self._working, self._home) for name in names}:
                if is_file(path):
                    self._add_any(path, False)

    def _add_any(self, path: Path, whole: bool) -> None:
        if _is_code(path):
            self.add(path, whole)
        elif not whole:
            self.data.add(path)

    def luggage(self, instances: Iterable[Path]) -> tuple[set[Path], bool]:
        """As much as may travel, the most needed first, and whether that is all."""
        taken = set(self.code)
        for more in (self.data, instances, itertools.islice(files_under(self._home), 2 * SHIPPED_FILES)):
            if not can_travel(larger := taken | {path for path in more if os.access(path, os.R_OK)}):
                return taken - self.code, False
            taken = larger
        return taken - self.code, True
