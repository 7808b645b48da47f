"""Atomic writes, and helpers for paths and CSV cells."""

import os
import re
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mmal_core.common.errors import InputError

FORMULA_PREFIXES = ("=", "+", "-", "@", "\t", "\r")


def _copy_permissions(old: Path, new: Path) -> None:
    """Give the new file the old one's mode, access list, group and owner, as far as this user may."""
    if old.is_file():
        state = old.stat()
        for owner, group in ((-1, state.st_gid), (state.st_uid, -1)):
            with suppress(OSError):
                os.chown(new, owner, group)
        with suppress(PermissionError):  # some file systems have no modes
            shutil.copystat(old, new)
            new.touch()


def relative_path(path: Path, base: Path) -> str:
    return Path(os.path.relpath(path, base)).as_posix()


def nested_base(folder: Path, names: Iterable[str], name: str = "_base", above: int = 0) -> Path:
    """Return a base so deep inside the folder that these relative paths, which may contain `..`, stay inside it."""
    for path in map(Path, names):
        if path.is_absolute():
            raise InputError(f"the stored file {str(path)!r} would lie outside its folder")
        above = max(above, path.parts.count(".."))
    return folder.joinpath(*["_above"] * (above - 1), name) if above else folder


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a temporary path that replaces `path`, and takes its permissions, if the block succeeds."""
    path = path.resolve()
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{secrets.token_hex(4)}.{path.name[-200:]}")  # nodes may share the folder
    try:
        if path.is_file():
            temporary.touch(mode=0o600)
        yield temporary
        _copy_permissions(path, temporary)
        temporary.replace(path)
    finally:
        with suppress(OSError):
            temporary.unlink()


def default_folder(campaign: str) -> Path:
    return Path("results", re.sub(r"[^\w.-]+", "-", campaign).strip(".-")[:60] or "campaign")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder}: cannot be a folder for results: {error.strerror}") from None


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def escape_formula(value: object) -> object:
    """Prefix an apostrophe to text that a spreadsheet would run as a formula. mmal's reader removes it again."""
    return f"'{value}" if isinstance(value, str) and value.lstrip("'").startswith(FORMULA_PREFIXES) else value
