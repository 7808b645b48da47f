"""The sources of new settings: the surrogate together with Optuna's TPE, uniform draws, or a grid."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Setting, Space
from tuning.search.mutation import best_mutants
from tuning.search.repair import MAX_REPAIR_STEPS, Repairer
from tuning.search.spaces import grid, point_at, shuffled_points, to_point, unit_coordinate, value_at
from tuning.search.spec import SamplerName
from tuning.search.surrogate import Surrogate
from tuning.search.tuning_problem import TuningProblem

_MIN_TRIALS_FOR_MODEL = 4
_RANDOM_SHARE = 0.12  # a model can be wrong, and the importance of parameters needs bad values too
# TPE takes far longer for a point than the surrogate. So it gives a few, in some steps, from a short history.
_TPE_POINTS, _TPE_EVERY = 2, 4
_TPE_BEST, _TPE_OTHERS = 16, 48
_MAX_ENUMERATED = 50_000  # points, once draws bring too few new ones

optuna.logging.set_verbosity(optuna.logging.ERROR)


def _distribution(dimension: Dimension) -> BaseDistribution:
    """Return Optuna's distribution. A choice is its index, and a range with dependent bounds is a unit coordinate."""
    if dimension.bounds:
        return FloatDistribution(0, 1)
    if dimension.ordered:
        return IntDistribution(0, len(dimension.choices) - 1)
    if dimension.choices:
        return CategoricalDistribution(range(len(dimension.choices)))
    if dimension.integer:
        return IntDistribution(int(dimension.low), int(dimension.high), dimension.log)
    return FloatDistribution(dimension.low, dimension.high, dimension.log)


def _encode(name: str, point: Setting, space: Space) -> Any:
    if space[name].bounds and (dimension := space.at(name, point)):
        return unit_coordinate(dimension, point[name])
    return space[name].position(point[name]) if space[name].choices else point[name]


def suggest(trial: optuna.Trial, space: Space) -> Setting:
    """Draw a point through an Optuna trial. The point may be forbidden."""
    point: Setting = {}
    for name in space:
        if not (dimension := space.at(name, point)):
            continue
        if space[name].bounds:
            point[name] = value_at(dimension, trial.suggest_float(name, 0, 1))
        elif dimension.ordered:
            point[name] = dimension.choices[trial.suggest_int(name, 0, len(dimension.choices) - 1)]
        elif dimension.choices:
            point[name] = dimension.choices[trial.suggest_categorical(name, range(len(dimension.choices)))]
        elif dimension.integer:
            point[name] = trial.suggest_int(name, int(dimension.low), int(dimension.high), log=dimension.log)
        else:
            point[name] = dimension.rounded(trial.suggest_float(name, dimension.low, dimension.high, log=dimension.log))
    return point


def _create_study(
    space: Space, history: Sequence[tuple[Setting, float]], sampler: optuna.samplers.BaseSampler
) -> optuna.Study:
    """Return a study that holds these settings with their scores."""
    study = optuna.create_study(sampler=sampler)
    distributions = {name: _distribution(dimension) for name, dimension in space.items()}
    for setting, value in history:
        if (point := to_point(setting, space)) is not None:
            params = {name: _encode(name, point, space) for name in point}
            used = {name: distributions[name] for name in params}
            study.add_trial(optuna.trial.create_trial(params=params, distributions=used, value=value))
    return study


class Proposer:
    def __init__(self, problem: TuningProblem, sampler: SamplerName, seed: int, surrogate: Surrogate) -> None:
        self._space, self._sampler, self._seed, self._surrogate = problem.space, sampler, seed, surrogate
        self._starts, self._grid = iter(problem.starts), grid(problem.space)
        self._calls = 0

    def points(self, count: int) -> Iterator[Setting]:
        """Yield the starting points, and then allowed ones: more than `count`, since some may have been tried."""
        yield from self._starts
        if self._sampler == "grid":
            yield from itertools.chain(self._grid)  # the chain keeps the grid open when this generator is closed
            return
        self._calls += 1
        seed = int(digest(self._seed, self._calls), 16) % 2**32
        repairer = Repairer(self._space, np.random.default_rng([seed, 1]), MAX_REPAIR_STEPS)
        if self._sampler == "tpe" and len(self._surrogate.coordinates) >= _MIN_TRIALS_FOR_MODEL:
            rng = np.random.default_rng(seed)
            rows = rng.random((rng.binomial(count, _RANDOM_SHARE), len(self._space)))
            uniform = (point_at(row, self._space) for row in rows)
            proposed = itertools.chain(uniform, self._from_tpe(seed), self._from_surrogate(count, rng))
            yield from (point for point in map(repairer.repair, proposed) if point is not None)
        study, draws = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed)), max(200, 10 * count)
        drawn = (suggest(study.ask(), self._space) for _ in range(draws))
        yield from (point for point in drawn if not self._space.violation(point))  # a repair would favour some points
        found = (repairer.random_point() for _ in range(draws if self._space.constrained else 0))
        yield from (point for point in found if point is not None)
        enumerated = shuffled_points(
            self._space, np.random.default_rng([seed, 2])
        )  # draws seldom meet a rare condition
        yield from itertools.islice(enumerated, _MAX_ENUMERATED)

    def _from_tpe(self, seed: int) -> Iterator[Setting]:
        """Yield TPE's proposals. Scores change as runs come in, so it gets a fresh study each time."""
        if self._calls % _TPE_EVERY:
            return
        with warnings.catch_warnings(action="ignore"):  # Optuna calls some of these options experimental
            sampler = optuna.samplers.TPESampler(
                seed=seed, multivariate=True, group=True, constant_liar=True, n_startup_trials=1, weights=np.ones
            )
        ranked = list(self._surrogate.coordinates)
        best, others = ranked[:_TPE_BEST], ranked[_TPE_BEST:]
        history = best + others[:: 1 + len(others) // _TPE_OTHERS]
        study = _create_study(self._space, [(trial.setting, trial.estimate) for trial in history], sampler)
        for _ in range(_TPE_POINTS):
            yield suggest(study.ask(), self._space)

    def _from_surrogate(self, count: int, rng: np.random.Generator) -> Iterator[Setting]:
        process, parents = self._surrogate.process, np.array(list(self._surrogate.coordinates.values()))
        assert process is not None
        rows = best_mutants(process, parents, self._space, count, rng)
        yield from (point_at(row, self._space) for row in rows)
