"""The samplers that `tuning.sampler` names. mmal's own are Optuna samplers too."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from optuna import Study, samplers
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from mmal_core.common.space import Setting, Space
from tuning.search.acquisition import near_best, promising_points
from tuning.search.distributions import optuna_value
from tuning.search.gaussian_process import Array
from tuning.search.repair import MAX_REPAIR_STEPS, Repairer
from tuning.search.spaces import point_at, shuffled_points
from tuning.search.surrogate import Surrogate

MakeSampler = Callable[[int], samplers.BaseSampler]
PROGRESS = "progress"
"""This user attribute of the study has the share of the runs that is used."""
OPTUNA_SAMPLERS: dict[str, MakeSampler] = {
    "tpe": lambda seed: samplers.TPESampler(seed=seed, multivariate=True, group=True, constant_liar=True),
    "gp": lambda seed: samplers.GPSampler(seed=seed, warn_independent_sampling=False),
    "cmaes": lambda seed: samplers.CmaEsSampler(seed=seed, warn_independent_sampling=False),
    "qmc": lambda seed: samplers.QMCSampler(seed=seed, scramble=True, warn_independent_sampling=False),
    "random": samplers.RandomSampler,
}
_MIN_TRIALS_FOR_MODEL = 6
_RANDOM_SHARE = 0.08  # a model can be wrong, and the importance of parameters needs bad values too
_INITIAL_SHARE = 0.2  # of the runs are random, unless short runs have already explored the space
_EXPLORING_SHARE = 0.8  # after that, the points are those with the best predictions
_DRAWS, _MAX_ENUMERATED = 200, 50_000


class NoPointLeftError(Exception):
    """The sampler has no further point."""


class PointSampler(samplers.BaseSampler):
    """A sampler that picks a whole point at once, since conditions and bounds tie its parameters together."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._point: Setting = {}

    @abstractmethod
    def _next_point(self, study: Study) -> Setting | None: ...

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if (point := self._next_point(study)) is None:
            raise NoPointLeftError
        self._point = point

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: dict[str, Any]) -> dict[str, Any]:
        return {}

    def sample_independent(self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution) -> Any:
        return optuna_value(self._point[name], self._space[name])


class SequenceSampler(PointSampler):
    """A sampler that gives these points in their order."""

    def __init__(self, space: Space, points: Iterator[Setting]) -> None:
        super().__init__(space)
        self._points = points

    def _next_point(self, study: Study) -> Setting | None:
        return next(self._points, None)


def fallback_points(space: Space, seed: int) -> Iterator[Setting]:
    """Return random allowed points, for when a sampler repeats itself. They end with all points of a small space."""
    rng = np.random.default_rng(seed)
    repairer = Repairer(space, rng, MAX_REPAIR_STEPS)
    drawn = filter(None, (repairer.random_point() for _ in range(_DRAWS)))
    listed = itertools.islice(shuffled_points(space, rng), _MAX_ENUMERATED)  # draws seldom meet a rare condition
    return itertools.chain(drawn, listed)


class ModelSampler(PointSampler):
    """`auto`: Bayesian optimisation with the surrogate that the race uses too."""

    def __init__(self, space: Space, surrogate: Surrogate, seed: int) -> None:
        super().__init__(space)
        self._surrogate, self._rng = surrogate, np.random.default_rng(seed)
        self._picks: Iterator[Array] = iter(())
        self._picked_by = surrogate.process
        self._first_after_short_runs: int | None = None

    def _next_point(self, study: Study) -> Setting | None:
        row = self._next_row(study.user_attrs[PROGRESS])
        point = point_at(np.where(np.isnan(row), self._rng.random(len(row)), row), self._space)
        if not self._space.constrained:
            return point
        return Repairer(self._space, self._rng, MAX_REPAIR_STEPS // 10).repair(point) or point

    def _next_row(self, progress: float) -> Array:
        surrogate, rng, explore = self._surrogate, self._rng, progress < _EXPLORING_SHARE
        if (of_short_runs := surrogate.of_short_runs) and len(of_short_runs.best_points):
            self._first_after_short_runs = self._first_after_short_runs or len(surrogate.scores)
            if len(surrogate.scores) < self._first_after_short_runs + _MIN_TRIALS_FOR_MODEL:
                return near_best(of_short_runs, self._space, rng)
        initial = len(surrogate.scores) < _MIN_TRIALS_FOR_MODEL or (progress < _INITIAL_SHARE and not of_short_runs)
        if initial or (explore and rng.random() < _RANDOM_SHARE):
            return rng.random(len(self._space))
        if self._picked_by is not surrogate.process or (row := next(self._picks, None)) is None:
            self._picks, self._picked_by = promising_points(surrogate, self._space, explore, rng), surrogate.process
            row = next(self._picks)
        return row
