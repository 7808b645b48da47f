"""A Gaussian process that explains a finished tuning's costs.

The tuner's surrogate has to be quick and to repeat exactly. This one is fitted to the end, and may ignore a parameter.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from mmal_core.common.space import Setting, Space
from tuning.search.gaussian_process import Array, Embedding, GaussianProcess
from tuning.search.spaces import shares_of


class CostModel:
    """The noise of a setting falls with its runs."""

    def __init__(self, space: Space, points: Sequence[Setting], costs: Array, runs: Array) -> None:
        self._space, self._embed, self._runs = space, Embedding(space), runs
        self._known, self._costs = self._shares(points), (costs - costs.mean()) / costs.std()
        bounds = [(-12.0, 5.0)] * len(space) + [(-4.0, 4.0), (-9.0, 3.0)]
        starts = [np.r_[np.full(len(space), level), 0.0, noise] for level, noise in ((0.0, -1.0), (-2.0, -3.0))]
        fits = [minimize(self._surprise, start, jac=True, bounds=bounds, method="L-BFGS-B") for start in starts]
        best = min(fits, key=lambda fit: fit.fun)
        self._best = self._process(best.x)
        self.evidence = self._surprise_of_noise() - best.fun
        """The logarithm of the odds against the costs' being mere noise."""

    def _shares(self, points: Sequence[Setting]) -> Array:
        return np.array([shares_of(point, self._space) for point in points])

    def _process(self, logs: Array) -> GaussianProcess:
        """The last of the logs is that of one run's variance."""
        return GaussianProcess(self._embed, self._known, self._costs, logs[:-1], np.exp(logs[-1]) / self._runs)

    def _surprise(self, logs: Array) -> tuple[float, Array]:
        """With its gradient."""
        process = self._process(logs)
        by_logs, by_noise = process.gradients()
        return process.surprise(), np.r_[by_logs, by_noise @ (np.exp(logs[-1]) / self._runs)]

    def _surprise_of_noise(self) -> float:
        errors = self._costs - np.average(self._costs, weights=self._runs)
        variances = np.mean(errors**2 * self._runs) / self._runs
        return float((len(errors) + np.log(variances).sum()) / 2)

    def costs_at(self, points: Sequence[Setting]) -> Array:
        """In standard deviations of the known ones."""
        return np.asarray(self._best.predict(self._shares(points))[0])
