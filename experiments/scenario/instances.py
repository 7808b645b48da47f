"""A scenario's instances: the files under a folder, or the lines of a list."""

import os
import shlex
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from experiments.campaign.program_files import files_under, is_file, normal
from experiments.scenario.options import Options
from mmal_core.common.digests import file_hash
from mmal_core.common.errors import InputError, error_at
from mmal_core.common.files import relative_path
from mmal_core.common.r_values import r_as_character
from mmal_core.common.values import is_number
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.programs.shell_words import shell_words

_USUAL = "Instances"
Read = Callable[[str], tuple[Path, str]]
"""The file that a key names, and its text."""


@dataclass(frozen=True)
class _Listed:
    folder: str | None
    words: tuple[str, ...]


def from_home(path: str, home: Path) -> str:
    """Relative, unless it was given as a whole path that leads out of the scenario's folder."""
    whole = normal(home / path)
    return str(whole) if Path(path).is_absolute() and not whole.is_relative_to(home) else relative_path(whole, home)


class InstanceReader:
    def __init__(self, options: Options, read: Read, home: Path, working: Path) -> None:
        self._options, self._read, self._home, self._working = options, read, home, working

    def _path(self, folder: str | None, word: str) -> Path:
        return normal(self._working / word if folder is None else self._home / f"{folder}/{word}")

    def _exists(self, listed: _Listed) -> bool:
        return os.access(self._path(listed.folder, listed.words[0]), os.F_OK)

    def _split(self, folder: str | None, line: str, place: str) -> _Listed:
        """Return the words of irace's shell, which reads the line after the folder, unless it is all a file's name."""
        if is_file(self._path(folder, line)):
            return _Listed(folder, (line,))
        start = "" if folder is None else f"{shlex.quote(str(self._home / folder))}/"
        try:
            first, *rest = shell_words(start + line, self._working)
        except InputError as error:
            raise error_at(place, InputError(str(error).replace(start, ""))) from None
        return _Listed(folder, (first.removeprefix(f"{self._home / folder}/") if folder else first, *rest))

    def _given(self, key: str) -> list[_Listed]:
        values = self._options.values[key]
        values = values if isinstance(values, list) else [values]
        if not all(is_number(value) or (isinstance(value, str) and value.strip()) for value in values):
            raise self._options.fault(key, "should be texts or numbers")
        return [self._split(None, r_as_character(value), self._options.place(key)) for value in values]

    def _lines(self, role: str, folder: str | None) -> list[_Listed]:
        key = f"{role}InstancesFile"
        path, text = self._read(key)
        stripped = (whole.partition("#")[0].strip() for whole in text.split("\n"))
        if not (lines := {number: line for number, line in enumerate(stripped, 1) if line}):
            raise self._options.fault(key, f"{path} lists no instance")
        places = {number: f"{path}: line {number}" for number in lines}
        lacks_folder = role == "train" and "trainInstancesDir" not in self._options.lines
        if lacks_folder and any(self._exists(self._split(_USUAL, lines[n], places[n])) for n in lines):
            folder = _USUAL  # as before version 4
        listed = {number: self._split(folder, line, places[number]) for number, line in lines.items()}
        if 0 < len(absent := [number for number, item in listed.items() if not self._exists(item)]) < len(listed):
            more = f", nor for {len(absent) - 1:,} more lines" * (len(absent) > 1)
            self._options.warnings.append(
                f"{path}: line {absent[0]}: there is no file for {listed[absent[0]].words[0]}{more}, unlike the others."
            )
        return list(listed.values())

    def _listed(self, role: Literal["train", "test"]) -> list[_Listed]:
        options, own, key = self._options, "instances" if role == "train" else "testInstances", f"{role}InstancesDir"
        if own in options.values:
            if others := [other for other in (key, f"{role}InstancesFile") if other in options.values]:
                options.warnings.append(f"{options.place(others[0])} is unused, since {own} is set.")
            return self._given(own)
        folder = from_home(options.file(key), self._home) if key in options.values else None
        if f"{role}InstancesFile" in options.values:
            return self._lines(role, folder)
        if folder is None and role == "test":
            return []
        whole = normal(self._home / (folder := folder or _USUAL))
        if not (names := sorted(relative_path(path, whole) for path in files_under(whole))):
            raise options.fault(key, f"{whole} {'holds no instance' if whole.is_dir() else 'is no folder'}")
        return [_Listed(folder, (name,)) for name in names]

    def _hashes(self, listed: _Listed) -> dict[str, str]:
        first, *rest = listed.words
        given = {self._path(listed.folder, first): listed.folder or first} | {
            self._path(None, word): word for word in rest
        }
        names = {
            path: str(path) if Path(start).is_absolute() else relative_path(path, self._home)
            for path, start in given.items()
        }
        return {name: found for path, name in names.items() if (found := file_hash(path))}

    def problems(self) -> tuple[list[RunnerProblem], list[RunnerProblem]]:
        """The training and the test problems. Those of the test are numbered on, unless they are also in training."""
        made: dict[tuple[_Listed, int], RunnerProblem] = {}
        names: Counter[str] = Counter()

        def problems_of(role: Literal["train", "test"]) -> list[RunnerProblem]:
            times: Counter[_Listed] = Counter()
            found = []
            for listed in self._listed(role):
                times[listed] += 1
                if (key := (listed, times[listed])) not in made:
                    name = text = " ".join(listed.words).encode(errors="backslashreplace").decode()
                    while names[name]:
                        names[text] += 1
                        name = f"{text} ({names[text]})"
                    names[name] += 1
                    place = listed.words, listed.folder, str(self._home)
                    made[key] = RunnerProblem(name, len(made) + 1, *place, self._hashes(listed))
                found.append(made[key])
            return found

        return problems_of("train"), problems_of("test")
