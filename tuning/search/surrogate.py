"""A Gaussian process over the settings' scores, which proposes part of each batch.

TPE only asks whether a setting was among the best, and takes one noisy run as seriously as twenty. This model
weighs each score by its runs and lets neighbours inform each other, which counts most when runs are few.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from mmal_core.common.space import Setting, Space
from tuning.search.spaces import point_at, shares_of

Array = NDArray[np.float64]

_CANDIDATES = 400
_LENGTHS = (0.25, 0.5, 1.0, 2.0, 4.0)
_JITTER = 1e-6


@dataclass(frozen=True)
class Observation:
    setting: Setting
    score: float
    variance: float


class Surrogate:
    def __init__(self, space: Space, observations: Sequence[Observation]) -> None:
        """The observations' settings are points of the space."""
        self._space = space
        self._points = np.array([shares_of(seen.setting, space) for seen in observations])
        self._scores = np.array([seen.score for seen in observations])
        self._noise = np.diag([seen.variance + _JITTER for seen in observations])
        self._level, self._spread = self._scores.mean(), max(self._scores.var(), 1e-3)
        self._lengths = np.ones(len(space))
        for axis in [*range(len(space))] * 2:  # each parameter's length scale, by marginal likelihood
            self._lengths[axis] = max(_LENGTHS, key=lambda length, axis=axis: self._evidence(axis, length))  # type: ignore[misc]

    def _covariance(self, one: Array, other: Array) -> Array:
        """Matérn 5/2. Any two different choices without an order are equally far apart."""
        squares = np.zeros((len(one), len(other)))
        for axis, item in enumerate(self._space.values()):
            apart = cdist(one[:, [axis]], other[:, [axis]], "sqeuclidean")
            squares += (0.5 * (apart > 0) if item.unordered else apart) / self._lengths[axis] ** 2
        distance = np.sqrt(5 * squares)
        return np.asarray(self._spread * (1 + distance + distance**2 / 3) * np.exp(-distance))

    def _evidence(self, axis: int, length: float) -> float:
        self._lengths[axis] = length
        factor = cho_factor(self._covariance(self._points, self._points) + self._noise)
        fit = (self._scores - self._level) @ cho_solve(factor, self._scores - self._level)
        return round(float(-fit / 2 - np.log(np.diag(factor[0])).sum() - np.log(length / 0.7) ** 2 / 2), 6)

    def proposals(self, rng: np.random.Generator) -> Iterator[Setting]:
        """Thompson sampling among random points and points near the most promising ones so far."""
        factor = cho_factor(self._covariance(self._points, self._points) + self._noise)
        weights = cho_solve(factor, self._scores - self._level)
        best = self._points[np.argsort((self._covariance(self._points, self._points) @ weights).round(9))[:3]]
        anywhere = rng.random((_CANDIDATES, len(self._space)))
        near = best[rng.integers(len(best), size=_CANDIDATES)] + rng.normal(0, 0.15, anywhere.shape)
        mixed = np.where(rng.random(anywhere.shape) < rng.choice([0, 0.3, 1], (_CANDIDATES, 1)), anywhere, near)
        candidates = [point_at(shares, self._space) for shares in mixed.clip(0, 1)]
        encoded = np.array([shares_of(point, self._space) for point in candidates])
        cross = self._covariance(encoded, self._points)
        covariance = self._covariance(encoded, encoded) - cross @ cho_solve(factor, cross.T)
        root, mean = np.linalg.cholesky(covariance + _JITTER * np.eye(_CANDIDATES)), cross @ weights
        allowed = np.array([not self._space.breach(point) for point in candidates])
        mean[~allowed] = np.inf
        for _ in range(allowed.sum()):
            drawn = int((mean + root @ rng.normal(size=_CANDIDATES)).round(9).argmin())
            mean[drawn] = np.inf
            yield candidates[drawn]
