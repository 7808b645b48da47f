"""Plain SQL must write what MLflow's client does, and no single run may stop the mirror."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from experiments.analysis import results as analysis
from experiments.analysis.summaries import summaries
from tests.cli import invoke
from tests.support import (
    FORMAT_5,
    ROOT,
    assert_mirrored_once,
    everything_in,
    format_5_folder,
    mlflow_runs,
    query,
    released,
    store_in_place,
)
from tests.tuning.tracking.stores import fill, new_folder, open_client, open_mirror
from tuning.ledger.ledger import Ledger
from tuning.tracking import mirror as mirrors
from tuning.tracking.content import RunContent
from tuning.tracking.destination import artifact_root
from tuning.tracking.limits import fit_to_limits
from tuning.tracking.sqlite_writer import is_known_schema
from tuning.tracking.views import run_filters, view_tag


def rows_by_table(folder):
    """Return every table's rows, with each run's key in place of its id and without the times of writing."""
    store = folder / "mlflow.db"
    keys = dict(query(store, "SELECT run_uuid, value FROM tags WHERE key = 'mlflow.mmal.key'"))

    def neutral(cell):
        if isinstance(cell, str):
            return "/".join(keys.get(part, part) for part in cell.replace(artifact_root(folder), "").split("/"))
        return "a time" if isinstance(cell, int) and cell > 1e12 else cell

    tables = [name for (name,) in query(store, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    tables = [name for name in tables if "mmal" not in name]  # the client writes artifacts as files
    rows = {table: query(store, f'SELECT * FROM "{table}"') for table in tables}
    return {table: sorted(repr(tuple(map(neutral, row))) for row in found) for table, found in rows.items()}


def ranked_runs(folder):
    runs = (
        run for run in mlflow_runs(store_in_place(folder).uri) if run.data.tags["phase"] in ("contestant", "summary")
    )
    return {(run.data.tags["phase"], run.data.tags["algorithm"], run.data.tags["setting"]): run for run in runs}


def test_the_installed_mlflow_gets_the_fast_writer(empty_store):
    assert is_known_schema(store_in_place(empty_store.parent))


def test_a_migration_of_other_tables_leaves_the_fast_writer_on(empty_store, tmp_path):
    with closing(sqlite3.connect(shutil.copy(empty_store, tmp_path))) as db, db:
        db.execute("ALTER TABLE endpoints ADD COLUMN novelty TEXT")
        db.execute("UPDATE alembic_version SET version_num = '0123456789ab'")
    assert is_known_schema(store_in_place(tmp_path))


def test_pip_may_choose_no_later_minor_version_of_mlflow_than_the_tested_one():
    major, minor = re.search(r"(?m)^mlflow==(\d+)\.(\d+)", (ROOT / "constraints.txt").read_text()).groups()
    assert (
        re.search(r'"mlflow>=[\d.]+,<([\d.]+)"', (ROOT / "pyproject.toml").read_text())[1]
        == f"{major}.{int(minor) + 1}"
    )


def test_plain_sql_writes_what_the_client_does(finished, empty_store, tmp_path, monkeypatch):
    from mlflow import MlflowClient

    by_sql, by_client = (new_folder(tmp_path / name, finished, empty_store) for name in ("sql", "client"))
    with monkeypatch.context() as patched:
        patched.delattr(MlflowClient, "create_run")
        assert fill(by_sql, finished / "report" / "figures") == []
    monkeypatch.setattr(mirrors, "is_known_schema", lambda _: False)
    assert fill(by_client, finished / "report" / "figures") == []
    assert everything_in(store_in_place(by_sql).uri) == everything_in(store_in_place(by_client).uri)
    assert rows_by_table(by_sql) == rows_by_table(by_client)
    client, (run, *_) = open_client(by_sql), assert_mirrored_once(by_sql)
    client.log_metric(run.info.run_id, "seconds", -1, step=1)
    client.delete_run(run.info.run_id)
    assert client.get_run(run.info.run_id).data.metrics["seconds"] == -1


def test_contestants_of_a_release_that_ranked_duplicates_get_the_new_numbers(
    reviewed, empty_store, tmp_path, monkeypatch
):
    folder = new_folder(tmp_path / "out", reviewed, empty_store)
    with monkeypatch.context() as release:
        release.setattr(analysis, "_find_duplicates", lambda *_: {})
        with closing(Ledger(folder, write=True)) as ledger:
            ledger.set_note("summaries", summaries(analysis.load_results(ledger.edition(), folder)))
        fill(folder)
    before = ranked_runs(folder)
    open_client(folder).set_tag(before["contestant", "slow", "default"].info.run_id, "mlflow.note.content", "Checked.")
    fill(folder)
    after, expected = ranked_runs(folder), ranked_runs(reviewed)
    assert before.keys() - after.keys() == {("contestant", "sa", "tuned")}
    assert {key: run.data.metrics for key, run in after.items()} == {k: run.data.metrics for k, run in expected.items()}
    assert any(run.data.metrics != before[key].data.metrics for key, run in after.items())
    assert all(run.info.run_id == before[key].info.run_id for key, run in after.items())
    assert after["contestant", "slow", "default"].data.tags["mlflow.note.content"] == "Checked."


def test_the_runs_of_a_migrated_ledger_keep_their_keys(empty_store, tmp_path):
    shutil.copy(empty_store, format_5_folder(tmp_path))
    fill(tmp_path)
    keys = query(tmp_path / "mlflow.db", "SELECT value FROM tags WHERE key = 'mlflow.mmal.key' ORDER BY 1")
    assert [key for (key,) in keys] == (FORMAT_5 / "mlflow-keys.txt").read_text().split()


@pytest.mark.slow
def test_a_schema_that_is_not_known_is_left_to_the_client(finished, empty_store, tmp_path):
    folder = new_folder(tmp_path / "out", finished, empty_store)
    with closing(sqlite3.connect(folder / "mlflow.db")) as db:
        db.execute("ALTER TABLE runs ADD COLUMN novelty TEXT")
    assert "slower client" in invoke("sync", folder).stderr
    ids = [run.info.run_id for run in assert_mirrored_once(folder)]
    assert len({run_id[:8] for run_id in ids}) == len(ids) > 10  # those of plain SQL begin alike


def test_names_and_values_that_are_too_long_for_mlflow_are_shortened(finished, empty_store, tmp_path, writer):
    long = "x" * 9000
    odd = RunContent("1", long, 9.0, {"error": long + "\0"}, {long: long, "a b$": "1", "a_b_": "2", "..": "3"}, {})
    many = RunContent("2", long + "y", 9.0, {}, {f"p{n}": "" for n in range(150)}, {"bad": float("inf"), "good": 1})
    folder = new_folder(tmp_path / "out", finished, empty_store)
    with open_mirror(folder, warnings := []) as mirror:
        mirror._write([odd, replace(many, series={"long": [(step, 1.0) for step in range(1200)]})])
        assert (mirror.added, mirror.refused) == (2, 0)
    first, second = sorted(mlflow_runs(store_in_place(folder).uri), key=lambda run: len(run.data.params))
    assert first.info.run_name != second.info.run_name
    assert first.data.params == fit_to_limits(odd, lambda *_: None).params
    assert (len(first.data.params), len(second.data.params), second.data.metrics) == (4, 150, {"good": 1, "long": 1})
    assert any("250 letters in a run's name" in words for words in warnings)


def test_a_view_that_is_too_long_is_left_out(finished, empty_store, tmp_path):
    folder = new_folder(tmp_path / "out", finished, empty_store)
    with open_mirror(folder, warnings := []) as mirror:
        mirror._save_views({view_tag("long"): "x" * 30_000, view_tag("short"): "{}"})
    tags = open_client(folder).get_experiment("1").tags
    assert (view_tag("long") in tags, tags[view_tag("short")]) == (False, "{}")
    assert "a view is left out" in warnings[0]


def test_artifacts_that_fail_are_skipped_and_tried_again(finished, empty_store, tmp_path, monkeypatch):
    monkeypatch.setattr(mirrors, "is_known_schema", lambda _: False)
    folder = new_folder(tmp_path / "out", finished, empty_store)
    (folder / "artifacts").write_text("a file in the folder's place")
    assert "could not store solutions.json" in fill(folder)[0]
    assert_mirrored_once(folder)
    (folder / "artifacts").unlink()
    assert fill(folder) == []
    files = list(folder.glob("artifacts/*/artifacts/solutions.json"))
    assert len(files) == 20
    assert all(json.loads(file.read_text())["solutions"] for file in files)
    assert not any("mlflow.mmal.lacking" in run.data.tags for run in assert_mirrored_once(folder))


@pytest.mark.parametrize("name", ["plain", "o'clock", 'a "b" and c', "back\\slash`", "轿车 100%"])
def test_a_contestants_filter_finds_its_runs_whatever_its_name(name, finished, empty_store, tmp_path):
    folder = new_folder(tmp_path / "out", finished, empty_store)
    tags = [{"phase": "comparison", "setting": "default", "algorithm": label} for label in (name, name + "s")]
    with open_mirror(folder, []) as mirror:
        mirror._write([RunContent(str(number), "run", 9.0, some, {}, {}) for number, some in enumerate(tags)])
    found = open_client(folder).search_runs(["1"], run_filters(mirror._campaign, name, "default")["its runs"])
    assert [run.data.tags["algorithm"] for run in found] == [name]


def test_the_store_has_statistics_for_sorting(finished, tmp_path):
    counted = "SELECT CAST(stat AS INTEGER) FROM sqlite_stat1 WHERE tbl = 'runs'"
    (runs,) = query(finished / "mlflow.db", "SELECT count(*) FROM runs")
    assert query(finished / "mlflow.db", counted) == [runs]
    folder = released(tmp_path, "finished")
    assert query(folder / "mlflow.db", counted) == []
    store_in_place(folder).update_statistics()
    assert query(folder / "mlflow.db", counted) == [(126,)]


def test_a_moved_stores_artifacts_stand_beside_a_users_own(finished, empty_store, tmp_path):
    fill(first := new_folder(tmp_path / "first", finished, empty_store))
    client = open_client(folder := first.rename(tmp_path / "moved"))
    run = next(run for run in assert_mirrored_once(folder) if "seed" in run.data.tags).info.run_id
    client.log_text(run, "Checked.", "notes/first.txt")
    assert [(file.path, file.is_dir) for file in client.list_artifacts(run)] == [
        ("front.html", False),
        ("notes", True),
        ("solutions.json", False),
    ]
    (copy := tmp_path / "copy").mkdir()
    client.download_artifacts(run, "", str(copy))
    assert (copy / "notes" / "first.txt").read_text() == "Checked."
    assert json.loads((copy / "solutions.json").read_text())["solutions"]
    assert not first.exists()
