"""Races under a scenario's rules on time. The times are computed, and nothing waits."""

import math
from types import SimpleNamespace

import pytest

from tests.tuning.search.support import DEFAULT, noisy_bowl, tune
from tuning.search.final import Final
from tuning.search.tuning_problem import Result, TimeRules, Trial


def running_time(setting, block):
    return 0.1 * (1 + block % 4) * noisy_bowl(setting, 4 * block, 0.05) ** 6


def timed(max_bound):
    def result_of(run):
        seconds = min(running_time(run.setting, run.block), run.bound or max_bound)
        return Result(run.block, seconds, "capped" if seconds == run.bound else "full", 1, seconds)

    return result_of


def spent(trials):
    return sum(result.seconds for trial in trials for result in trial.results)


def test_capping_saves_time_and_the_winner_has_no_capped_run():
    shares = []
    for seed in range(4):
        tuner, finished = tune(timed(50), runs=200, seed=seed, time=TimeRules(None, 50, 2))
        shares.append(spent(finished) / sum(min(50, running_time(run.setting, run.block)) for run in tuner.asked))
        assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.08)
        assert not tuner.leader.capped
    assert max(shares) < 0.9
    assert sum(shares) / len(shares) < 0.8


@pytest.mark.parametrize("digits", [0, 2])
def test_bounds_have_the_decimals_that_the_runner_expects(digits):
    bounds = {run.bound for run in tune(timed(50), runs=60, time=TimeRules(None, 50, digits))[0].asked} - {None}
    assert bounds
    assert all(0 < bound == round(bound, digits) < 50 for bound in bounds)


@pytest.mark.parametrize("total", [10, 30, 150])
@pytest.mark.parametrize("max_bound", [5, 1000])
def test_capped_runs_keep_to_the_total_time_and_use_most_of_it(total, max_bound):
    tuner, finished = tune(timed(max_bound), runs=10**5, time=TimeRules(total, max_bound, 2))
    assert 0.85 * total < spent(finished) <= total
    assert tuner.leader.status == "winner"


@pytest.mark.parametrize("max_bound", [None, 5])
def test_most_runs_go_to_new_settings_although_the_time_has_room_for_few_at_once(max_bound):
    def result_of(run):
        seconds = min(0.012 * noisy_bowl(run.setting, 4 * run.block, 1.0), run.bound or 5)
        return Result(run.block, seconds, "capped" if seconds == run.bound else "full", 1, seconds)

    tuner, finished = tune(result_of, runs=10**5, time=TimeRules(7, max_bound, 3))
    assert len(finished) > 0.4 * len(tuner.asked)


@pytest.mark.parametrize("seed", range(3))
def test_a_default_with_the_least_total_time_wins_although_it_is_slower_on_most_instances(seed):
    def result_of(run):
        hard = run.block % 4 == 3
        seconds = (0.3 if hard else 0.2) if run.setting == DEFAULT else 0.9 if hard else 0.1 + run.setting["x"] / 20
        seconds = min(seconds, run.bound or 5)
        return Result(run.block, seconds, "capped" if seconds == run.bound else "full", 1, seconds)

    assert tune(result_of, runs=200, seed=seed, time=TimeRules(None, 5, 2))[0].leader.setting == DEFAULT


def test_a_final_that_runs_out_of_time_compares_the_blocks_on_which_the_finalists_have_met():
    final = Final(SimpleNamespace(group_size=1, usable=[(block,) for block in range(8)]))
    costs = [dict.fromkeys(range(blocks), seconds) for blocks, seconds in ((8, 3.0), (6, 1.0), (2, 0.5))]
    slow, fast, _ = final.finalists = [Trial(number, {}, costs=row) for number, row in enumerate(costs)]
    assert final.standings([], by_total=True) == [fast, slow]


@pytest.mark.parametrize("seed", range(4))
def test_calls_that_hang_are_ended_within_the_total_time(seed):
    def result_of(run):
        if run.setting["n"] > 300:
            return Result(run.block, math.inf, "full", 0, run.time_limit)
        return Result(run.block, noisy_bowl(run.setting, run.block, 0.05), "full", 1, 0.1 + run.setting["x"] / 5)

    tuner, finished = tune(result_of, runs=10**5, seed=seed, time=TimeRules(60))
    assert 50 < spent(finished) <= 62
    assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.2)
