"""SQLite files that are replaced as a whole, and never opened in place.

SQLite needs locks, and for its write-ahead log shared memory. Where hosts share neither, even a reader can damage a
file, since it takes a writer's journal for that of a crash. So every process works on a local copy.
"""

import errno
import os
import secrets
import shutil
import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from mmal_core.common.errors import RunError
from mmal_core.common.files import atomic_write

_HEADER_BYTES = 100
_RECOVERY_FILES = ("-wal", "-journal")
_TRIES = 20


class ReplacedError(RunError):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: another command or program has changed it meanwhile, so this one stops writing.")


def read_current(path: Path, size: int = -1) -> bytes:
    """Read a file that another host may replace meanwhile, which NFS reports as stale. A missing one is empty."""
    while True:
        try:
            with path.open("rb") as file:
                return file.read(size)
        except (FileNotFoundError, NotADirectoryError):
            return b""
        except OSError as error:
            if error.errno != errno.ESTALE or not path.parent.is_dir():
                raise


def version(path: Path) -> bytes:
    """Return the file's header. It has SQLite's count of changes, and the random id of each snapshot."""
    return read_current(path, _HEADER_BYTES)


def needs_recovery(path: Path) -> bool:
    """Return whether a program that wrote the file in place has left a journal."""
    return any(Path(f"{path}{suffix}").exists() for suffix in _RECOVERY_FILES)


def download(path: Path, copy: Path) -> bytes:
    """Copy the database, with what SQLite needs to recover it, and return the version that was copied."""
    for _ in range(_TRIES):
        before = version(path)
        try:
            for suffix in ("", *_RECOVERY_FILES):
                Path(f"{copy}{suffix}").unlink(missing_ok=True)
                with suppress(FileNotFoundError):
                    shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        else:
            if version(path) == before:
                return before
    raise RunError(f"{path}: cannot be read, since another program keeps changing it.")


def _connect_without_locks(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(f"{path.absolute().as_uri()}?vfs=unix-none", uri=True)
    db.execute("PRAGMA locking_mode = EXCLUSIVE")  # a write-ahead log then needs no shared memory
    return db


def upload(db: sqlite3.Connection, path: Path, expected: bytes) -> bytes:
    """Replace the file by a snapshot of the database, and return its version. The caller holds the folder's lease.

    Raise a ReplacedError unless the file has the `expected` version. That stops a writer whose lease has expired.
    """
    if version(path) != expected:
        raise ReplacedError(path)
    if needs_recovery(path):  # SQLite would apply such a journal to the new file
        with closing(_connect_without_locks(path)) as old:
            old.execute("PRAGMA journal_mode = DELETE")
        expected = version(path)
    for leftover in (*path.parent.glob(f".????????.{path.name}"), Path(f"{path}-shm")):
        leftover.unlink(missing_ok=True)
    with atomic_write(path) as temporary:
        with closing(_connect_without_locks(temporary)) as copy:
            copy.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF")
            db.backup(copy)
            copy.execute(f"PRAGMA application_id = {secrets.randbits(31)}")
        with temporary.open("r+b") as file:
            os.fsync(file)
            uploaded = file.read(_HEADER_BYTES)
        if version(path) != expected:
            raise ReplacedError(path)
    return uploaded


def snapshot_id(header: bytes) -> str:
    return header[68:72].hex()  # SQLite's application id
