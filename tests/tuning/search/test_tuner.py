"""Races and sweeps on synthetic costs."""

import math
from collections import Counter

import numpy as np
import pytest

from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Space, among, between
from tests.tuning.search.support import DEFAULT, SPACE, bowl, noisy_bowl, tune
from tuning.search.grid_runs import runs_per_setting
from tuning.search.spec import MIN_RUNS, TuningSpec
from tuning.search.tuning_problem import REJECTED, TuningProblem


def test_a_race_finds_the_minimum_and_gives_good_settings_the_most_runs():
    tuner, finished = tune(bowl, runs=400)
    assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.08)
    assert 15 < tuner.leader.setting["n"] < 60
    assert len(tuner.leader.costs) > 3 * np.median([len(trial.costs) for trial in finished])


def test_under_heavy_noise_the_winner_rests_on_many_runs():
    def cost(setting, block):
        return bowl(setting, 0) * np.random.default_rng(int(digest(setting, block), 16)).lognormal(0, 2)

    assert np.median([len(tune(cost, runs=600, instances=40, seed=seed)[0].leader.costs) for seed in range(3)]) >= 20


def test_the_same_seed_gives_the_same_trials():
    first, again, other = (tune(bowl, runs=100, seed=seed)[1] for seed in (1, 1, 2))
    assert [t.costs for t in first] == [t.costs for t in again] != [t.costs for t in other]


@pytest.mark.parametrize(("runs", "most"), [(100, 16), (1000, 16), (5000, 19)])
def test_a_race_with_default_options_takes_few_rounds(runs, most):
    tuner, _ = tune(bowl, runs=runs)
    assert tuner.completed_runs > 0.85 * runs
    assert tuner.rounds <= most


def test_a_larger_batch_takes_fewer_rounds():
    small, usual, large = (tune(bowl, runs=300, batch=batch)[0].rounds for batch in (2, 8, 60))
    assert small > 2 * usual > 2 * large


def needles(setting, block):
    """Return a cost without noise, in which neighbours say nothing about each other, or mislead."""
    luck = int(digest(setting), 16) % 1000
    return 10.0 ** (block % 4) * (luck if luck < 40 else 100 + 50 * setting["x"])


@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize(("runs", "batch"), [(MIN_RUNS, 8), (13, 1), (20, 2), (30, 4), (60, 1), (100, 50), (250, 8)])
def test_without_noise_the_best_that_ran_wins(runs, batch, deterministic):
    for seed in range(4):
        tuner, finished = tune(needles, runs=runs, batch=batch, seed=seed, deterministic=deterministic)
        assert needles(tuner.leader.setting, 0) == min(needles(trial.setting, 0) for trial in finished)


@pytest.mark.parametrize("deterministic", [False, True])
def test_without_noise_ties_on_most_instances_do_not_hide_the_better_setting(deterministic):
    def cost(setting, block):
        return needles(setting, 0) if block % 6 in (1, 4) else 5.0

    for seed in range(12):
        tuner, finished = tune(cost, runs=60, instances=6, seed=seed, deterministic=deterministic)
        shown = [trial for trial in finished if any(block % 6 in (1, 4) for block in trial.costs)]
        assert needles(tuner.leader.setting, 0) == min(needles(trial.setting, 0) for trial in shown)


def test_a_setting_that_has_only_tied_is_not_dropped_while_a_run_is_pending():
    def cost(setting, block):
        return needles(setting, 0) if block else 5.0

    for seed in range(40):
        tuner, finished = tune(cost, runs=15, instances=2, seed=seed, deterministic=True)
        assert cost(tuner.leader.setting, 1) == min(trial.costs.get(1, math.inf) for trial in finished)


@pytest.mark.parametrize(("runs", "instances", "least"), [(30, 1, 30), (100, 1, 100), (150, 4, 140), (400, 4, 377)])
def test_runs_that_the_candidates_do_not_need_go_to_new_settings(runs, instances, least):
    tuner, _ = tune(needles, runs=runs, instances=instances, deterministic=True)
    assert tuner.completed_runs >= least
    assert tuner.early_end is None


