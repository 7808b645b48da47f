"""A scenario's instances: the files under a folder, or the lines of a list."""

import os
import shlex
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from experiments.campaign.program_files import absolute_path, files_under, is_file
from experiments.scenario.options import Options
from mmal_core.common.digests import file_hash
from mmal_core.common.errors import InputError, error_at
from mmal_core.common.files import relative_path
from mmal_core.common.r_values import r_as_character
from mmal_core.common.values import is_number
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.programs.shell_words import shell_words

_DEFAULT_FOLDER = "Instances"
Read = Callable[[str], tuple[Path, str]]
"""Such a function returns the path and the text of the file that a key names."""


@dataclass(frozen=True)
class _Entry:
    folder: str | None
    words: tuple[str, ...]


def relative_to_scenario(path: str, home: Path) -> str:
    """Return the path relative to the scenario's folder, unless it is absolute and lies outside that folder."""
    whole = absolute_path(home / path)
    return str(whole) if Path(path).is_absolute() and not whole.is_relative_to(home) else relative_path(whole, home)


class InstanceReader:
    def __init__(self, options: Options, read: Read, home: Path, working: Path) -> None:
        self._options, self._read, self._home, self._working = options, read, home, working

    def _path(self, folder: str | None, word: str) -> Path:
        return absolute_path(self._working / word if folder is None else self._home / f"{folder}/{word}")

    def _exists(self, entry: _Entry) -> bool:
        return os.access(self._path(entry.folder, entry.words[0]), os.F_OK)

    def _split(self, folder: str | None, line: str, place: str) -> _Entry:
        """Split a line as irace's shell would after putting the folder before it, unless all of it is a file's name."""
        if is_file(self._path(folder, line)):
            return _Entry(folder, (line,))
        start = "" if folder is None else f"{shlex.quote(str(self._home / folder))}/"
        try:
            first, *rest = shell_words(start + line, self._working)
        except InputError as error:
            raise error_at(place, InputError(str(error).replace(start, ""))) from None
        return _Entry(folder, (first.removeprefix(f"{self._home / folder}/") if folder else first, *rest))

    def _entries_in_scenario(self, key: str) -> list[_Entry]:
        values = self._options.values[key]
        values = values if isinstance(values, list) else [values]
        if not all(is_number(value) or (isinstance(value, str) and value.strip()) for value in values):
            raise self._options.error(key, "should be texts or numbers")
        return [self._split(None, r_as_character(value), self._options.place(key)) for value in values]

    def _entries_in_file(self, role: str, folder: str | None) -> list[_Entry]:
        key = f"{role}InstancesFile"
        path, text = self._read(key)
        stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
        if not (lines := {number: line for number, line in enumerate(stripped, 1) if line}):
            raise self._options.error(key, f"{path} lists no instance")
        places = {number: f"{path}: line {number}" for number in lines}
        lacks_folder = role == "train" and "trainInstancesDir" not in self._options.lines
        if lacks_folder and any(self._exists(self._split(_DEFAULT_FOLDER, lines[n], places[n])) for n in lines):
            folder = _DEFAULT_FOLDER  # irace's default before version 4
        entries = {number: self._split(folder, line, places[number]) for number, line in lines.items()}
        absent = [number for number, entry in entries.items() if not self._exists(entry)]
        if 0 < len(absent) < len(entries):
            more = f", nor for {len(absent) - 1:,} more lines" if len(absent) > 1 else ""
            place, name = places[absent[0]], entries[absent[0]].words[0]
            self._options.warnings.append(f"{place}: there is no file for {name}{more}, unlike the others.")
        return list(entries.values())

    def _entries(self, role: Literal["train", "test"]) -> list[_Entry]:
        options, key = self._options, f"{role}InstancesDir"
        inline_key = "instances" if role == "train" else "testInstances"
        if inline_key in options.values:
            if others := [other for other in (key, f"{role}InstancesFile") if other in options.values]:
                options.warnings.append(f"{options.place(others[0])} is unused, since {inline_key} is set.")
            return self._entries_in_scenario(inline_key)
        folder = relative_to_scenario(options.file(key), self._home) if key in options.values else None
        if f"{role}InstancesFile" in options.values:
            return self._entries_in_file(role, folder)
        if folder is None and role == "test":
            return []
        folder = folder or _DEFAULT_FOLDER
        root = absolute_path(self._home / folder)
        if not (names := sorted(relative_path(path, root) for path in files_under(root))):
            raise options.error(key, f"{root} {'holds no instance' if root.is_dir() else 'is no folder'}")
        return [_Entry(folder, (name,)) for name in names]

    def _hashes(self, entry: _Entry) -> dict[str, str]:
        first, *rest = entry.words
        given = {self._path(entry.folder, first): entry.folder or first}
        given |= {self._path(None, word): word for word in rest}
        names = {
            path: str(path) if Path(start).is_absolute() else relative_path(path, self._home)
            for path, start in given.items()
        }
        return {name: found for path, name in names.items() if (found := file_hash(path))}

    def problems(self) -> tuple[list[RunnerProblem], list[RunnerProblem]]:
        """Return the training and the test problems, numbered in one series. An instance in both has one number."""
        made: dict[tuple[_Entry, int], RunnerProblem] = {}
        names: Counter[str] = Counter()

        def build_problems(role: Literal["train", "test"]) -> list[RunnerProblem]:
            occurrences: Counter[_Entry] = Counter()
            found = []
            for entry in self._entries(role):
                occurrences[entry] += 1
                if (key := (entry, occurrences[entry])) not in made:
                    name = text = " ".join(entry.words).encode(errors="backslashreplace").decode()
                    while names[name]:
                        names[text] += 1
                        name = f"{text} ({names[text]})"
                    names[name] += 1
                    place = entry.words, entry.folder, str(self._home)
                    made[key] = RunnerProblem(name, len(made) + 1, *place, self._hashes(entry))
                found.append(made[key])
            return found

        return build_problems("train"), build_problems("test")
