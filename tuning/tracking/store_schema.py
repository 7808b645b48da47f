"""Creation and upgrade of a folder's MLflow store, which opens only under the installed MLflow's exact schema."""

import itertools
import sqlite3
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Literal

import mlflow
import mlflow.db
from alembic.script import ScriptDirectory

from mmal_core.common.errors import InputError
from tuning.tracking.store import DATABASE, local_uri

_DRAFT = f".{DATABASE}.draft"  # MLflow's migrations cannot resume after a crash, so they work on a draft
_SIDE_FILES = ("-journal", "-wal", "-shm")


def store_state(folder: Path) -> Literal["current", "missing", "older", "damaged"]:
    """Return the state of the folder's store. Raise an InputError if it is newer than the installed MLflow."""
    path = folder / DATABASE
    if not path.exists():
        return "missing"
    try:
        with closing(sqlite3.connect(path, timeout=30)) as db:
            versioned = db.execute("SELECT name FROM sqlite_master WHERE name = 'alembic_version'").fetchone()
            if not versioned or db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                return "damaged"
            found = [revision for (revision,) in db.execute("SELECT version_num FROM alembic_version")]
    except sqlite3.OperationalError as error:
        raise InputError(f"{path}: cannot be opened ({error})") from None
    except sqlite3.DatabaseError:
        return "damaged"
    migrations = ScriptDirectory(str(files("mlflow.store") / "db_migrations"))
    if unknown := set(found) - {script.revision for script in migrations.walk_revisions()}:
        raise InputError(
            f"{path}: has a newer schema ({unknown.pop()}) than MLflow {mlflow.__version__} knows. Upgrade MLflow; "
            "or move the file away, and `mmal sync` makes a new one from the ledger."
        )
    return "current" if found == migrations.get_heads() else "older"


def _new_draft(folder: Path) -> Path:
    for leftover in folder.glob(f"{_DRAFT}*"):
        leftover.unlink()
    return folder / _DRAFT


def _upgrade(folder: Path) -> bool:
    """Upgrade the store, which keeps what users have added in the UI. Return whether MLflow could do it."""
    draft = _new_draft(folder)
    with closing(sqlite3.connect(folder / DATABASE, timeout=30)) as old, closing(sqlite3.connect(draft)) as copy:
        old.backup(copy)
    try:
        mlflow.db.commands.main(["upgrade", local_uri(folder, _DRAFT)], standalone_mode=False)
    except Exception:  # a migration lets through whatever its statements raise
        return False
    draft.replace(folder / DATABASE)
    return True


def ensure_current_schema(folder: Path) -> str | None:
    """Create, upgrade or rebuild the store. Return a notice if there was one with another schema."""
    state, path = store_state(folder), folder / DATABASE
    if state == "current":
        return None
    if state == "older" and _upgrade(folder):
        return f"{path}: upgraded to the schema of MLflow {mlflow.__version__}."
    draft, notice = _new_draft(folder), None
    mlflow.MlflowClient(local_uri(folder, _DRAFT)).get_experiment("0")
    if state != "missing":
        backups = (folder / f"{DATABASE}.old-{number}" for number in itertools.count(1))
        kept = next(backup for backup in backups if not backup.exists())
        path.replace(kept)
        notice = f"{path}: MLflow cannot use it, so it is rebuilt from the ledger. The old one is now {kept.name}."
    for suffix in _SIDE_FILES:  # they would be taken for the new store's
        Path(f"{path}{suffix}").unlink(missing_ok=True)
    draft.replace(path)
    return notice
