"""A folder keeps every campaign that finished in it."""

import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from unittest.mock import Mock

import pytest
import yaml

import mmal as api
from mmal_core.algorithms.registry import ALGORITHMS
from tests.cli import invoke, invoke_json
from tests.support import assert_mirrored_once, file_contents, mmal, outputs, query, write_campaign
from tuning.driver import Driver

pytestmark = pytest.mark.slow
PLUGIN = """
def search(problem, rng, tries=2):
    for _ in range(tries):
        problem.evaluate(rng.permutation(problem.units))
"""
MINE = {"use": "mine.py:search", "space": {"tries": {"low": 1, "high": 99}}}
FIRST = {
    "name": "days",
    "budget": {"evaluations": 300},
    "instances": {"train": "stoppage/PL[12]", "test": ["stoppage/PS1", "day.yaml"]},
    "algorithms": {"sa": {}, "twin": {"use": "sa"}, "mine": MINE},
    "tuning": {"runs": 20, "batch": 4},
    "comparison": {"seeds": 2},
}
DAY = "objectives: setups\nmodels: [{name: A, demand: 4}, {name: B, demand: %d}]\n"


def result_files(folder):
    files = file_contents(folder)
    return {
        name: files[name]
        for name in files
        if name.parts[0] in ("report", "report.html", "runs.csv", "solutions.jsonl", "tuned.yaml")
    }


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Run two editions into `out`, the second on Ray and with every file edited. `first` is a copy from between."""
    home = tmp_path_factory.mktemp("editions")
    (home / "mine.py").write_text(PLUGIN)
    (home / "day.yaml").write_text(DAY % 3)
    assert "edition" not in invoke("run", write_campaign(home, FIRST), "--out", "out", cwd=home, mlflow=True).stderr
    shutil.copytree(home / "out", home / "first")
    (home / "mine.py").write_text(PLUGIN.replace("range(tries)", "range(100 - tries)"))
    (home / "day.yaml").write_text(DAY % 5)
    done = mmal("run", write_campaign(home, FIRST, tuning={"runs": 30, "batch": 4}), "--out", "out", cwd=home)
    (home / "runs.csv").write_text("The user's own.")
    (home / "said.txt").write_text(done.stderr + done.stdout)
    return home


def test_the_command_and_the_report_list_the_changes_of_a_new_edition(home):
    said, page = (home / "said.txt").read_text(), (home / "out" / "report.html").read_text()
    assert said.startswith("This campaign will be edition 2 of out.")
    for change in (
        "instances.test: other content in day",
        "algorithms.mine: other content in mine.py",
        "tuning.runs: was 20, now [20, 30]",
    ):
        assert change in said
        assert change in page
    assert "mmal report out --edition 1 --out OTHER" in said
    assert "days, edition 2:" in said
    assert_mirrored_once(home / "out")


def test_an_earlier_edition_is_exported_with_all_its_files(home, tmp_path):
    before = file_contents(home / "out")
    invoke("report", home / "out", "--out", other := tmp_path / "new" / "other")
    assert result_files(other) == result_files(home / "out")
    invoke("report", home / "out", "--edition", 1, "--out", other)
    assert file_contents(home / "out") == before
    assert result_files(other) == result_files(home / "first") != result_files(home / "out")
    assert api.open_campaign(other).tuned["mine"] != api.open_campaign(home / "out").tuned["mine"]
    lines = map(json.loads, outputs(other)[1].splitlines())
    run = next(run for run in lines if (run["algorithm"], run["setting"], run["instance"]) == ("mine", "tuned", "day"))
    day = other / yaml.safe_load((other / "campaign.yaml").read_text())["instances"]["test"][1]
    options = ["--algorithm", "mine", "--params", other / "tuned.yaml", "--evaluations", 300, "--seed", run["seed"]]
    assert invoke_json("solve", day, *options)["solutions"] == run["solutions"]

    again = shutil.copytree(home / "out", tmp_path / "again")
    done = invoke_json("run", other / "campaign.yaml", "--out", again)
    assert (done["edition"], done["computed"]) == (3, 0)
    assert outputs(again)[1:] == outputs(home / "first")[1:]


def test_running_the_resolved_campaign_starts_no_new_edition(home, tmp_path, monkeypatch):
    out = shutil.copytree(home / "out", tmp_path / "out")
    monkeypatch.setattr("experiments.running.runner.summaries", None)  # computed again, they could be other floats
    done = invoke_json("run", home / "out" / "campaign.yaml", "--out", out, mlflow=True)
    assert query(out / "mlflow.db", "SELECT count(*) FROM runs") == query(
        home / "out/mlflow.db", "SELECT count(*) FROM runs"
    )
    assert (done["edition"], done["computed"]) == (2, 0)
    assert result_files(out) == result_files(home / "out")


def test_a_renamed_campaign_keeps_one_mlflow_experiment(home, tmp_path):
    out = shutil.copytree(home / "out", tmp_path / "out")
    (renamed := home / "renamed.yaml").write_text((home / "plan.yaml").read_text().replace("name: days", "name: other"))
    assert invoke_json("run", renamed, "--out", out, mlflow=True)["changes"] == ['name: was "days", now "other"']
    assert_mirrored_once(out)


def test_labels_of_one_algorithm_share_their_tuning(home):
    tuned = api.open_campaign(home / "out").tuned
    assert tuned["sa"] == tuned["twin"]


def test_a_raised_revision_is_announced_with_its_cost_and_redoes_only_its_jobs(home, tmp_path, monkeypatch):
    out = shutil.copytree(home / "out", tmp_path / "out")
    notice = re.compile(r"sa has changed.*revision 1 to revision 2\n.* 38 new runs")
    before = file_contents(out)
    assert (
        "114 runs (ten short runs count as one), 0 of them new"
        in invoke("run", home / "plan.yaml", "--out", out, "--dry-run").stdout
    )
    monkeypatch.setitem(ALGORITHMS, "sa", replace(ALGORITHMS["sa"], revision=2))
    dry = invoke("run", home / "plan.yaml", "--out", out, "--dry-run", "--json")
    assert notice.search(dry.stderr)
    assert [json.loads(dry.stdout)[key] for key in ("runs", "new_runs", "edition")] == [114, 38, 3]
    assert file_contents(out) == before
    done = invoke("run", home / "plan.yaml", "--out", out, "--json")
    assert notice.search(done.stderr)
    assert 25 < json.loads(done.stdout)["computed"] <= 38 + 36  # its 40 short runs count as 4
    found = invoke_json("verify", out, "--all")
    assert found["superseded"] > 25
    assert (found["rerun"] + found["superseded"], found["differences"]) == (found["jobs"], [])


def test_an_interrupted_campaign_leaves_the_latest_edition_intact(home, tmp_path, monkeypatch):
    out = shutil.copytree(home / "out", tmp_path / "out")
    monkeypatch.setattr(Driver, "run", Mock(side_effect=KeyboardInterrupt))
    changed = write_campaign(tmp_path, FIRST, algorithms={"ga": {}}, instances={"test": "stoppage/PS2"}, tuning=None)
    invoke("run", changed, "--out", out, code=130)
    assert (out / "campaign.yaml").read_text() == (home / "out" / "campaign.yaml").read_text()
    (out / "tuned.yaml").unlink()
    assert re.search("Provisional.*give --edition 2", invoke("report", out).stderr)
    assert not (out / "tuned.yaml").exists()
    invoke("report", out, "--edition", 2)
    assert result_files(out) == result_files(home / "out")


def test_a_ledger_that_a_crash_left_with_a_journal_is_read(home, tmp_path):
    shutil.copy(home / "out" / "ledger.db", tmp_path)
    with closing(sqlite3.connect(tmp_path / "ledger.db")) as db:
        db.execute("PRAGMA cache_size = 1")
        db.execute("UPDATE jobs SET value = 0, curve = zeroblob(5000)")
        (crashed := tmp_path / "crashed").mkdir()
        for name in ("ledger.db", "ledger.db-journal"):
            shutil.copy(tmp_path / name, crashed)
    invoke("report", crashed, "--out", tmp_path / "other")
    assert outputs(tmp_path / "other") == outputs(home / "out")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--edition", 3, "--out", "other"], "has no edition 3. It has editions 1 to 2."),
        (["--edition", 0, "--out", "other"], "has no edition 0"),
        (["--edition", 1], "Name another folder with --out"),
        (["--edition", 1, "--out", "first/../out"], "Name another folder with --out"),
        (["--out", "first"], "holds another campaign"),
        (["--out", "."], "runs.csv would be replaced"),
        (["--out", "mine.py"], "cannot be a folder"),
    ],
)
def test_report_refuses_a_missing_edition_or_a_folder_that_it_would_overwrite(options, message, home):
    before = file_contents(home)
    assert message in invoke("report", "out", *options, cwd=home, code=2).stderr
    assert file_contents(home) == before
