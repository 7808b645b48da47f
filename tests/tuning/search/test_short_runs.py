import math

import pytest

from mmal_core.common.space import among
from tests.tuning.search.support import bowl, tune


def impatient(setting, block):
    """In a short run, the best `n` is a tenth of that in a full one."""
    return bowl(setting | {"n": 10 * setting["n"]}, block)


def short_runs(tuner):
    return sum(run.short for run in tuner.asked)


@pytest.mark.parametrize("sampler", ["auto", "tpe", "random"])
def test_short_runs_try_more_settings_and_only_full_ones_choose_the_winner(sampler):
    tuner, finished = tune(bowl, short=bowl, runs=100, sampler=sampler)
    assert short_runs(tuner) == 100
    assert len(finished) > 100
    assert len(tuner.leader.costs) == max(len(trial.costs) for trial in finished)
    assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.12)
    assert all((trial.status == "short") == (not trial.costs) for trial in finished)


@pytest.mark.parametrize(("runs", "count"), [(20, 40), (40, 60), (200, 200), (600, 500)])
def test_short_runs_take_a_tenth_of_the_work_within_their_limits(runs, count):
    assert short_runs(tune(bowl, short=bowl, runs=runs, sampler="random")[0]) == count


def test_the_winner_is_the_best_of_full_runs_where_short_ones_prefer_another():
    for seed in range(3):
        assert 15 < tune(bowl, short=impatient, runs=100, seed=seed)[0].leader.setting["n"] < 60


@pytest.mark.parametrize("short", [lambda *run: -bowl(*run), lambda *_: 1.0, lambda *_: math.inf])
def test_short_runs_that_do_not_predict_full_ones_end_early_and_do_no_harm(short):
    tuner, finished = tune(bowl, short=short, runs=200)
    assert 0 < short_runs(tuner) <= 130
    assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.08)
    assert not any(trial.status == "failed" for trial in finished)


def test_in_a_small_space_every_setting_gets_a_full_run_however_bad_its_short_one():
    def cost(setting, block):
        return 0 if setting["n"] == 30 else setting["n"]

    space = {"n": among(*range(2, 31))}
    assert tune(cost, space, short=lambda setting, _: setting["n"], runs=100)[0].leader.setting["n"] == 30


@pytest.mark.parametrize("spec", [{"repeats": 1}, {"sampler": "grid"}, {"evaluations": [1000] * 4}])
def test_a_sweep_a_grid_and_a_target_that_ends_by_itself_get_no_short_runs(spec):
    assert not short_runs(tune(bowl, short=bowl, runs=100, **spec)[0])
