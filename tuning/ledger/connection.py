"""Connections to a ledger of any format, in whatever state it was left."""

import logging
import sqlite3
from contextlib import ExitStack, closing
from pathlib import Path

from mmal_core.common.errors import InputError
from tuning.ledger.migrations import migrate
from tuning.ledger.schema import FORMAT, SCHEMA
from tuning.storage.journal import JournaledDatabase

_log = logging.getLogger("mmal")


def _load(path: Path) -> JournaledDatabase:
    try:
        db = JournaledDatabase.load(path)
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path}: is not a ledger ({error})") from None
    db.row_factory = sqlite3.Row
    return db


def open_ledger(path: Path, write: bool) -> JournaledDatabase:
    """Return a private copy in the present format. Only a writer creates, recovers or migrates the file."""
    with ExitStack() as on_error:
        db = on_error.enter_context(closing(_load(path)))
        found: int = db.execute("PRAGMA user_version").fetchone()["user_version"]
        if found > FORMAT:
            raise InputError(f"{path}: has format {found}, but this mmal reads up to {FORMAT}. Upgrade mmal.")
        if found < 1:
            if not write or db.execute("SELECT name FROM sqlite_master").fetchone():
                raise InputError(f"{path}: is not a ledger, or holds nothing yet")
            db.executescript(SCHEMA)
        warnings = migrate(db)
        if write:
            db.start_writing(changed=found < FORMAT)
            if 0 < found < FORMAT:
                _log.info("%s: upgraded from format %d to %d.", path, found, FORMAT)
            for warning in warnings:
                _log.warning("%s: %s", path, warning)
        on_error.pop_all()
    return db
