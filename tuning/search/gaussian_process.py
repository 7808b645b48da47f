"""A Gaussian process over a parameter space, with a Matérn 5/2 kernel and a length scale for each parameter."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from mmal_core.common.space import Space

Array = NDArray[np.float64]
_JITTER = 1e-6
_BATCH = 48  # points, so that the matrices stay in the cache


class Embedding:
    """A map from unit coordinates, which are NaN for inactive parameters, to the kernel's features.

    Unordered choices are one-hot encoded, so any two are equally far apart. An inactive range takes its midpoint.
    """

    def __init__(self, space: Space) -> None:
        columns = [
            (axis, len(item.choices), choice) if item.unordered else (axis, 0, 0)
            for axis, item in enumerate(space.values())
            for choice in range(len(item.choices) if item.unordered else 1)
        ]
        self.axes, self._choices, self._choice = np.array(columns).T

    def __call__(self, coordinates: Array) -> Array:
        expanded = coordinates[:, self.axes]
        chosen = np.minimum(np.floor(expanded * self._choices), self._choices - 1) == self._choice
        return np.where(self._choices > 0, 0.5 * chosen, np.nan_to_num(expanded, nan=0.5))


class GaussianProcess:
    def __init__(self, embed: Embedding, coordinates: Array, values: Array, log_params: Array, noise: Array) -> None:
        """Fit to values of the order of 1, each with its variance in `noise`.

        `log_params` holds the logarithm of each parameter's 1 / length², and last that of the signal variance.
        """
        self._embed, self._log_variance = embed, log_params[-1]
        self._inverse_lengths = np.exp(log_params[embed.axes] / 2)
        self._features, self._values = embed(coordinates) * self._inverse_lengths, values
        self._distances = self._distances_to(self._features)
        self._signal = self._covariance(self._distances)
        self._cholesky = cho_factor(self._signal + 1 + np.diag(noise + _JITTER), check_finite=False)
        self.inverse: Array = cho_solve(self._cholesky, np.eye(len(values)), check_finite=False)
        self.weights: Array = self.inverse @ values

    def _distances_to(self, points: Array) -> Array:
        return np.asarray(np.sqrt(5 * cdist(points, self._features, "sqeuclidean")))

    def _covariance(self, distances: Array) -> Array:
        return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(self._log_variance - distances))

    def negative_log_likelihood(self) -> float:
        """Return the negative log marginal likelihood, up to a constant."""
        return float(self._values @ self.weights / 2 + np.log(np.diag(self._cholesky[0])).sum())

    def gradients(self) -> tuple[Array, Array]:
        """Return the gradients of the negative log likelihood by `log_params` and by each value's noise."""
        by_covariance = (self.inverse - np.outer(self.weights, self.weights)) / 2
        slope = -5 / 6 * (1 + self._distances) * np.exp(self._log_variance - self._distances)  # dk / d(r²)
        by_distance, features = by_covariance * slope, self._features
        by_column = 2 * (by_distance.sum(axis=1) @ features**2 - (features * (by_distance @ features)).sum(axis=0))
        by_length = np.bincount(self._embed.axes, by_column)
        return np.r_[by_length, (by_covariance * self._signal).sum()], np.diag(by_covariance)

    def predict(self, coordinates: Array) -> Array:
        """Return two rows: the mean at each point, and its standard deviation."""
        points = self._embed(coordinates) * self._inverse_lengths
        return np.hstack([self._predict(points[first : first + _BATCH]) for first in range(0, len(points), _BATCH)])

    def _predict(self, points: Array) -> Array:
        cross = self._covariance(self._distances_to(points)) + 1
        variances = np.exp(self._log_variance) + 1 - ((cross @ self.inverse) * cross).sum(axis=1)
        return np.array([cross @ self.weights, np.sqrt(variances.clip(0))])
