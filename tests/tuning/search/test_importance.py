"""Importance on targets whose answer is known, from the trials of the real tuner."""

import math

import numpy as np
import pytest

from benchmarks.tuners.mmal_tuner import run_tuner
from mmal_core.common.space import Dimension, Space, among, between
from tuning.search.importance import importance
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.sweep import Sweep
from tuning.search.tuning_problem import Result, TuningProblem

SPACE = {
    "move": among("swap", "insert", "reverse", "mixed"),
    "mode": among("on", "off"),
    "x": between(0.0, 1.0),
    "y": between(0.01, 1.0, log=True),
    "z": between(1, 50),
    "inner": Dimension(0.0, 1.0, when={"mode": ("on",)}),
}
DEFAULT = {"move": "mixed", "mode": "off", "x": 0.5, "y": 0.1, "z": 10, "inner": 0.5}


def importance_after_tuning(target, runs=300, seed=0, noise=1.0, space=SPACE, **spec):
    rng, trials = np.random.default_rng(seed), []
    problem = TuningProblem(Space(space), lambda point: DEFAULT | point, DEFAULT, 5)
    tuner = (Sweep if "repeats" in spec else Race)(TuningSpec(runs=runs, **spec), problem, seed, trials.append)
    run_tuner(tuner, lambda run: Result(run.block, target(run.setting) + 30 * (run.block % 5) + noise * rng.normal()))
    trials.sort(key=lambda trial: trial.number)
    return importance(Space(space), [trial.setting for trial in trials], [trial.costs for trial in trials])


# Total effects by hand: a uniform x has the variance 1/12, and one of four choices 3/16.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "variances"),
    [
        (lambda s: 3 + 17 * (s["move"] == "insert") + 2 * s["x"], {"move": 17**2 * 3 / 16, "x": 4 / 12}),
        (lambda s: 17 * (s["move"] != "mixed") + 15 * s["x"], {"move": 17**2 * 3 / 16, "x": 225 / 12}),
        (lambda s: 20 * (s["inner"] - 0.5) * (s["mode"] == "on"), {"inner": 400 / 24, "mode": 400 / 48}),
        (lambda s: 10 * s["x"] + 5 * math.log10(s["y"]), {"x": 100 / 12, "y": 100 / 12}),
        (lambda s: 20 * s["x"] * (s["move"] == "swap"), {"move": 400 / 3 * 3 / 16, "x": 400 / 12 / 4}),
        (lambda s: math.inf if s["move"] == "swap" else s["x"], {"move": 1}),
    ],
    ids=["one bad choice", "one good choice", "conditional", "log scale", "interaction", "a choice that fails"],
)
def test_importance_matches_the_analytic_total_effects(target, variances):
    found = importance_after_tuning(target)
    expected = {name: variances.get(name, 0) / sum(variances.values()) for name in SPACE}
    assert found.shares == pytest.approx(expected, abs=0.1)
    assert list(found.shares.values()) == sorted(found.shares.values(), reverse=True)


@pytest.mark.parametrize("seed", range(3))
def test_noise_is_not_taken_for_an_effect(seed):
    found = importance_after_tuning(lambda _: 0, seed=seed)
    assert (found.shares, "too noisy" in found.obstacle) == ({}, True)


def test_too_few_settings_or_equal_results_give_a_reason_instead():
    assert "at least 30" in importance_after_tuning(lambda s: s["x"], runs=40).obstacle
    assert "same results" in importance_after_tuning(lambda _: 0, noise=0).obstacle


def test_a_small_grid_that_was_fully_run_gives_importance():
    options = {"space": {name: SPACE[name] for name in ("move", "mode")}, "sampler": "grid", "repeats": 2}
    found = importance_after_tuning(lambda s: 8 * (s["move"] == "swap") + 4 * (s["mode"] == "on"), **options)
    assert found.shares == pytest.approx({"move": 12 / 16, "mode": 4 / 16}, abs=0.05)
    assert "too noisy" in importance_after_tuning(lambda _: 0, **options).obstacle


def test_a_parameter_with_an_untried_choice_is_flagged():
    space = {name: SPACE[name] for name in ("move", "x")}
    settings = [{"move": ("swap", "mixed")[n % 2], "x": n / 20} for n in range(20)]
    found = importance(Space(space), settings, [{0: setting["x"], 1: setting["x"] + 5} for setting in settings])
    assert (found.undersampled, found.shares["x"]) == (("move",), pytest.approx(1, abs=0.01))
