"""The helper modules and data files that belong to a user's file, as far as its source shows them.

They must be known before any run, since they enter the job's key. And no others may, or an edit of an unrelated
file would redo a campaign.
"""

import fnmatch
import importlib.machinery
import importlib.util
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from mmal_core.user_code.files.source_scan import Mentions, scan_source

_SUFFIXES = (*importlib.machinery.SOURCE_SUFFIXES, *importlib.machinery.EXTENSION_SUFFIXES)
_NEVER_SHADOWED = {*sys.stdlib_module_names, "mmal", "mmal_core"}
_RESULTS = ("ledger.db*", "mlflow.db*", "campaign.yaml", "tuned.yaml", "runs.csv", "solutions.jsonl", "report.html")
_MAX_DEPTH = 8


def is_module(path: Path) -> bool:
    return path.name.endswith(_SUFFIXES)


def is_helper(name: str, entry: Path) -> bool:
    """Tell whether `import name` means a file beside the entry, as it would if that were run as a script."""
    if name in _NEVER_SHADOWED:
        return False
    stems = (name, f"{name}/__init__")
    if name != entry.stem and any((entry.parent / f"{stem}{end}").is_file() for stem in stems for end in _SUFFIXES):
        return True
    if name != entry.stem and not (entry.parent / name).is_dir():
        return False
    installed = importlib.machinery.PathFinder.find_spec(name)  # it comes before a plain folder, and the entry itself
    return not installed or not installed.origin or Path(installed.origin) == entry


def _imported_files(level: int, dotted: str, importer: Path, entry: Path) -> Iterator[Path]:
    parts = dotted.split(".")
    if level > len(importer.relative_to(entry.parent).parts) or not all(re.fullmatch(r"[\w*]+", p) for p in parts):
        return
    if not level and "*" not in parts[0] and not is_helper(parts[0], entry):
        return
    home = importer.parents[level - 1] if level else entry.parent
    for length in range(1, len(parts) + 1):
        stem = re.sub(r"\*+", "*", "/".join(parts[:length]))
        for end in _SUFFIXES:
            yield from (*home.glob(stem + end), *home.glob(f"{stem}/__init__{end}"))


def _path_parts(texts: Iterable[str]) -> set[str]:
    return {part for text in texts if len(text) < 1000 for part in text.split("/")} - {"", ".", ".."}


def _patterns(parts: Iterable[str]) -> list[str]:
    """Return the parts that have something computed in them, and end like a file's name."""
    whole = ("*" + part if re.fullmatch(r"\.\w+", part) and part != ".py" else part for part in parts)
    return [part for part in whole if re.fullmatch(r".*[*?].*\.[A-Za-z]\w{0,8}", part)]


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError):
        results = _RESULTS if (folder / "ledger.db").exists() else ()
        return [path for path in folder.iterdir() if not _matches(path.name, ("__pycache__", "~$*", *results))]
    return []


def _all_files(folder: Path, depth: int) -> Iterator[Path]:
    if depth >= _MAX_DEPTH or (folder / "ledger.db").exists():
        return
    for path in _entries(folder):
        if not path.name.startswith("."):
            yield from _all_files(path, depth + 1) if path.is_dir() else [path]


class _DataFinder:
    """A path is often put together in several places. So a file counts if each part of its path is mentioned."""

    def __init__(self, scanned: list[Mentions], given: list[str], packages: set[Path]) -> None:
        written = _path_parts(text for item in scanned for text in item.written)
        self._names = _path_parts([*given, *(text for item in scanned for text in item.strings)])
        self._patterns, self._packages = _patterns(self._names), packages
        self._written = [*(name for name in written if "*" not in name), *_patterns(written)]
        self._folders = _path_parts([*given, *(text for item in scanned for text in item.paths)]) - written

    def files(self, folder: Path, depth: int = 0) -> Iterator[Path]:
        for path in _entries(folder) if depth < _MAX_DEPTH else ():
            if not path.is_dir():
                if self._is_read(path.name):
                    yield path
            elif path.name in self._names or path in self._packages:
                named = list(self.files(path, depth + 1))
                yield from named or (_all_files(path, depth) if path.name in self._folders else ())

    def _is_read(self, name: str) -> bool:
        named = name in self._names or (not name.startswith(".") and _matches(name, self._patterns))
        return named and not _matches(name, self._written)


def dependencies(entry: Path, mentioned: Iterable[str] = ()) -> frozenset[Path]:
    found, given = {entry}, list(mentioned)
    scanned: dict[Path, Mentions] = {}
    while unread := [path for path in found if path.suffix == ".py" and path not in scanned]:
        for path in unread:
            scanned[path] = scan_source(path.read_bytes(), path)
            for level, name in scanned[path].imports:
                found.update(_imported_files(level, name, path, entry))
        if all(path in scanned for path in found if path.suffix == ".py"):
            packages = {parent for path in scanned for parent in path.parents}
            found.update(_DataFinder(list(scanned.values()), given, packages).files(entry.parent))
        found = {path for path in found if path.is_file()}
    return frozenset(found - {entry})
