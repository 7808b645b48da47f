"""Connections to a ledger of any format, in whatever state it was left."""

import logging
import shutil
import sqlite3
import tempfile
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from mmal_core.common.errors import InputError
from tuning.ledger.migrations import migrate
from tuning.ledger.schema import FORMAT, SCHEMA

_log = logging.getLogger("mmal")


def _connect(address: str) -> sqlite3.Connection:
    db = sqlite3.connect(address, uri=True, timeout=60)
    db.row_factory = sqlite3.Row
    return db


def _open(path: Path, mode: str) -> tuple[sqlite3.Connection, int]:
    """Return a connection and the ledger's format, which is 0 for a new one."""
    with ExitStack() as on_error:
        db = on_error.enter_context(closing(_connect(f"{path.absolute().as_uri()}?mode={mode}")))
        try:
            found: int = db.execute("PRAGMA user_version").fetchone()["user_version"]
            empty = db.execute("SELECT name FROM sqlite_master").fetchone() is None
        except sqlite3.OperationalError:
            raise
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path}: is not a ledger ({error})") from None
        if found > FORMAT:
            raise InputError(f"{path}: has format {found}, but this mmal reads up to {FORMAT}. Upgrade mmal.")
        if found < 1 and not (mode == "rwc" and empty):
            raise InputError(f"{path}: is not a ledger, or holds nothing yet")
        on_error.pop_all()
    return db, found


def _migrated_copy(source: sqlite3.Connection) -> sqlite3.Connection:
    """Close the source, and return a migrated copy in a temporary file that SQLite removes."""
    copy = _connect("")
    with closing(source):
        source.backup(copy)
    migrate(copy)
    return copy


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Open a ledger without changing its file."""
    try:
        db, found = _open(path, "ro")
    except sqlite3.OperationalError:  # after a crash SQLite may have to write before it can read
        with tempfile.TemporaryDirectory() as scratch:
            for name in (path.name, f"{path.name}-wal", f"{path.name}-journal"):
                with suppress(FileNotFoundError):
                    shutil.copyfile(path.with_name(name), Path(scratch, name))
            return _migrated_copy(_open(Path(scratch, path.name), "rw")[0])
    return db if found == FORMAT else _migrated_copy(db)


def open_for_writing(path: Path) -> sqlite3.Connection:
    db, found = _open(path, "rwc")
    try:
        db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + ("" if found else SCHEMA))
        warnings = migrate(db)
    except BaseException:
        close_writer(db)
        raise
    if 0 < found < FORMAT:
        _log.info("%s: upgraded from format %d to %d.", path, found, FORMAT)
    for warning in warnings:
        _log.warning("%s: %s", path, warning)
    return db


def close_writer(db: sqlite3.Connection) -> None:
    """Close the ledger, and merge its write-ahead log, so that it is one file that can be copied."""
    with suppress(sqlite3.Error):
        db.rollback()
        db.executescript("PRAGMA busy_timeout = 500; PRAGMA journal_mode = DELETE;")
    db.close()
