import math

import numpy as np
import pytest

from mmal_core.common.space import Dimension, Space, among, between
from tuning.search.course import Course
from tuning.search.race import FEWEST_RUNS, Tuner, TuningSpec
from tuning.search.scoring import score

SPACE = {"x": between(0.0, 1.0), "n": between(1, 1000, log=True)}
DEFAULT = {"x": 0.9, "n": 1}


def bowl(setting, block):
    """Instances differ by powers of ten, and the best is x = 0.3, n = 30."""
    noise = np.random.default_rng([block, int(1e4 * setting["x"]), setting["n"]]).normal(0, 0.02)
    return 10.0 ** (block % 4) * (1 + abs(setting["x"] - 0.3) + abs(math.log10(setting["n"] / 30)) / 3 + noise)


def tune(cost, space=SPACE, instances=4, seed=1, default=DEFAULT, starts=(), deterministic=False, **spec):
    retired, asked, space = [], [], space if isinstance(space, Space) else Space(space)
    course = Course(space, lambda point: (default or {}) | point, default, instances, starts, deterministic)
    tuner = Tuner(TuningSpec(**spec), course, seed, retired.append)
    steps = tuner.steps()
    try:
        request = next(steps)
        while True:
            asked += [(repr(setting), block) for setting, block in request]
            request = steps.send([cost(*pair) for pair in request])
    except StopIteration:
        pass
    assert len(asked) == len(set(asked)) == tuner.spent <= spec["runs"]
    assert sorted(trial.number for trial in retired) == list(range(tuner.tried))
    assert all(trial.costs for trial in retired)
    assert default is None or tuner.default.costs
    return tuner, retired


def test_it_finds_the_bottom_and_gives_the_good_settings_the_runs():
    tuner, retired = tune(bowl, runs=400)
    assert tuner.leader.setting["x"] == pytest.approx(0.3, abs=0.08)
    assert 15 < tuner.leader.setting["n"] < 60
    assert len(tuner.leader.costs) > 3 * np.median([len(trial.costs) for trial in retired])


def test_the_same_seed_takes_the_same_course():
    first, again, other = (tune(bowl, runs=100, seed=seed)[1] for seed in (1, 1, 2))
    assert [t.costs for t in first] == [t.costs for t in again] != [t.costs for t in other]


def test_more_runs_reuse_most_of_the_earlier_ones():
    short, long = (
        {(str(t.setting), block) for t in tune(bowl, runs=runs)[1] for block in t.costs} for runs in (200, 400)
    )
    assert len(short & long) > 0.7 * len(short)


@pytest.mark.parametrize("runs", [FEWEST_RUNS, 11, 17, 40])
@pytest.mark.parametrize("batch", [1, 8, 100])
def test_the_cap_is_hard(runs, batch):
    assert tune(bowl, runs=runs, batch=batch, instances=1)[0].tried > 1


@pytest.mark.parametrize("sampler", ["tpe", "random", "grid"])
def test_a_space_of_three_points_is_not_tried_twice(sampler):
    tuner, _ = tune(bowl, {"n": among(1, 30, 900)}, runs=300, sampler=sampler)
    assert (tuner.tried, tuner.leader.setting["n"]) == (3, 30)


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_the_default_wins_when_all_tie(value):
    assert tune(lambda *_: value, runs=100)[0].leader.setting == DEFAULT


def test_an_optimum_of_zero():
    assert tune(lambda setting, block: float(setting["x"] > 0.5), runs=100)[0].leader.setting["x"] <= 0.5


def test_a_setting_that_fails_never_wins():
    assert (
        tune(lambda setting, block: math.inf if setting["x"] < 0.5 else setting["x"], runs=150)[0].leader.setting["x"]
        >= 0.5
    )


def test_tuning_ends_when_everything_fails():
    tuner, _ = tune(lambda *_: math.inf, runs=1000)
    assert tuner.leader.setting == DEFAULT
    assert tuner.spent < 50


def test_a_parameter_is_drawn_only_under_its_condition():
    space = {"kind": among("a", "b"), "x": Dimension(0.0, 0.5, when={"kind": ("b",)})}
    _, retired = tune(bowl, space, default=DEFAULT | {"kind": "a"}, runs=120)
    assert {(t.setting["kind"], t.setting["x"] == 0.9) for t in retired} == {("a", True), ("b", False)}


def test_a_sweep_runs_every_point_on_every_block():
    _, retired = tune(bowl, {"x": between(0.0, 1.0), "n": among(5, 30)}, runs=500, sampler="grid", repeats=2)
    assert [sorted(trial.costs) for trial in retired] == [list(range(8))] * 11


def test_an_easy_block_gives_no_credit():
    """Blocks 0 and 1 are two seeds of one instance. The last setting met only the easy one, and lost on it."""
    effects = score([{0: 1, 1: 101}, {0: 2, 1: 102}, {0: 3}], instances=1).effects
    assert effects[0] < effects[1] < effects[2]
