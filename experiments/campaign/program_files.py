"""Finding a program and the files beside it."""

import glob
import os
import shutil
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from experiments.campaign.error_places import errors_at
from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import SHIPPED_BYTES, SHIPPED_FILES
from tuning.ledger.schema import FILENAME

BUNDLE_LIMITS = f"{SHIPPED_FILES:,} files or {SHIPPED_BYTES // 10**6} MB"


def is_file(path: Path) -> bool:
    """Test for a file without raising, as `Path.is_file` does for text that is too long to be a path."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112


def absolute_path(path: Path) -> Path:
    """Return the absolute path, without following links."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def fits_bundle(paths: Iterable[Path]) -> bool:
    size = 0
    for count, path in enumerate(paths, 1):
        size += path.stat().st_size
        if count > SHIPPED_FILES or size > SHIPPED_BYTES:
            return False
    return True


def files_under(folder: Path) -> Iterator[Path]:
    """Yield a folder's files, except hidden ones, Python's caches and mmal's results. Each link is followed once."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        here = Path(parent)
        if here.resolve() in seen or (FILENAME in names and here != folder):
            folders.clear()
            continue
        seen.add(here.resolve())
        folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__pycache__")
        yield from (here / name for name in sorted(names) if not name.startswith(".") and is_file(here / name))


def _matching_files(pattern: str, folder: Path) -> list[Path]:
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    names = [pattern] if is_file(folder / pattern) else glob.glob(pattern, root_dir=folder, recursive=True)  # noqa: PTH207
    paths = [absolute_path(folder / name) for name in names]
    found = [file for path in paths for file in (files_under(path) if path.is_dir() else filter(is_file, [path]))]
    result_folders = {file.parent for file in found if file.name == FILENAME} - {folder}
    found = [file for file in found if not result_folders & set(file.parents) and "__pycache__" not in file.parts]
    if not found:
        raise InputError(f"no file matches {pattern!r}")
    return found


def declared_files(patterns: Iterable[str], folder: Path, place: str) -> set[Path]:
    """Return the files of a `files` key, whose paths, patterns and folders lead from this folder."""
    files = set()
    for number, pattern in enumerate(patterns):
        with errors_at(f"{place}[{number}]"):
            files.update(_matching_files(pattern, folder))
    check_bundle_limits(files, place)
    return files


def check_bundle_limits(files: Collection[Path], place: str) -> None:
    if not fits_bundle(files):
        largest = max(files, key=lambda file: file.stat().st_size)
        raise InputError(
            f"{place}: its files, such as {largest.name}, are beyond {BUNDLE_LIMITS}. Put the large ones on every "
            "node, and open them by their whole paths."
        )


def in_venv(path: Path) -> bool:
    # Such a program works only where it is, so it cannot be shipped.
    return is_file(path.parent.parent / "pyvenv.cfg")


def find_program(name: str, folder: Path, executable: bool = True) -> Path:
    """Return the path of a program in the folder or, for a bare name, on the PATH."""
    path = absolute_path(folder / os.path.expanduser(name))  # noqa: PTH111 (it does not raise)
    usable = is_file(path) and (not executable or os.access(path, os.X_OK))
    if not usable and "/" not in name and (on_path := shutil.which(name)):
        return absolute_path(Path(on_path))
    if not is_file(path):
        hint = did_you_mean(path.name, os.listdir(path.parent) if is_folder(path.parent) else [])  # noqa: PTH208
        where = f"there is no file {path}" if "/" in name else f"{name} is neither in {folder} nor on the PATH"
        raise InputError(f"{where}. {hint if hint.startswith('Did') else ''}".strip())
    if not usable:
        raise InputError(f"{path} may not be run. Give it the right with: chmod +x")
    with path.open("rb") as file:
        first = file.readline(500)
    if executable and b"#!" in first[:5] and (first.endswith(b"\r\n") or first.startswith(b"\xef\xbb\xbf")):
        raise InputError(f"{path} was saved for Windows, so its #! line does not work. Save it as UTF-8 with LF.")
    return path
