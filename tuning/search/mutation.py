"""Mutations of the best points so far, among which the surrogate picks. All points are rows of unit coordinates."""

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Space
from tuning.search.gaussian_process import Array, GaussianProcess

_MUTANTS, _MAX_MUTANTS = 60, 1000  # in one tournament, and in all together
_MEAN_PARENT_RANK = 10
# Each mutant draws one value from each of these three.
_CROSSOVER_RATES = (0.0, 0.5)
_STEP_SIZES = (0.04, 0.1, 0.25)
_RESAMPLED_PARAMETERS = (0.5, 1.5, 3.0)
_RANDOM_SHARE = 0.1  # of the mutants
_MAX_OPTIMISM = 3.5  # standard deviations


def _mutate(parents: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
    """Cross, perturb and resample the parents. A parameter that is inactive in the first parent stays NaN."""

    def random_mask(rates: Array) -> NDArray[np.bool]:
        return rng.random((count, len(space))) < rng.choice(rates, (count, 1))

    first, second = parents[(rng.geometric(1 / _MEAN_PARENT_RANK, (2, count)) - 1) % len(parents)]
    crossed = np.where(random_mask(np.array(_CROSSOVER_RATES)) & ~np.isnan(second), second, first)
    ordered = [not item.unordered for item in space.values()]
    moved = crossed + rng.normal(size=crossed.shape) * rng.choice(_STEP_SIZES, (count, 1)) * ordered
    resampled = random_mask(np.array(_RESAMPLED_PARAMETERS) / max(5, len(space)))
    resampled |= rng.random((count, 1)) < _RANDOM_SHARE
    return np.where(np.isnan(first), np.nan, np.where(resampled, rng.random(moved.shape), moved).clip(0, 1))


def best_mutants(process: GaussianProcess, parents: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
    """Return the winners of `count` tournaments, then their runners-up, and so on. The best parent must come first.

    Each tournament ranks its own mutants by a lower confidence bound, with its own weight on the standard deviation.
    """
    mutants = _mutate(parents, space, count * min(_MUTANTS, _MAX_MUTANTS // count), rng)
    means, deviations = process.predict(mutants).reshape(2, -1, count)
    ranks = (means - rng.uniform(0, _MAX_OPTIMISM, count) * deviations).round(6).argsort(axis=0, kind="stable")
    ranked = mutants[(ranks * count + np.arange(count)).ravel()]
    return np.asarray(np.where(np.isnan(ranked), rng.random(ranked.shape), ranked))
