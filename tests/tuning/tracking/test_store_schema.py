"""Folders whose MLflow store has another schema."""

import re
import sqlite3
from contextlib import closing
from importlib.resources import files

import pytest
from alembic.script import ScriptDirectory

from tests.cli import invoke, invoke_json
from tests.support import assert_mirrored_once, outputs, query, released, store_in_place
from tuning.tracking.store_schema import ensure_current_schema, store_state

RUNS = 133


def revisions():
    """Return the revisions of MLflow's schema, the newest first."""
    return [
        script.revision for script in ScriptDirectory(str(files("mlflow.store") / "db_migrations")).walk_revisions()
    ]


def stamp(folder, revision):
    with closing(sqlite3.connect(folder / "mlflow.db")) as db, db:
        db.execute("UPDATE alembic_version SET version_num = ?", [revision])


def make_older_store(folder):
    """Replace the store by one as an earlier MLflow made it, with only the migrations up to its day."""
    import sqlalchemy
    from alembic import command
    from mlflow.store.db.utils import _get_alembic_config
    from mlflow.store.tracking.dbmodels.initial_models import Base

    (folder / "mlflow.db").unlink()
    engine, config = (
        sqlalchemy.create_engine(store_in_place(folder).uri),
        _get_alembic_config(store_in_place(folder).uri),
    )
    Base.metadata.create_all(engine)
    with engine.begin() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, revisions()[10])
        connection.exec_driver_sql(
            "INSERT INTO experiments (name, artifact_location, lifecycle_stage) VALUES ('notes', '', 'active')"
        )
    engine.dispose()


@pytest.mark.slow
def test_an_older_store_is_upgraded_and_keeps_what_it_has(tmp_path):
    make_older_store(folder := released(tmp_path, "finished"))
    done = invoke("sync", folder)
    assert "upgraded to the schema of MLflow" in done.stderr
    assert ("notes",) in query(folder / "mlflow.db", "SELECT name FROM experiments")
    assert_mirrored_once(folder)
    assert [path.name for path in folder.glob("*mlflow.db*")] == ["mlflow.db"]


@pytest.mark.slow
def test_a_store_that_cannot_be_upgraded_is_rebuilt_and_the_old_file_is_kept(tmp_path):
    stamp(folder := released(tmp_path, "finished"), revisions()[-1])  # its tables are there already
    old = (folder / "mlflow.db").read_bytes()
    done = invoke("run", tmp_path / "plan.yaml", "--out", folder, mlflow=True)
    assert re.search(r"rebuilt.*mlflow\.db\.old-1", done.stderr)
    assert (folder / "mlflow.db.old-1").read_bytes() == old
    assert len(assert_mirrored_once(folder)) == RUNS


@pytest.mark.slow
def test_a_damaged_store_is_rebuilt(tmp_path):
    store = (folder := released(tmp_path, "finished")) / "mlflow.db"
    ensure_current_schema(store_in_place(folder))
    whole, ((page,),) = store.read_bytes(), query(store, "SELECT rootpage FROM sqlite_master WHERE name = 'metrics'")
    assert store_state(store_in_place(folder)) == "current"
    one_page = whole[: 4096 * (page - 1)] + b"\xff" * 4096 + whole[4096 * page :]
    for damaged in (b"", b"no database " * 100, whole[: len(whole) // 2], one_page):
        store.write_bytes(damaged)
        assert store_state(store_in_place(folder)) == "damaged"
    assert invoke_json("sync", folder) == {"added": RUNS}


@pytest.mark.slow
def test_a_newer_store_is_refused_and_left_unchanged(tmp_path):
    stamp(folder := released(tmp_path, "finished"), "0123456789ab")
    store, results = (folder / "mlflow.db").read_bytes(), outputs(folder)
    for command, code in ((["sync"], 2), (["ui"], 2), (["run", tmp_path / "plan.yaml", "--out"], 0)):
        said = invoke(*command, folder, code=code, mlflow=True).stderr
        assert "mlflow.db: has a newer schema (0123456789ab) than MLflow" in said
    assert ((folder / "mlflow.db").read_bytes(), outputs(folder)) == (store, results)
