"""The files that runs have read beyond those in their jobs' keys, and whether they are still the same.

They are known only after a run, so they cannot enter its key. They are recorded under a reader, which is the key of a
target or of a problem. Once one has changed, that target or problem goes on in a new generation, with a new key.
"""

import itertools
import json
import os
import shutil
import sqlite3
from collections.abc import Collection, Container, Iterable
from contextlib import suppress
from pathlib import Path

from mmal_core.common.digests import file_hash
from mmal_core.common.run_trace import file_signature
from tuning.targets.job import Job, extended_key
from tuning.targets.used_files import UsedFiles

UNTRACED, OUTDATED = "(untraced)", "(outdated)"
"""A reader itself has these states if some runs' files are unknown, or if mmal now calls or parses it differently."""
_ABSENT, _EDITED, _OUTPUT = "absent", "edited", "output"


def mark_reader(db: sqlite3.Connection, reader: str, state: str) -> None:
    db.execute("REPLACE INTO inputs (reader, path, state) VALUES (?, ?, ?)", (reader, b"", state))


def _resolve_program(name: str) -> str:
    return name if "/" in name else shutil.which(name) or ""


def _stamp(path: str) -> str:
    """Return a text that changes with the file, to spare reading it. It is empty for anything but a file."""
    with suppress(OSError, ValueError):
        if stamp := file_signature(path):
            return str((*stamp, Path(path).stat().st_ctime_ns))
    return ""


def _state(path: str) -> str:
    """Return a file's hash, a folder's entries as JSON, or where a link leads."""
    if path.endswith("/"):
        return f"to {str(Path(path).readlink())!a}" if Path(path).is_symlink() else _ABSENT
    if file_signature(path) == () and os.access(path, os.R_OK):
        return json.dumps(sorted(entry.name for entry in Path(path).iterdir()))
    return file_hash(Path(path)) or _ABSENT


def _moved_path(path: str, before: bytes | None, home: str | None) -> str:
    """Return a file's path after its scenario has moved. One outside the folder moves only if it exists there."""
    if not (before and home and "/" in path) or os.fsdecode(before) == home:
        return path
    name = os.path.relpath(path, os.fsdecode(before))
    there = os.path.normpath(f"{home}/{name}") + ("/" if path.endswith("/") else "")
    return there if not name.startswith("../") or file_signature(there) else path


def _new_entries(folder: str, before: set[str], read: Container[str]) -> list[str]:
    """Return each new entry of a listed folder if runs have read all the others, or all others with its suffix.

    The second rule does not apply to a folder of Python modules, which Python lists in any case.
    """
    now = _state(folder)
    new = set(json.loads(now)) - before if now.startswith("[") else set()
    suffixes = {Path(entry).suffix for entry in before}
    unread = {Path(entry).suffix for entry in before if f"{folder}/{entry}" not in read}
    globbed = set() if ".py" in suffixes else suffixes - unread - {""}
    return [f"{folder}/{entry}" for entry in new if not unread or Path(entry).suffix in globbed]


class Inputs:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._recorded: dict[str, set[str]] = {}
        self._outputs: set[str] = set()

    def _rows(self, reader: str) -> list[sqlite3.Row]:
        return self._db.execute("SELECT * FROM inputs WHERE reader = ? ORDER BY path", (reader,)).fetchall()

    def changed(self, reader: str, home: str | None = None) -> list[str]:
        """Return the inputs that are not as they were, and the new files that the runs would read."""
        rows = {_moved_path(os.fsdecode(row["path"]), row["home"], home): row for row in self._rows(reader)}
        found = []
        for name, row in rows.items():
            state, path = row["state"], _resolve_program(name)
            if state.startswith("["):
                found += _new_entries(name, set(json.loads(state)), rows)
            elif state not in (_OUTPUT, UNTRACED) and (row["stamp"] or None) != _stamp(path) and state != _state(path):
                found.append(name.removesuffix("/") or OUTDATED)
        return sorted(set(found))

    def generation(self, key: str, home: str | None = None) -> int:
        """Return the first generation whose inputs are unchanged, so that undoing an edit brings its jobs back."""
        return next(number for number in itertools.count() if not self.changed(extended_key(key, number), home))

    def files(self, readers: Iterable[str]) -> set[str]:
        """Return the paths of the files that are watched for these readers."""
        rows = (row for reader in readers for row in self._rows(reader))
        return {os.fsdecode(row["path"]) for row in rows if b"/" in row["path"] and row["stamp"]}

    def watched(self, readers: Collection[str]) -> tuple[int, bool]:
        """Return how many files of these readers are watched, and whether all their runs were traced."""
        traced = all(row["state"] != UNTRACED for reader in readers for row in self._rows(reader))
        return len(self.files(readers)), traced

    def record(self, job: Job, used: UsedFiles) -> None:
        """Record a job's files, in the caller's transaction. A file that any run changes is an output for all."""
        reader = job.problem.key if job.problem.files else job.target_key
        home = job.problem.home and os.fsencode(job.problem.home)
        if reader not in self._recorded:
            self._recorded[reader] = {os.fsdecode(row["path"]) for row in self._rows(reader)}
        recorded = self._recorded[reader]
        for path in used.outputs - self._outputs:
            self._outputs.add(path)
            self._set_state(path, _OUTPUT, [other for other, paths in self._recorded.items() if path in paths])
        if new := used.inputs - recorded - job.keyed_files:
            on_path = {name for path in used.programs & new if shutil.which(name := Path(path).name) == path}
            for name in new | (on_path - recorded):
                path = _resolve_program(name)
                stamp, state = (None, _OUTPUT) if name in self._outputs else (_stamp(path), _state(path))
                row = reader, os.fsencode(name), home, stamp, state
                self._db.execute("INSERT INTO inputs VALUES (?, ?, ?, ?, ?)", row)
            recorded |= new | on_path
        for path in used.edited & recorded:
            self._set_state(path, _EDITED, [reader])
        if not used.complete and "" not in recorded:
            recorded.add("")
            mark_reader(self._db, reader, UNTRACED)

    def _set_state(self, path: str, state: str, readers: Iterable[str]) -> None:
        change = "UPDATE inputs SET state = ?, stamp = NULL WHERE reader = ? AND path = ? AND state != ?"
        self._db.executemany(change, [(state, reader, os.fsencode(path), _OUTPUT) for reader in readers])

    def changed_during_command(self, home: str | None) -> list[str]:
        """Return the inputs of this command's runs that have changed since."""
        return sorted({name for reader in self._recorded for name in self.changed(reader, home)})
