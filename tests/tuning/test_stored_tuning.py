"""The tuner's decisions in the ledger. Jobs run in this process, so that a tuning can be stopped at any one."""

import logging
import re

import pytest

from tests.support import SEARCH, query, released, tune_here, write_campaign
from tuning.search import proposals, race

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


def dropped(folder, label):
    sql = f"SELECT number, score, params, runs FROM trials WHERE status = 'dropped' AND algorithm = '{label}'"
    return set(query(folder / "ledger.db", sql))


@pytest.fixture(params=["other proposals", "other race"])
def change_tuner(request, monkeypatch):
    def change():
        if request.param == "other proposals":
            digest = proposals.digest
            monkeypatch.setattr(proposals, "digest", lambda *content: digest("other", *content))
        else:
            monkeypatch.setattr(race, "_NEW_SHARE", 0.7)
            monkeypatch.setattr(race, "_MIN_WIN_PROBABILITY", 0.2)

    return change


def assert_whole(result, folder, cap, name="sa"):
    """Assert that the tuning has one winner, keeps to its cap, and that every job is a run of one trial."""
    winner, trials = result
    assert sorted(trial.number for trial in trials) == list(range(len(trials)))
    assert [trial.params for trial in trials if trial.status == "winner"] == [winner]
    assert sum(len(trial.runs) for trial in trials) == job_count(folder, name) <= cap


@pytest.mark.parametrize("tuning", [CAMPAIGN["tuning"], SWEEP], ids=["races", "sweep"])
def test_stopping_and_resuming_does_not_change_a_tuning(tuning, tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN, tuning=tuning)
    stops = 0
    while (result := tune_here(path, tmp_path / "stopped", most=6)) is None:
        stops += 1
    assert stops > 8
    assert result == tune_here(path, tmp_path / "undisturbed")


def test_another_tuner_changes_no_finished_tuning(change_tuner, tmp_path):
    path = write_campaign(tmp_path, CAMPAIGN)
    winner, trials = tune_here(path, tmp_path / "out")
    change_tuner()
    again, same = tune_here(path, tmp_path / "out", most=0)
    assert (again, same) == (winner, trials)
    assert tune_here(path, tmp_path / "fresh")[1] != trials


@pytest.mark.parametrize("done", [3, 20, 45, 62])
def test_another_tuner_goes_on_from_what_an_unfinished_tuning_has(done, change_tuner, tmp_path):
    path, folder = write_campaign(tmp_path, CAMPAIGN), tmp_path / "out"
    assert tune_here(path, folder, most=done) is None
    decided = dropped(folder, "sa")
    change_tuner()
    while (result := tune_here(path, folder, most=15)) is None:
        pass
    assert_whole(result, folder, 70)
    assert decided <= dropped(folder, "sa")


def test_a_changed_tuner_is_announced_and_continues_a_sweep(tmp_path, monkeypatch, caplog):
    path, folder = write_campaign(tmp_path, CAMPAIGN, tuning=SWEEP), tmp_path / "out"
    tune_here(path, folder, most=20)
    monkeypatch.setattr(proposals, "digest", lambda *_: "7")
    with caplog.at_level(logging.INFO):
        result = tune_here(path, folder)
    assert re.search("sa: the tuner has changed.* 39 runs", caplog.text)
    assert_whole(result, folder, 70)
    assert {len(trial.runs) for trial in result[1]} == {3}


def test_another_tuner_goes_on_from_a_killed_folder_of_the_release(change_tuner, tmp_path):
    folder = released(tmp_path, "killed")
    decided = dropped(folder, "mosa")
    change_tuner()
    assert_whole(tune_here(tmp_path / "plan.yaml", folder), folder, 90, "mosa")
    assert len(decided) == 16
    assert decided <= dropped(folder, "mosa")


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
        path = write_campaign(tmp_path, CAMPAIGN, algorithms={"sa": keys})
        return max(len(trial.runs) for trial in tune_here(path, tmp_path / "out")[1])

    assert most_runs() > most_runs(deterministic=True) == 3