@pytest.mark.parametrize("spec", [{}, {"repeats": 3}], ids=["races", "sweep"])
@pytest.mark.parametrize("instances", [1, 3, 50])
def test_a_deterministic_target_meets_each_instance_at_most_once(instances, spec):
    _, finished = tune(bowl, runs=300, instances=instances, deterministic=True, **spec)
    assert max(block for trial in finished for block in trial.costs) < instances


def test_a_race_stops_when_all_settings_are_tried_and_always_tie():
    tuner, _ = tune(lambda _, block: block % 4, {"n": among(1, 30, 900)}, runs=1000)
    assert tuner.completed_runs < 150
    assert tuner.leader.setting == DEFAULT
    assert "all 3 settings" in tuner.early_end


@pytest.mark.parametrize("sampler", ["auto", "tpe", "random"])
def test_a_range_under_a_rare_condition_is_searched_to_the_end_of_the_runs(sampler):
    space = {
        "k": between(1, 20),
        "m": Dimension(1, 20, integer=True, when={"k": (7,)}),
        "z": Dimension(0.0, 1.0, when={"m": (13,)}),
    }

    def cost(setting, _):
        return float(setting.get("z", 0) < 0.9)

    tuner, _ = tune(cost, space, instances=1, default=None, deterministic=True, runs=150, sampler=sampler)
    assert (tuner.completed_runs, tuner.early_end) == (150, None)
    assert tuner.leader.setting["z"] >= 0.9


@pytest.mark.parametrize("dimension", [between(1, 301, log=True), Dimension(0.01, 3.01, log=True, digits=2)])
def test_a_race_reports_an_exhausted_space_only_after_trying_every_setting(dimension):
    spec = {"runs": 1000, "sampler": "random"}
    tuner, _ = tune(lambda *_: 1.0, {"n": dimension}, instances=1, default=None, deterministic=True, **spec)
    assert "all 301 settings" in tuner.early_end


def test_settings_that_differ_on_one_instance_in_forty_are_told_apart():
    def cost(setting, block):
        return float(block % 40 == 37 and setting["n"] != 30)

    assert tune(cost, {"n": among(1, 30, 900)}, instances=40, runs=1000)[0].leader.setting["n"] == 30


def test_once_all_settings_are_tried_the_leader_does_not_run_on_alone():
    def cost(setting, block):
        return float(block % 30 == 7 and setting["n"] != 4)

    tuner, finished = tune(cost, {"n": between(1, 6)}, instances=30, runs=1000)
    *_, second, most = sorted(len(trial.costs) for trial in finished)
    assert tuner.leader.setting["n"] == 4
    assert most - second <= 13  # a step


@pytest.mark.parametrize("runs", [MIN_RUNS, 11, 17, 40])
@pytest.mark.parametrize("batch", [1, 8, 100])
def test_a_race_never_exceeds_its_runs(runs, batch):
    assert tune(bowl, runs=runs, batch=batch, instances=1)[0].pool.tried > 1


@pytest.mark.parametrize("sampler", ["auto", "tpe", "random", "grid"])
def test_a_space_of_three_points_is_not_tried_twice(sampler):
    tuner, _ = tune(bowl, {"n": among(1, 30, 900)}, runs=300, sampler=sampler)
    assert (tuner.pool.tried, tuner.leader.setting["n"]) == (3, 30)


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_the_default_wins_when_all_tie(value):
    assert tune(lambda *_: value, runs=100)[0].leader.setting == DEFAULT


def test_a_race_finds_a_minimum_cost_of_zero():
    assert tune(lambda setting, block: float(setting["x"] > 0.5), runs=100)[0].leader.setting["x"] <= 0.5


def test_a_setting_that_fails_never_wins():
    tuner, _ = tune(lambda setting, block: math.inf if setting["x"] < 0.5 else setting["x"], runs=150)
    assert tuner.leader.setting["x"] >= 0.5


def test_tuning_ends_when_everything_fails():
    tuner, _ = tune(lambda *_: math.inf, runs=1000)
    assert tuner.leader.setting == DEFAULT
    assert tuner.completed_runs <= 160  # the width of 125 and 24 more, in steps of 32


