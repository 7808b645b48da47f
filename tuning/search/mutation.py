"""Points near the best ones so far, among which the surrogate picks. All are rows of shares."""

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Space
from tuning.search.gaussian_process import Array, GaussianProcess

_MUTANTS, _MOST_MUTANTS = 60, 1000  # in one tournament, and in all together
_PARENT_RANK = 10  # on average
_CROSSING = (0.0, 0.5)  # each mutant gets one of these chances to take a value from its second parent
_STRIDES = (0.04, 0.1, 0.25)
_REDRAWN = (0.5, 1.5, 3.0)  # parameters
_ANYWHERE = 0.1  # of the mutants
_MOST_OPTIMISM = 3.5  # standard deviations


def _mutants(parents: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
    """What does not apply to its first parent stays NaN."""

    def sometimes(chances: Array) -> NDArray[np.bool]:
        return rng.random((count, len(space))) < rng.choice(chances, (count, 1))

    first, second = parents[(rng.geometric(1 / _PARENT_RANK, (2, count)) - 1) % len(parents)]
    crossed = np.where(sometimes(np.array(_CROSSING)) & ~np.isnan(second), second, first)
    ordered = [not item.unordered for item in space.values()]
    moved = crossed + rng.normal(size=crossed.shape) * rng.choice(_STRIDES, (count, 1)) * ordered
    redrawn = sometimes(np.array(_REDRAWN) / max(5, len(space))) | (rng.random((count, 1)) < _ANYWHERE)
    return np.where(np.isnan(first), np.nan, np.where(redrawn, rng.random(moved.shape), moved).clip(0, 1))


def promising(process: GaussianProcess, parents: Array, space: Space, count: int, rng: np.random.Generator) -> Array:
    """The winners of so many tournaments, then their seconds, and so on. The parents stand best first.

    Each tournament has its own mutants, and its own measure of optimism about what the surrogate does not know.
    """
    mutants = _mutants(parents, space, count * min(_MUTANTS, _MOST_MUTANTS // count), rng)
    means, deviations = process.predict(mutants).reshape(2, -1, count)
    places = (means - rng.uniform(0, _MOST_OPTIMISM, count) * deviations).round(6).argsort(axis=0, kind="stable")
    ranked = mutants[(places * count + np.arange(count)).ravel()]
    return np.asarray(np.where(np.isnan(ranked), rng.random(ranked.shape), ranked))
