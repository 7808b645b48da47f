"""The points that the surrogate picks among mutations of the best so far. Points are rows of unit coordinates."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Space
from tuning.search.gaussian_process import Array
from tuning.search.spaces import point_at, unit_coordinates
from tuning.search.surrogate import Surrogate

_MUTANTS, _PICKS, _MAX_PENDING = 200, 48, 48
_MEAN_PARENT_RANK = 7
# Each mutant draws one value from each of these three.
_CROSSOVER_RATES = (0.0, 0.5)
_STEP_SIZES = (0.04, 0.1, 0.25)
_RESAMPLED_PARAMETERS = (0.5, 1.5, 3.0)
_RANDOM_SHARE = 0.1  # of the mutants
_REFLECTED_SHARE = 0.5  # of the steps that leave a range. The others stop at its end
_MAX_OPTIMISM = 4.5  # standard deviations
_SHIFT = 0.25


def _draw_parents(points: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.asarray(points[(rng.geometric(1 / _MEAN_PARENT_RANK, shape) - 1) % len(points)])


def _move(points: Array, steps: Array, space: Space, rng: np.random.Generator) -> Array:
    moved = points + steps * [not item.unordered for item in space.values()]
    return np.where(rng.random(moved.shape) < _REFLECTED_SHARE, 1 - abs(1 - abs(moved)), moved).clip(0, 1)


def _mutate(parents: Array, space: Space, rng: np.random.Generator) -> Array:
    """Cross, perturb and resample the parents."""

    def random_mask(rates: Array) -> NDArray[np.bool]:
        return rng.random((_MUTANTS, len(space))) < rng.choice(rates, (_MUTANTS, 1))

    first, second = _draw_parents(parents, (2, _MUTANTS), rng)
    crossed = np.where(random_mask(np.array(_CROSSOVER_RATES)) & ~np.isnan(second), second, first)
    moved = _move(crossed, rng.normal(size=crossed.shape) * rng.choice(_STEP_SIZES, (_MUTANTS, 1)), space, rng)
    resampled = random_mask(np.array(_RESAMPLED_PARAMETERS) / max(5, len(space)))
    resampled |= rng.random((_MUTANTS, 1)) < _RANDOM_SHARE
    mutants = np.where(resampled | np.isnan(moved), rng.random(moved.shape), moved)
    if any(item.needs for item in space.values()):  # the model must see which parameters are active
        return np.array([unit_coordinates(point_at(row, space), space) for row in mutants])
    return mutants


def near_best(surrogate: Surrogate, space: Space, rng: np.random.Generator) -> Array:
    """Return a point some way from the best ones. Full runs tend to want more patient settings than short runs do."""
    parents = _draw_parents(surrogate.best_points, (2,), rng)
    points = _move(parents, rng.normal(0, _SHIFT, parents.shape) * (rng.random(parents.shape) < 0.5), space, rng)
    return np.asarray(points[surrogate.predict(points).round(6).argmin()])


def promising_points(surrogate: Surrogate, space: Space, explore: bool, rng: np.random.Generator) -> Iterator[Array]:
    """Yield the mutants with the lowest confidence bound on their difference from the best one.

    A pending run and each pick reduce the variance as if they had been observed, so the picks spread out (Desautels
    et al., 2014). The variance of the difference is 0 at the best point, so they do not pile up there either.
    """
    assert surrogate.process is not None
    pending, mutants = surrogate.locate(surrogate.pending[-_MAX_PENDING:]), _mutate(surrogate.best_points, space, rng)
    points = np.vstack([pending, mutants])
    means, covariance = surrogate.process.posterior(surrogate.features(points))
    means[: len(pending)] = np.inf
    best, variances = means.round(6).argmin(), covariance.diagonal().copy()
    observed = np.zeros((len(pending) + _PICKS, len(points)))  # the covariance is reduced by observed.T @ observed
    for count in range(len(observed)):
        pick = count
        if count >= len(pending):
            spreads = np.sqrt(
                (variances + variances[best] - 2 * (covariance[best] - observed[:, best] @ observed)).clip(0)
            )
            pick = int((means - explore * rng.uniform(0, _MAX_OPTIMISM) * spreads).round(6).argmin())
            means[pick] = np.inf
            yield points[pick]
        row = covariance[pick] - observed[:, pick] @ observed
        observed[count] = row / np.sqrt(row[pick] + surrogate.noise)
        variances -= observed[count] ** 2
