"""Creation and upgrade of a store's working copy, which opens only under the installed MLflow's exact schema."""

import shutil
import sqlite3
from contextlib import closing, suppress
from importlib.resources import files
from typing import Literal

import mlflow
import mlflow.db
from alembic.script import ScriptDirectory

from mmal_core.common.cache_root import cache_root
from mmal_core.common.errors import InputError
from mmal_core.common.files import atomic_write
from tuning.tracking.destination import artifact_files
from tuning.tracking.notes_backup import load_notes, restore_notes
from tuning.tracking.store import Store

State = Literal["current", "missing", "older", "damaged"]


def store_state(store: Store) -> State:
    """Return the state of the working copy. Raise an InputError if it is newer than the installed MLflow."""
    if not store.copy.exists():
        return "missing"
    try:
        with closing(store.connect()) as db:
            versioned = db.execute("SELECT name FROM sqlite_master WHERE name = 'alembic_version'").fetchone()
            if not versioned or db.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                return "damaged"
            found = [revision for (revision,) in db.execute("SELECT version_num FROM alembic_version")]
            db.execute("PRAGMA journal_mode = DELETE")
    except sqlite3.OperationalError as error:
        raise InputError(f"{store.original}: cannot be opened ({error})") from None
    except sqlite3.DatabaseError:
        return "damaged"
    migrations = ScriptDirectory(str(files("mlflow.store") / "db_migrations"))
    if unknown := set(found) - {script.revision for script in migrations.walk_revisions()}:
        raise InputError(
            f"{store.original}: has a newer schema ({unknown.pop()}) than MLflow {mlflow.__version__} knows. "
            "Upgrade MLflow; or move the file away, and `mmal sync` makes a new one from the ledger."
        )
    return "current" if found == migrations.get_heads() else "older"


def _create(store: Store) -> None:
    """Create the working copy from a cached empty store, since MLflow takes seconds to run all its migrations."""
    empty = cache_root() / f"mlflow-{mlflow.__version__}.db"
    with suppress(OSError):
        shutil.copyfile(empty, store.copy)
    if store_state(store) != "current":
        store.copy.unlink(missing_ok=True)
        mlflow.MlflowClient(store.uri).get_experiment("0")
        with suppress(OSError), atomic_write(empty) as path:
            shutil.copyfile(store.copy, path)
    with closing(store.connect()) as db, db:
        db.execute("UPDATE experiments SET artifact_location = ?", [f"{artifact_files(store.folder)}/0"])


def ensure_current_schema(store: Store) -> State:
    """Create, upgrade or rebuild the working copy, and return its former state. A failed upgrade counts as damage."""
    if (state := store_state(store)) == "older":
        try:
            mlflow.db.commands.main(["upgrade", store.uri], standalone_mode=False)
        except Exception:  # a migration lets through whatever its statements raise
            state = "damaged"
    if state in ("missing", "damaged"):
        notes = load_notes(store)
        for file in store.copy.parent.glob(f"{store.copy.name}*"):
            file.unlink()
        _create(store)
        restore_notes(store, notes)
    return state
