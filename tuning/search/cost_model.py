"""A Gaussian process that explains a finished tuning's costs.

The tuner's surrogate has to be quick and to repeat exactly. This one is fitted with care, and may ignore a parameter.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from mmal_core.common.space import Setting, Space
from tuning.search.spaces import shares_of

Array = NDArray[np.float64]


class CostModel:
    """Matérn 5/2, with a length for each parameter. The noise of a setting falls with its runs."""

    def __init__(self, space: Space, points: Sequence[Setting], costs: Array, runs: Array) -> None:
        self._space, self._known, self._runs = space, self._encoded(space, points), runs
        self._costs = (costs - costs.mean()) / costs.std()
        self._gaps = self._squared_gaps(self._known)
        bounds = [(-12.0, 5.0)] * len(space) + [(-4.0, 4.0), (-9.0, 3.0)]
        starts = [np.r_[np.full(len(space), level), 0.0, noise] for level, noise in ((0.0, -1.0), (-2.0, -3.0))]
        fits = [minimize(self._surprise, start, jac=True, bounds=bounds, method="L-BFGS-B") for start in starts]
        best = min(fits, key=lambda fit: fit.fun)
        self._logs = best.x  # of each parameter's 1 / length², of the signal's variance, and of one run's
        self._weights = cho_solve(cho_factor(self._covariances(best.x)[0]), self._costs)
        self.evidence = self._surprise_of_noise() - best.fun
        """The logarithm of the odds against the costs' being mere noise."""

    @staticmethod
    def _encoded(space: Space, points: Sequence[Setting]) -> Array:
        """NaN where a parameter does not apply."""
        return np.array([shares_of(point, space, np.nan) for point in points])

    def _squared_gaps(self, points: Array) -> Array:
        """To the known points, for each parameter. One that does not apply stands in the middle of its values."""
        gaps = []
        for one, other, dimension in zip(points.T, self._known.T, self._space.values(), strict=True):
            gap = np.subtract.outer(np.nan_to_num(one, nan=0.5), np.nan_to_num(other, nan=0.5)) ** 2
            if dimension.unordered:
                absent = np.add.outer(np.isnan(one), np.isnan(other), dtype=int)
                gap = np.choose(absent, [0.5 * (gap > 0), 0.25, 0.0])
            gaps.append(gap)
        return np.array(gaps)

    def _shape(self, logs: Array, gaps: Array) -> tuple[Array, Array]:
        """The covariance, and its slope in the squared distance."""
        distance = np.sqrt(5 * np.tensordot(np.exp(logs[:-2]), gaps, 1))
        decay = np.exp(logs[-2] - distance)
        return (1 + distance + distance**2 / 3) * decay, -5 / 6 * (1 + distance) * decay

    def _covariances(self, logs: Array) -> tuple[Array, Array, Array, Array]:
        signal, slope = self._shape(logs, self._gaps)
        noise = np.exp(logs[-1]) / self._runs
        return signal + 1 + np.diag(noise + 1e-6), signal, slope, noise

    def _surprise(self, logs: Array) -> tuple[float, Array]:
        """Minus the logarithm of the marginal likelihood, and its gradient."""
        whole, signal, slope, noise = self._covariances(logs)
        factor = cho_factor(whole)
        weights = cho_solve(factor, self._costs)
        pull = (cho_solve(factor, np.eye(len(whole))) - np.outer(weights, weights)) / 2
        lengths = np.tensordot(self._gaps, pull * slope) * np.exp(logs[:-2])
        gradient = np.r_[lengths, (pull * signal).sum(), np.diag(pull) @ noise]
        return float(self._costs @ weights / 2 + np.log(np.diag(factor[0])).sum()), gradient

    def _surprise_of_noise(self) -> float:
        errors = self._costs - np.average(self._costs, weights=self._runs)
        variances = np.mean(errors**2 * self._runs) / self._runs
        return float((len(errors) + np.log(variances).sum()) / 2)

    def costs_at(self, points: Sequence[Setting]) -> Array:
        """In standard deviations of the known ones."""
        gaps = self._squared_gaps(self._encoded(self._space, points))
        return np.asarray(self._shape(self._logs, gaps)[0] @ self._weights)
