"""The tuner's decisions in the ledger. Jobs run in this process, so that a tuning can be stopped at any one."""

import logging
import re
import shutil
import sys

import pytest

from mmal_core.common.digests import digest
from tests.support import SEARCH, query, released, tune_here, write_campaign
from tuning.search import proposer, race

CAMPAIGN = {
    "budget": {"evaluations": 300},
    "instances": {"train": "stoppage/PL[123]", "test": "stoppage/PS1"},
    "algorithms": {"sa": {}},
    "tuning": {"runs": 70, "batch": 4},
}
SWEEP = {"runs": 70, "batch": 4, "repeats": 1, "sampler": "random"}


def job_count(folder, name="sa"):
    sql = f"SELECT count(*) FROM jobs JOIN methods ON method = methods.key WHERE seed % 2 AND content LIKE '%{name}%'"
    return query(folder / "ledger.db", sql)[0][0]


def work(trials):
    return sum(0.1 if run.kind == "short" else 1 for trial in trials for run in trial.all_runs)


@pytest.fixture(params=["other proposals", "other race"])
def change_tuner(request, monkeypatch):
    def change():
        if request.param == "other proposals":
            monkeypatch.setattr(proposer, "digest", lambda *content: digest("other", *content))
        else:
            monkeypatch.setattr(race, "_NEW_SHARE", 0.6)
            monkeypatch.setattr(race, "_STEPS_IN_WIDTH", 2)

    return change


def assert_whole(result, folder, cap, name="sa"):
    """Assert that the tuning has one winner, keeps to its cap, and that every job is a run of one trial."""
    winner, trials = result
    assert sorted(trial.number for trial in trials) == list(range(len(trials)))
    assert [trial.params for trial in trials if trial.status == "winner"] == [winner]
    assert sum(len(trial.all_runs) for trial in trials) == job_count(folder, name)
    assert work(trials) < cap + 0.01


@pytest.mark.parametrize("tuning", [CAMPAIGN["tuning"], SWEEP], ids=["races", "sweep"])
def test_stopping_and_resuming_does_not_change_a_tuning(tuning, tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN, tuning=tuning)
    stops = 0
    while (result := tune_here(path, tmp_path / "stopped", most=16)) is None:
        stops += 1
    assert stops > 3
    assert result == tune_here(path, tmp_path / "undisturbed")


def test_another_tuner_changes_no_finished_tuning(change_tuner, tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN)
    winner, trials = tune_here(path, tmp_path / "out")
    change_tuner()
    again, same = tune_here(path, tmp_path / "out", most=0)
    assert (again, same) == (winner, trials)
    assert tune_here(path, tmp_path / "fresh")[1] != trials


@pytest.mark.parametrize("done", [3, 20, 90, 120])
def test_another_tuner_goes_on_from_what_an_unfinished_tuning_has(done, change_tuner, tmp_path):
    path, folder = write_campaign(tmp_path, CAMPAIGN), tmp_path / "out"
    assert tune_here(path, folder, most=done) is None
    change_tuner()
    while (result := tune_here(path, folder, most=40)) is None:
        pass
    assert_whole(result, folder, 70)


def test_a_changed_tuner_is_announced_and_continues_a_sweep(tmp_path, monkeypatch, caplog):
    path, folder = write_campaign(tmp_path, CAMPAIGN, tuning=SWEEP), tmp_path / "out"
    tune_here(path, folder, most=20)
    monkeypatch.setattr(proposer, "digest", lambda *_: "7")
    with caplog.at_level(logging.INFO):
        result = tune_here(path, folder)
    assert re.search("sa: the tuner has changed.* 39 runs", caplog.text)
    assert_whole(result, folder, 70)
    assert {len(trial.runs) for trial in result[1]} == {3}


def test_another_tuner_goes_on_from_a_killed_folder_of_the_release(change_tuner, tmp_path):
    folder = released(tmp_path, "killed")
    change_tuner()
    assert_whole(tune_here(tmp_path / "plan.yaml", folder), folder, 90, "mosa")


def test_names_are_no_part_of_a_tuning(tmp_path):
    def campaign(label, file):
        (tmp_path / f"{file}.csv").write_text("model,demand\nA,9\nB,5\nC,4\n")
        changes = {"instances": {"train": f"{file}.csv", "test": "level/M1-A"}, "algorithms": {label: {"use": "sa"}}}
        return write_campaign(tmp_path, CAMPAIGN, objectives="usage_variation", **changes)

    winner, _ = tune_here(campaign("one", "monday"), tmp_path / "out")
    again, trials = tune_here(campaign("other", "tuesday"), tmp_path / "out", most=0)
    assert again == winner
    assert {(trial.algorithm, run[1]) for trial in trials for run in trial.runs} == {("other", "tuesday")}


