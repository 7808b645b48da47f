"""The status and the provisional results of a campaign that has stopped partway."""

import itertools
import shutil
import subprocess
import sys
from contextlib import closing
from unittest.mock import patch

import pytest
import yaml

from experiments.analysis.results import load_results
from experiments.analysis.summaries import standings
from experiments.analysis.verdict import provisional_answer
from experiments.report import rebuild
from mmal import open_campaign
from tests.cli import invoke, invoke_json
from tests.support import SEARCH, SMALL, file_contents, planned, released, rows_of, write_campaign, write_scenario
from tuning.ledger.ledger import Ledger
from tuning.storage.journal import _Appender
from tuning.storage.lease import leased
from tuning.storage.progress_file import CampaignProgress, Progress

CAMPAIGN = {
    "name": "week",
    "objectives": ["usage_variation"],
    "budget": {"evaluations": 150},
    "instances": {"train": ["level/M1-[BD]"], "test": ["level/M2-[A-D]"]},
    "algorithms": {"sa": {}, "random": {}, "unlucky": {"use": "mine.py:unlucky"}},
    "tuning": {"runs": 40},
    "comparison": {"seeds": 3, "ablation": True},
}


def stop_when(condition, path, out):
    """Run until the condition holds for a reader after some transaction, and then stop as at Ctrl-C."""
    append = _Appender.append

    def read_and_append(appender, statements):
        with closing(Ledger(out)) as ledger:
            if ledger.campaign() and condition(ledger):
                raise KeyboardInterrupt
        append(appender, statements)

    with patch.object(_Appender, "append", read_and_append):
        invoke("run", path, "--out", out, code=130)
    return out


def has_leader(ledger):
    return (edition := ledger.provisional_edition()).tuned and edition.unfinished


def has_two_instances(ledger):
    edition = ledger.provisional_edition()
    return not edition.unfinished and (len(edition.campaign.test), edition.campaign.seeds) == (2, 3)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    (home := tmp_path_factory.mktemp("unfinished")).joinpath("mine.py").write_text(SEARCH)
    return write_campaign(home, CAMPAIGN)


def test_during_tuning_status_report_and_python_give_the_same_leader(path, tmp_path):
    out = stop_when(has_leader, path, tmp_path / "out")
    status, result = invoke_json("status", out), open_campaign(out)
    assert (status["state"], status["done"] < status["total"], result.provisional) == ("stopped", True, True)
    assert result.tuned == {"sa": status["leaders"]["sa"]}
    assert (result.runs.empty, result.ranking.empty) == (True, True)
    assert list(result.trials["status"]).count("leader") == 1
    assert result.study("sa").best_trial.user_attrs["status"] == "leader"
    leader = invoke("status", out).stdout.partition("Best settings so far:\n  sa: ")[2].splitlines()[0]
    assert f"The best setting so far of sa is {leader}." in result.report.read_text()
    assert result.report == out / "provisional" / "report.html"
    assert "provisional/report.html" in (out / "report.html").read_text()
    assert not (out / "runs.csv").exists()
    with closing(Ledger(out)) as ledger:
        (shown,) = standings(load_results(ledger.provisional_edition(), out)).contestants
    assert (shown.name, shown.params.items() >= result.tuned["sa"].items()) == ("sa (best so far)", True)


@pytest.mark.slow
def test_contestants_are_compared_on_what_all_have_finished_until_the_end(path, tmp_path):
    out = stop_when(has_two_instances, path, tmp_path / "out")
    with leased(out):  # as if it were running
        said = invoke("report", out).stderr
    assert "2 of 4 test instances, with 3 of 3 seeds" in said
    early, page = rows_of(out / "provisional" / "runs.csv"), (out / "provisional" / "report.html").read_text()
    assert len(early) == 4 * 2 * 3
    assert ("week (provisional)" in page, '"lead">So far' in page, "Ablation" in page) == (True, True, False)
    (failure,) = invoke_json("status", out)["failures"]
    assert (failure["algorithm"], failure["runs"], "no luck" in failure["cause"]) == ("unlucky", 3, True)

    write_report = rebuild.write_report

    def finish_meanwhile(results):
        if results.provisional:
            invoke("run", path, "--out", out)
        return write_report(results)

    with patch.object(rebuild, "write_report", finish_meanwhile):
        assert invoke("report", out).stdout.strip() == str(out / "report.html")
    final = {tuple(row.values())[:4]: row["value"] for row in rows_of(out / "runs.csv")}
    assert all(final[tuple(row.values())[:4]] == row["value"] for row in early)
    assert not (out / "provisional").exists()
    assert not open_campaign(out).provisional
    status = invoke_json("status", out, "--watch")
    assert (status["state"], status["done"]) == ("finished", status["total"])
    assert status["leaders"]["sa"] == yaml.safe_load((out / "tuned.yaml").read_text())["sa"]


