"""A Gaussian process that explains a finished tuning's costs.

The tuner's surrogate must be fast and repeat exactly. This model is fitted to convergence, and may ignore a parameter.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from mmal_core.common.space import Setting, Space
from tuning.search.gaussian_process import Array, Embedding, GaussianProcess
from tuning.search.spaces import unit_coordinates


class CostModel:
    """A maximum-likelihood fit, in which a setting with more runs has less noise."""

    def __init__(self, space: Space, points: Sequence[Setting], costs: Array, runs: Array) -> None:
        self._space, self._embed, self._runs = space, Embedding(space), runs
        self._observed, self._costs = self._features(points), (costs - costs.mean()) / costs.std()
        bounds = [(-12.0, 5.0)] * len(space) + [(-4.0, 4.0), (-9.0, 3.0)]
        starts = [np.r_[np.full(len(space), level), 0.0, noise] for level, noise in ((0.0, -1.0), (-2.0, -3.0))]
        fits = [minimize(self._loss, start, jac=True, bounds=bounds, method="L-BFGS-B") for start in starts]
        best = min(fits, key=lambda fit: fit.fun)
        self._best = self._process(best.x)
        self.evidence = self._loss_of_pure_noise() - best.fun
        """This is the log-likelihood ratio of the model against pure noise."""

    def _features(self, points: Sequence[Setting]) -> Array:
        return self._embed(np.array([unit_coordinates(point, self._space) for point in points]))

    def _process(self, log_params: Array) -> GaussianProcess:
        """Build the process. The last hyperparameter is the log variance of one run."""
        noise = np.diag(np.exp(log_params[-1]) / self._runs)
        return GaussianProcess(self._observed, self._embed.axes, self._costs, log_params[:-1], noise)

    def _loss(self, log_params: Array) -> tuple[float, Array]:
        """Return the negative log likelihood and its gradient."""
        process = self._process(log_params)
        by_params, by_noise = process.gradients()
        by_variance = by_noise.diagonal() @ (np.exp(log_params[-1]) / self._runs)
        return process.negative_log_likelihood(), np.r_[by_params, by_variance]

    def _loss_of_pure_noise(self) -> float:
        errors = self._costs - np.average(self._costs, weights=self._runs)
        variances = np.mean(errors**2 * self._runs) / self._runs
        return float((len(errors) + np.log(variances).sum()) / 2)

    def predict(self, points: Sequence[Setting]) -> Array:
        """Predict the costs at these points, in standard deviations of the observed costs."""
        return self._best.mean(self._features(points))
