"""Where new settings come from: Optuna's TPE with a surrogate beside it, uniform draws, or a grid."""

import itertools
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Setting, Space
from tuning.search.repair import REPAIRS, Repairer
from tuning.search.spaces import grid, point_of, share_of, value_at
from tuning.search.surrogate import Observation, Surrogate

SamplerName = Literal["tpe", "random", "grid"]
_FEWEST_TO_LEARN = 4
_MOST_FROM_TPE = 12  # in a batch: an ask takes tens of milliseconds, and a cluster would wait for more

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
    def __init__(self, space: Space, sampler: SamplerName, seed: int, starts: Sequence[Setting] = ()) -> None:
        """The starts come before any other point."""
        self._space, self._sampler, self._seed = space, sampler, seed
        self._starts, self._grid = iter(starts), grid(space)
        self._batches = 0

    def points(self, history: Sequence[Observation], batch: int) -> Iterator[Setting]:
        """Allowed candidates for one batch, more than it needs, since samplers repeat themselves in a small space."""
        while (point := next(self._starts, None)) is not None:
            yield point
        if self._sampler == "grid":
            while (point := next(self._grid, None)) is not None:
                yield point
            return
        self._batches += 1
        seed = int(digest(self._seed, self._batches), 16) % 2**32
        points = [(point_of(seen.setting, self._space), seen) for seen in history]
        inside = [replace(seen, setting=point) for point, seen in points if point is not None]
        repairer = Repairer(self._space, np.random.default_rng([seed, 1]), REPAIRS)
        if self._sampler == "tpe" and len(inside) >= _FEWEST_TO_LEARN:
            repaired = map(repairer.repaired, self._informed(inside, batch, seed))
            yield from (point for point in repaired if point is not None)
        blind, draws = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed)), max(200, 10 * batch)
        drawn = (suggest(blind.ask(), self._space) for _ in range(draws))
        yield from (point for point in drawn if not self._space.breach(point))  # a repair would favour some points
        found = (repairer.anywhere() for _ in range(draws if self._space.constrained else 0))
        yield from (point for point in found if point is not None)

    def _informed(self, history: list[Observation], batch: int, seed: int) -> Iterator[Setting]:
        """From TPE and the surrogate in turn. Scores change as evidence grows, so each batch has a fresh study."""
        with warnings.catch_warnings(action="ignore"):  # Optuna calls some of these options experimental
            sampler = optuna.samplers.TPESampler(
                seed=seed, multivariate=True, group=True, constant_liar=True, n_startup_trials=1, weights=np.ones
            )
        study = study_of(self._space, [(seen.setting, seen.score) for seen in history], sampler)
        modelled = Surrogate(self._space, history).proposals(np.random.default_rng(seed))
        for _ in range(min(batch, _MOST_FROM_TPE)):
            yield from itertools.islice(modelled, 1)
            yield suggest(study.ask(), self._space)
        yield from itertools.islice(modelled, max(0, batch - _MOST_FROM_TPE))