def test_a_tuning_of_settings_that_tie_stops_and_says_so(tmp_path, caplog):
    (tmp_path / "mine.py").write_text(SEARCH)
    mine = {"use": "mine.py:search", "space": {"idle": [0, 1, 2]}}
    path = write_campaign(tmp_path, CAMPAIGN, algorithms={"mine": mine}, tuning={"runs": 1000})
    with caplog.at_level(logging.INFO):
        _, trials = tune_here(path, tmp_path / "out")
    runs = sum(len(trial.runs) for trial in trials)
    assert runs < 120
    assert re.search(f"mine: .* {runs} of its 1,000 runs.*nothing left to learn", caplog.text)


def test_an_algorithm_that_is_called_deterministic_gets_one_run_on_an_instance(tmp_path):
    def most_runs(**keys):
        path = write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": keys}, tuning={"runs": 100})
        return max(len(trial.runs) for trial in tune_here(path, tmp_path / "out")[1])

    assert most_runs() > most_runs(deterministic=True) == 3


def test_after_a_change_of_the_tuner_further_stops_change_nothing(change_tuner, tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN)
    tune_here(path, tmp_path / "stopped", most=125)
    shutil.copytree(tmp_path / "stopped", tmp_path / "undisturbed")
    change_tuner()
    while (result := tune_here(path, tmp_path / "stopped", most=9)) is None:
        pass
    assert result == tune_here(path, tmp_path / "undisturbed")


@pytest.mark.parametrize("tuning", [CAMPAIGN["tuning"], SWEEP], ids=["races", "sweep"])
def test_more_runs_go_on_from_a_finished_tuning_as_its_stages_do_in_a_new_folder(tuning, tmp_path):
    def tuned(runs, folder, **options):
        return tune_here(
            write_campaign(tmp_path, CAMPAIGN, tuning=tuning | {"runs": runs}), tmp_path / folder, **options
        )

    first, jobs = tuned(70, "out"), job_count(tmp_path / "out")
    assert tuned(100, "out", most=10) is None
    second = tuned(100, "out")
    assert 25 <= job_count(tmp_path / "out") - jobs <= 30
    assert_whole(second, tmp_path / "out", 100)
    assert tuned(100, "out", most=0) == second == tuned([70, 100], "new") != tuned(100, "other")
    assert tuned(120, "out") == tuned([70, 100, 120], "new")
    assert tuned(70, "new", most=0) == first


def test_a_users_function_gets_short_runs_only_if_it_uses_its_budget(tmp_path):
    (tmp_path / "mine.py").write_text(SEARCH)
    for tries, kinds in ((5, {"full"}), (500, {"full", "short"})):
        mine = {"use": "mine.py:search", "space": {"idle": {"low": 0, "high": 999}}, "fixed": {"tries": tries}}
        path = write_campaign(tmp_path, CAMPAIGN, algorithms={"mine": mine}, tuning={"runs": 24})
        runs = [run for trial in tune_here(path, tmp_path / "out")[1] for run in trial.all_runs]
        assert {run.kind for run in runs} == kinds
        assert {run.evaluations for run in runs} == ({5} if tries == 5 else {30, 300})


PROGRAM = """
import json, sys
units = [model["name"] for model in json.load(open(sys.argv[1]))["models"] for _ in range(model["demand"])]
print(json.dumps({"sequence": units}))
"""


@pytest.mark.slow
@pytest.mark.parametrize(("budget", "kinds"), [("{evaluations}", {"full", "short"}), ("", {"full"})])
def test_a_program_gets_short_runs_only_if_it_takes_the_budget(budget, kinds, tmp_path):
    (tmp_path / "solver.py").write_text(PROGRAM)
    command = f"{sys.executable} solver.py {{instance}} {{seed}} {{x}} {budget}"
    mine = {"command": command, "space": {"x": {"low": 0, "high": 999}}}
    path = write_campaign(tmp_path, CAMPAIGN, algorithms={"mine": mine}, tuning={"runs": 24})
    assert {run.kind for trial in tune_here(path, tmp_path / "out")[1] for run in trial.all_runs} == kinds