@pytest.mark.parametrize("kind", ["pareto", "anytime", "scenario"])
def test_a_provisional_analysis_holds_at_every_point(kind, tmp_path):
    if kind == "scenario":
        tests = {"test/d": "", "test/e": ""}
        path = write_scenario(tmp_path, "echo $(($6 % 17))", "testInstancesDir = 'test'", tests, runs=20)
    else:
        tuning = {"runs": 20, "goal": "anytime" if kind == "anytime" else "final"}
        path = write_campaign(tmp_path, SMALL, tuning=tuning, budget={"evaluations": 150}, algorithms={"mosa": {}})
    sizes, calls = set(), itertools.count()

    def analyse(ledger):
        results = load_results(ledger.provisional_edition(), tmp_path)
        if next(calls) % 16 == 0 or len(results.problems) not in sizes:
            assert provisional_answer(results)
            assert "Provisional" in standings(results).caveat
        assert results.runs.groupby("contestant").size().nunique() <= 1
        sizes.add(len(results.problems))
        return len(results.problems) == 1 and not results.edition.unfinished

    stop_when(analyse, path, tmp_path / "out")
    assert sizes == {0, 1}


def test_a_report_for_another_folder_is_marked_and_leaves_the_campaign_alone(tmp_path):
    before = file_contents(folder := released(tmp_path, "killed"))
    invoke("report", folder, "--out", tmp_path / "other")
    assert "has not finished" in (tmp_path / "other" / "PROVISIONAL.txt").read_text()
    assert open_campaign(tmp_path / "other").provisional
    status = invoke_json("status", folder)
    assert (status["state"], status["done"] < status["total"]) == ("stopped", True)
    assert file_contents(folder) == before


def test_a_folder_of_the_users_named_provisional_is_left_alone(tmp_path):
    (own := released(tmp_path, "killed") / "provisional").mkdir()
    (own / "runs.csv").write_text("mine")
    assert "is not mmal's" in invoke("report", own.parent, code=2).stderr
    assert (own / "runs.csv").read_text() == "mine"


def test_status_reads_a_ledger_alone_and_otherwise_imports_no_large_library(finished, tmp_path):
    shutil.copy(finished / "ledger.db", tmp_path)
    whole, alone = invoke_json("status", finished), invoke_json("status", tmp_path)
    assert all(whole[key] == alone[key] for key in ("state", "done", "total", "leaders"))
    command = [sys.executable, "-X", "importtime", "-m", "experiments", "status", finished]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "pydantic" in imported
    assert not {"numpy", "numba", "pandas", "ray", "mlflow", "optuna"} & set(imported)


@pytest.mark.parametrize(
    ("finished_seeds", "block"), [([3, 2, 2, 2], (4, 2)), ([3, 3, 1, 0], (2, 3)), ([2, 1, 0, 0], (2, 1))]
)
def test_the_provisional_comparison_takes_the_largest_block_of_finished_runs(finished_seeds, block, tmp_path):
    plan = planned(write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": {}, "random": {}}, tuning=None, comparison={}))
    with closing(Ledger(tmp_path, write=True)) as ledger:
        ledger.begin(plan.record, plan.test, {}, {})
        for problem, seeds in zip(plan.test, finished_seeds, strict=True):
            ledger.add_runs("comparison", "sa", "default", problem.name, dict.fromkeys(range(3), "job"))
            ledger.add_runs("comparison", "random", "default", problem.name, dict.fromkeys(range(seeds), "job"))
        shared = ledger.provisional_edition().campaign
    assert (len(shared.test), shared.seeds) == block


def test_a_studys_own_folder_has_the_state_of_its_command(tmp_path):
    parts = [CampaignProgress(name=name, done=1, total=5) for name in ("delay/paper", "delay/fair", "delay-2/fair")]
    with leased(tmp_path) as token:
        Progress(name="delay, delay-2", campaigns=parts, token=token).save(tmp_path)
        found = [invoke_json("status", tmp_path / name) for name in (".", "delay", "delay/fair")]
    assert [(status["state"], status["total"]) for status in found] == [
        ("running", 15),
        ("running", 10),
        ("running", 5),
    ]
    assert "is no folder" in invoke("status", tmp_path / "level", code=2).stderr
