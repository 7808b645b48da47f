"""Creation and upgrade of a store's working copy, which opens only under the installed MLflow's exact schema."""

import sqlite3
from contextlib import closing
from importlib.resources import files
from typing import Literal

import mlflow
import mlflow.db
from alembic.script import ScriptDirectory

from mmal_core.common.errors import InputError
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


def ensure_current_schema(store: Store) -> State:
    """Create, upgrade or rebuild the working copy, and return its former state. A failed upgrade counts as damage."""
    if (state := store_state(store)) == "older":
        try:
            mlflow.db.commands.main(["upgrade", store.uri], standalone_mode=False)
        except Exception:  # a migration lets through whatever its statements raise
            state = "damaged"
    if state in ("missing", "damaged"):
        for file in store.copy.parent.glob(f"{store.copy.name}*"):
            file.unlink()
        mlflow.MlflowClient(store.uri).get_experiment("0")
    return state
