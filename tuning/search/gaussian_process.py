"""A Gaussian process over a parameter space, with a Matérn 5/2 kernel and a length scale for each parameter."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, lapack
from scipy.spatial.distance import cdist

from mmal_core.common.space import Space

Array = NDArray[np.float64]
_JITTER = 1e-6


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


def invert(matrix: Array) -> tuple[Array, float]:
    """Return the inverse of a positive definite matrix, and the logarithm of its determinant."""
    factor = cholesky(matrix, lower=True, check_finite=False)
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + lower.T - np.diag(np.diag(lower)), float(2 * np.log(np.diag(factor)).sum())


class GaussianProcess:
    def __init__(
        self, features: Array, axes: NDArray[np.int64], values: Array, log_params: Array, noise: Array
    ) -> None:
        """Fit to values of the order of 1, whose errors have the covariance matrix `noise`.

        `log_params` holds the logarithm of each axis's 1 / length², and last that of the signal variance.
        `axes` has the axis of each feature.
        """
        self._axes, self._log_variance = axes, log_params[-1]
        self._inverse_lengths = np.exp(log_params[axes] / 2)
        self._features, self._values = features * self._inverse_lengths, values
        self._distances = np.sqrt(5 * cdist(self._features, self._features, "sqeuclidean"))
        self._decay = np.exp(self._log_variance - self._distances)
        self._signal = (1 + self._distances * (1 + self._distances / 3)) * self._decay
        self.inverse, self._log_determinant = invert(self._signal + 1 + noise + _JITTER * np.eye(len(values)))
        self.weights: Array = self.inverse @ values

    def _covariance(self, points: Array, others: Array) -> Array:
        distances = np.sqrt(5 * cdist(points, others, "sqeuclidean"))
        return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(self._log_variance - distances) + 1)

    def negative_log_likelihood(self) -> float:
        """Return the negative log marginal likelihood, up to a constant."""
        return float(self._values @ self.weights + self._log_determinant) / 2

    def gradients(self) -> tuple[Array, Array]:
        """Return the gradients of the negative log likelihood by `log_params` and by `noise`."""
        by_covariance = (self.inverse - np.outer(self.weights, self.weights)) / 2
        slope = -5 / 6 * (1 + self._distances) * self._decay  # dk / d(r²)
        by_distance, features = by_covariance * slope, self._features
        by_column = 2 * (by_distance.sum(axis=1) @ features**2 - (features * (by_distance @ features)).sum(axis=0))
        return np.r_[np.bincount(self._axes, by_column), np.vdot(by_covariance, self._signal)], by_covariance

    def mean(self, features: Array) -> Array:
        return self._covariance(features * self._inverse_lengths, self._features) @ self.weights

    def posterior(self, features: Array) -> tuple[Array, Array]:
        """Return the means at these points, and their covariance matrix."""
        points = features * self._inverse_lengths
        cross = self._covariance(points, self._features)
        return cross @ self.weights, self._covariance(points, points) - cross @ self.inverse @ cross.T
