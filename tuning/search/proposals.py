"""Where new settings come from: the surrogate with Optuna's TPE beside it, uniform draws, or a grid."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Setting, Space
from tuning.search.mutation import promising
from tuning.search.repair import REPAIRS, Repairer
from tuning.search.spaces import every_point, grid, point_at, point_of, share_of, value_at
from tuning.search.spec import SamplerName
from tuning.search.surrogate import Surrogate
from tuning.search.tuning_problem import TuningProblem

_FEWEST_TO_LEARN = 4
_BLIND = 0.12  # of the points: a model can be wrong, and the importance of parameters needs bad values too
# TPE takes far longer for a point than the surrogate. So it gives a few, in some steps, from a short history.
_FROM_TPE, _TPE_EVERY = 2, 4
_TPE_BEST, _TPE_OTHERS = 16, 48
_MOST_LISTED = 50_000  # points, once draws bring too few new ones

optuna.logging.set_verbosity(optuna.logging.ERROR)


def distribution(dimension: Dimension) -> BaseDistribution:
    """Choices go by their position, since Optuna takes only scalars, and a range that moves by the share of it."""
    if dimension.bounds:
        return FloatDistribution(0, 1)
    if dimension.ordered:
        return IntDistribution(0, len(dimension.choices) - 1)
    if dimension.choices:
        return CategoricalDistribution(range(len(dimension.choices)))
    if dimension.integer:
        return IntDistribution(int(dimension.low), int(dimension.high), dimension.log)
    return FloatDistribution(dimension.low, dimension.high, dimension.log)


def _encoded(name: str, point: Setting, space: Space) -> Any:
    if space[name].bounds and (dimension := space.at(name, point)):
        return share_of(dimension, point[name])
    return space[name].position(point[name]) if space[name].choices else point[name]


def suggest(trial: optuna.Trial, space: Space) -> Setting:
    """It may be a point that is not allowed."""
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


def study_of(
    space: Space, history: Sequence[tuple[Setting, float]], sampler: optuna.samplers.BaseSampler
) -> optuna.Study:
    """A study that has been told these settings' scores."""
    study = optuna.create_study(sampler=sampler)
    distributions = {name: distribution(dimension) for name, dimension in space.items()}
    for setting, value in history:
        if (point := point_of(setting, space)) is not None:
            params = {name: _encoded(name, point, space) for name in point}
            used = {name: distributions[name] for name in params}
            study.add_trial(optuna.trial.create_trial(params=params, distributions=used, value=value))
    return study


class Proposer:
    def __init__(self, course: TuningProblem, sampler: SamplerName, seed: int, surrogate: Surrogate) -> None:
        self._space, self._sampler, self._seed, self._surrogate = course.space, sampler, seed, surrogate
        self._starts, self._grid = iter(course.starts), grid(course.space)
        self._calls = 0

    def points(self, count: int) -> Iterator[Setting]:
        """The starts, and then allowed points. There are more than asked for, since some may have been tried."""
        while (point := next(self._starts, None)) is not None:
            yield point
        if self._sampler == "grid":
            while (point := next(self._grid, None)) is not None:
                yield point
            return
        self._calls += 1
        seed = int(digest(self._seed, self._calls), 16) % 2**32
        repairer = Repairer(self._space, np.random.default_rng([seed, 1]), REPAIRS)
        if self._sampler == "tpe" and len(self._surrogate.shares) >= _FEWEST_TO_LEARN:
            rng = np.random.default_rng(seed)
            blind = (point_at(row, self._space) for row in rng.random((rng.binomial(count, _BLIND), len(self._space))))
            informed = itertools.chain(blind, self._from_tpe(seed), self._from_surrogate(count, rng))
            yield from (point for point in map(repairer.repaired, informed) if point is not None)
        study, draws = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed)), max(200, 10 * count)
        drawn = (suggest(study.ask(), self._space) for _ in range(draws))
        yield from (point for point in drawn if not self._space.breach(point))  # a repair would favour some points
        found = (repairer.anywhere() for _ in range(draws if self._space.constrained else 0))
        yield from (point for point in found if point is not None)
        listed = every_point(self._space, np.random.default_rng([seed, 2]))  # draws seldom meet a rare condition
        yield from itertools.islice(listed, _MOST_LISTED)

    def _from_tpe(self, seed: int) -> Iterator[Setting]:
        """Scores change as evidence grows, so it gets a fresh study each time."""
        if self._calls % _TPE_EVERY:
            return
        with warnings.catch_warnings(action="ignore"):  # Optuna calls some of these options experimental
            sampler = optuna.samplers.TPESampler(
                seed=seed, multivariate=True, group=True, constant_liar=True, n_startup_trials=1, weights=np.ones
            )
        ranked = list(self._surrogate.shares)
        best, others = ranked[:_TPE_BEST], ranked[_TPE_BEST:]
        history = best + others[:: 1 + len(others) // _TPE_OTHERS]
        study = study_of(self._space, [(trial.setting, trial.estimate) for trial in history], sampler)
        for _ in range(_FROM_TPE):
            yield suggest(study.ask(), self._space)

    def _from_surrogate(self, count: int, rng: np.random.Generator) -> Iterator[Setting]:
        process, parents = self._surrogate.process, np.array(list(self._surrogate.shares.values()))
        assert process is not None
        rows = promising(process, parents, self._space, count, rng)
        yield from (point_at(row, self._space) for row in rows)
