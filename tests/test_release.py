"""What users made with release 0.1 goes on working."""

import hashlib
import json
import shutil
from functools import partial

import pandas as pd
import pytest
import typer

from experiments.campaign.spec import BUNDLED
from experiments.cli.main import app
from mmal import CampaignResult, open_campaign
from tests.cli import invoke, invoke_json
from tests.support import (
    RELEASE,
    ROOT,
    assert_mirrored_once,
    environment,
    file_contents,
    mmal_json,
    outputs,
    planned,
    query,
    released,
)
from tuning.search.race import Race

NO_TUNER = "from tuning.search import race; race.Race.ask = None"
CONTESTANTS = 7


def jobs(folder):
    """Return the jobs in the columns that the release had, without the keys of job and target, which are migrated."""
    return {(row[1], *row[3:18]) for row in query(folder / "ledger.db", "SELECT * FROM jobs")}


def mlflow_ids(folder):
    """Return the ids of MLflow's runs, deleted ones too, except the contestants', which the release did not have."""
    select = "SELECT run_uuid, lifecycle_stage FROM runs JOIN tags USING (run_uuid) WHERE key = 'phase'"
    return set(query(folder / "mlflow.db", f"{select} AND value != 'contestant'"))


def test_the_pinned_files_are_unchanged():
    files = sorted((str(name), data) for name, data in file_contents(RELEASE).items() if name.suffix != ".pyc")
    assert hashlib.sha256(repr(files).encode()).hexdigest()[:16] == "a9190de12d016423"


def test_every_command_keeps_its_flags():
    commands = typer.main.get_command(app).commands
    for name, flags in json.loads((RELEASE / "commands.json").read_text()).items():
        assert set(flags) <= {
            flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)
        }


def test_the_defaults_of_a_tuning_are_those_of_a_migrated_release():
    """Other defaults would make released folders tune again. The pinned campaign cannot show it: it has a batch."""
    stored = {"runs": 400, "batch": 8, "sampler": "auto"}
    assert planned(BUNDLED["demo"]).record.tuning.model_dump(exclude_defaults=True) == stored


@pytest.mark.slow
def test_a_finished_folder_computes_nothing_even_after_every_source_file_is_edited(tmp_path, monkeypatch):
    folder = released(tmp_path, "finished")
    before = outputs(folder), jobs(folder), mlflow_ids(folder)
    ranking = CampaignResult(folder).ranking
    for package in ("experiments", "tuning", "mmal_core"):
        for path in shutil.copytree(ROOT / package, tmp_path / "edited" / package).rglob("*.py"):
            path.write_text(path.read_text() + "# A comment.\n")
    monkeypatch.setattr(Race, "ask", None)
    command, edited = ["run", "plan.yaml", "--out", folder], environment(PYTHONPATH=tmp_path / "edited")
    for run in (partial(invoke_json, mlflow=True), partial(mmal_json, env=edited, first=NO_TUNER)):
        done = run(*command, cwd=tmp_path)
        assert (done["runs"], done["computed"], done["edition"], done["mlflow_complete"]) == (308, 0, 1, True)
        assert (outputs(folder), jobs(folder), mlflow_ids(folder)) == before
        pd.testing.assert_frame_equal(CampaignResult(folder).ranking.iloc[:, : ranking.shape[1]], ranking, rtol=1e-9)
    assert len(set(query(folder / "ledger.db", "SELECT versions FROM starts"))) == 3  # so the edited source did run
    assert invoke_json("verify", folder, "--sample", 1)["recorded_versions"]["mmal"].startswith("0.1.0+")


@pytest.mark.slow
def test_a_finished_folder_verifies_and_syncs_as_it_is(tmp_path):
    folder = released(tmp_path, "finished")
    ledger = (folder / "ledger.db").read_bytes()
    assert "Reran 308 of 308 jobs: 0 differ" in invoke("verify", folder, "--all").stdout
    assert invoke_json("sync", folder) == {"added": CONTESTANTS}
    runs = assert_mirrored_once(folder)
    assert all("deviation" in run.data.metrics for run in runs if run.data.tags["phase"] == "comparison")
    assert (folder / "ledger.db").read_bytes() == ledger


@pytest.mark.slow
def test_opening_a_finished_folder_makes_the_data_files_that_it_lacks(tmp_path):
    folder = released(tmp_path, "finished")
    (folder / "report.html").touch()  # the pinned folder comes without, and a missing one is made again
    ledger, result = (folder / "ledger.db").read_bytes(), open_campaign(folder)
    assert len(result.trials) == len(query(folder / "ledger.db", "SELECT * FROM trials"))
    last = result.curves.groupby(["algorithm", "setting", "instance", "seed"]).last()
    assert list(last["value"]) == pytest.approx(list(result.runs["value"]))
    assert list(last["seconds"]) == pytest.approx(list(result.runs["seconds"]), abs=2e-6)
    assert result.ablation.empty
    assert (folder / "ledger.db").read_bytes() == ledger


@pytest.mark.slow
def test_more_seeds_add_only_comparison_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(Race, "ask", None)
    folder = released(tmp_path, "finished")
    (tuned, _, runs), before = outputs(folder), jobs(folder)
    (tmp_path / "plan.yaml").write_text((tmp_path / "plan.yaml").read_text().replace("seeds: 2", "seeds: 3"))
    assert invoke_json("run", tmp_path / "plan.yaml", "--out", folder, mlflow=True)["computed"] == 7 * 3
    assert before < jobs(folder)
    assert outputs(folder)[0] == tuned
    assert {run["value"] for run in runs} < {run["value"] for run in outputs(folder)[2]}
    assert_mirrored_once(folder)


@pytest.mark.slow
def test_a_killed_folder_goes_on_from_the_runs_that_it_has(tmp_path):
    folder = released(tmp_path, "killed")
    before, logged = jobs(folder), mlflow_ids(folder)
    done = invoke("run", tmp_path / "plan.yaml", "--out", folder, mlflow=True)
    assert done.stderr.count("the tuner has changed") == 3
    assert before < jobs(folder)
    tunings = CampaignResult(folder).trials.groupby("algorithm")["runs"].sum()
    assert tunings.max() <= 90
    assert tunings.sum() == query(folder / "ledger.db", "SELECT count(*) FROM jobs WHERE seed % 2")[0][0]
    defaults = (
        [run["value"] for run in outputs(place)[2] if run["setting"] == "default"]
        for place in (folder, released(tmp_path, "finished"))
    )
    assert next(defaults) == next(defaults) != []
    assert logged < mlflow_ids(folder)
    assert len(assert_mirrored_once(folder)) == len(mlflow_ids(folder)) + CONTESTANTS