def test_a_parameter_is_drawn_only_under_its_condition():
    space = {"kind": among("a", "b"), "x": Dimension(0.0, 0.5, when={"kind": ("b",)})}
    _, finished = tune(bowl, space, default=DEFAULT | {"kind": "a"}, runs=120)
    assert {(t.setting["kind"], t.setting["x"] == 0.9) for t in finished} == {("a", True), ("b", False)}


def test_a_sweep_runs_every_point_on_every_block():
    _, finished = tune(bowl, {"x": between(0.0, 1.0), "n": among(5, 30)}, runs=500, sampler="grid", repeats=2)
    assert [sorted(trial.costs) for trial in finished] == [list(range(8))] * 11


@pytest.mark.parametrize("batch", [1, 2, 7, 8, 30])
@pytest.mark.parametrize("points", [3, 9, 30])
def test_a_race_covers_its_grid_in_the_runs_that_planning_asks_for(batch, points):
    """The most expensive cases are noise, and a grid in which every point beats those before it."""
    space = Space({"n": among(*range(2, points + 2))})
    runs = (points + 1) * runs_per_setting(TuningSpec(batch=batch), TuningProblem(space, dict, DEFAULT, 4))
    for cost in (lambda s, _: -s["n"], lambda s, block: np.random.default_rng([s["n"], block]).random()):
        assert tune(cost, space, runs=runs, batch=batch, sampler="grid")[0].pool.tried == points + 1


@pytest.mark.parametrize("runs", [MIN_RUNS, 25, 60, 150, 400])
@pytest.mark.parametrize("instances", [1, 4, 40])
def test_the_winner_and_its_closest_rivals_have_met_on_every_block(runs, instances):
    for seed in range(2):
        tuner, finished = tune(noisy_bowl, runs=runs, instances=instances, seed=seed)
        rivals, blocks = [t for t in finished if t.status == "finalist"], {b for t in finished for b in t.costs}
        assert rivals
        assert len(blocks) > 1
        assert all(trial.costs.keys() == blocks for trial in [tuner.leader, *rivals])
        assert not any(all(rival.costs[b] < tuner.leader.costs[b] for b in blocks) for rival in rivals)


@pytest.mark.parametrize("failure", [math.inf, REJECTED])
@pytest.mark.parametrize("deterministic", [False, True])
@pytest.mark.parametrize("space", [SPACE, {"x": among(0.1, 0.2, 0.3, 0.4, 0.5, 0.6)}], ids=["large", "small"])
@pytest.mark.parametrize("broken", range(3))
def test_an_instance_that_always_fails_is_set_aside(broken, space, deterministic, failure):
    def cost(setting, block):
        return failure if block % 3 == broken else abs(setting["x"] - 0.3)

    tuner, finished = tune(cost, space, instances=3, runs=150, deterministic=deterministic)
    assert cost(tuner.leader.setting, broken + 1) == min(cost(trial.setting, broken + 1) for trial in finished)
    assert sum(run.block % 3 == broken for run in tuner.asked) <= 18  # the runs of one width, and the witnesses
    assert tuner.leader.status == "winner"


def test_a_setting_runs_on_whole_groups_of_instances():
    groups = [[0, 4, 5], [1, 2, 3]]
    tuner, finished = tune(noisy_bowl, runs=200, instances=6, groups=groups)
    assert tuner.completed_runs > 180
    for trial in finished:
        parts = Counter((block // 6, block % 6 in groups[0]) for block in trial.costs)
        assert set(parts.values()) == {3}


@pytest.mark.parametrize("spec", [{}, {"repeats": 1, "sampler": "random"}], ids=["races", "sweep"])
@pytest.mark.parametrize("total", [101, 110, 300])
def test_a_further_stage_takes_only_the_difference(total, spec):
    first, earlier = tune(noisy_bowl, runs=100, **spec)
    second, finished = tune(noisy_bowl, runs=[100, total], earlier=earlier, **spec)
    assert total - 100 - 6 <= len(second.asked) <= total - 100
    assert not set(map(repr, first.asked)) & set(map(repr, second.asked))
    assert len(second.leader.costs) == max(len(trial.costs) for trial in finished)
