"""Tunings of synthetic costs."""

import math

import numpy as np

from benchmarks.tuners.mmal_tuner import run_tuner
from mmal_core.common.digests import digest
from mmal_core.common.space import Space, between
from tuning.search.race import Race
from tuning.search.spec import TuningSpec
from tuning.search.sweep import Sweep
from tuning.search.tuning_problem import Result, TuningProblem

SPACE = {"x": between(0.0, 1.0), "n": between(1, 1000, log=True)}
DEFAULT = {"x": 0.9, "n": 1}


def bowl(setting, block):
    """Return a noisy cost whose minimum is at x = 0.3, n = 30. Instances differ by powers of ten."""
    noise = np.random.default_rng([block, int(1e4 * setting["x"]), setting["n"]]).normal(0, 0.02)
    return 10.0 ** (block % 4) * (1 + abs(setting["x"] - 0.3) + abs(math.log10(setting["n"] / 30)) / 3 + noise)


def tune(cost, space=SPACE, instances=4, seed=1, default=DEFAULT, earlier=(), short=None, sampling=None, **spec):
    """Tune, and check what holds for every tuning. `short` is the cost of a short run, if there are any."""
    finished, space = [], space if isinstance(space, Space) else Space(space)
    rules = {
        name: spec.pop(name) for name in ("starts", "deterministic", "groups", "time", "evaluations") if name in spec
    }
    problem = TuningProblem(
        space, lambda point: (default or {}) | point, default, instances, short_runs=bool(short), **rules
    )
    spec, earlier = TuningSpec(**spec), sorted(earlier, key=lambda trial: trial.number)
    tuner = (Sweep if spec.repeats else Race)(spec, problem, seed, finished.append, earlier, sampling)

    def result_of(run):
        if problem.time:
            return cost(run)
        kind, value = ("short", short(*run[:2])) if run.short else ("full", cost(*run[:2]))
        return Result(run.block, value, kind, evaluations=10 if run.short else 100)

    tuner.asked, tuner.rounds = run_tuner(tuner, result_of)
    results = [result for trial in finished for result in trial.results]
    assert len(tuner.asked) == len(set(map(repr, tuner.asked))) == len(results) - sum(len(t.results) for t in earlier)
    assert sum(0.1 if result.kind == "short" else 1 for result in results) <= spec.total_runs + 1e-9
    assert sorted(trial.number for trial in finished) == list(range(tuner.pool.tried))
    assert all(trial.results for trial in finished)
    assert default is None or tuner.pool.default.costs
    return tuner, finished


def noisy_bowl(setting, block, noise=0.3):
    return bowl(setting, block) * np.random.default_rng(int(digest(setting, block), 16)).lognormal(0, noise)
