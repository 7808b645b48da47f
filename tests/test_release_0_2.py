"""What users made with release 0.2 goes on working."""

import hashlib
import json
import shutil
import sqlite3
import tarfile
from contextlib import closing

import pytest
import typer

from experiments.cli.main import app
from tests.cli import invoke, invoke_json
from tests.in_process import run_here
from tests.support import DATA, assert_mirrored_once, file_contents, outputs, query
from tuning.ledger.ledger import Ledger

RELEASE = DATA / "release-0.2"
CAMPAIGNS = {"campaign": "plan.yaml", "scenario": "scenario/scenario.txt"}


@pytest.fixture
def home(tmp_path):
    shutil.copytree(RELEASE / "campaign", tmp_path, dirs_exist_ok=True)
    for name in ("finished", "killed"):
        with tarfile.open(RELEASE / f"{name}.tar.xz") as archive:
            archive.extractall(tmp_path, filter="data")
    return tmp_path


def jobs(folder):
    """Return the jobs in the columns that the release had, without their keys, which are migrated."""
    return {row[1:21] for row in query(folder / "ledger.db", "SELECT * FROM jobs")}


def mlflow_ids(folder):
    return set(query(folder / "mlflow.db", "SELECT run_uuid FROM runs"))


def test_the_pinned_files_are_unchanged():
    files = sorted((str(name), data) for name, data in file_contents(RELEASE).items() if name.suffix != ".pyc")
    assert hashlib.sha256(repr(files).encode()).hexdigest()[:16] == "92fa58fcb57ebdb8"


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in json.loads((RELEASE / "commands.json").read_text()).items():
        kept = {flag for item in commands[name].params for flag in (*item.opts, *item.secondary_opts)}
        assert set(flags) - {"--page", "--no-page"} <= kept  # those two were hidden, and for `CampaignResult` alone


@pytest.mark.slow
@pytest.mark.parametrize("name", CAMPAIGNS)
def test_a_finished_folder_keeps_its_results_and_says_that_the_files_its_runs_read_are_unknown(home, name):
    folder = home / "finished" / name
    before = outputs(folder), jobs(folder), mlflow_ids(folder)
    output = invoke("run", home / CAMPAIGNS[name], "--out", folder, mlflow=True).stdout
    assert ", 0 of them new." in output
    assert "runs read is not known" in output
    assert (outputs(folder), jobs(folder), mlflow_ids(folder)) == before
    assert_mirrored_once(folder)
    checked = invoke_json("verify", folder, "--all")
    assert (checked["rerun"] + checked["timed"], checked["differences"]) == (len(before[1]), [])


@pytest.mark.slow
@pytest.mark.parametrize("name", CAMPAIGNS)
def test_a_killed_folder_goes_on_from_its_runs(home, name):
    folder = home / "killed" / name
    before, logged = jobs(folder), mlflow_ids(folder)
    invoke("run", home / CAMPAIGNS[name], "--out", folder, mlflow=True)
    assert set() < before < jobs(folder)
    defaults = (
        [run for run in outputs(each)[2] if run["setting"] == "default"] for each in (folder, home / "finished" / name)
    )
    assert next(defaults) == next(defaults)
    assert logged <= mlflow_ids(folder)
    assert len(logged & {(run.info.run_id,) for run in assert_mirrored_once(folder)}) >= len(logged) / 2


@pytest.mark.parametrize(
    ("column", "value", "outdated"),
    [
        ("log", "$ runner\nsolver 1.0\n1000\n0.3", True),
        ("log", "$ runner\n1000\n0.3", True),
        ("params", json.dumps({"x": 1, "mode": "'a b'"}), True),
        ("log", "$ runner\nsolver 1.0\n1000", False),
    ],
)
def test_a_scenario_that_the_release_called_or_read_wrongly_is_run_again(home, column, value, outdated):
    folder = home / "finished" / "scenario"
    with closing(sqlite3.connect(folder / "ledger.db")) as db, db:
        db.execute(f"UPDATE jobs SET {column} = ? WHERE rowid = 1", [value])
    with closing(Ledger(folder)) as ledger:
        (runner,) = ledger.campaign().algorithms.values()
        assert bool(ledger.jobs.inputs.generation(runner.target_key)) == outdated


@pytest.mark.slow
def test_a_scenario_that_the_release_read_wrongly_gets_a_new_edition_with_that_reason(home):
    with closing(sqlite3.connect(home / "finished" / "scenario" / "ledger.db")) as db, db:
        db.execute("UPDATE jobs SET log = ? WHERE rowid = 1", ["$ runner\nsolver\n1\n2"])
    done = run_here(home / CAMPAIGNS["scenario"], home / "finished" / "scenario")
    (change,) = done.changes
    assert change.startswith("algorithms.target-runner: ")
    assert "as irace does" in change
    assert (done.edition, done.status.computed) == (2, done.status.done)
