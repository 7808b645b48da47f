"""A Gaussian process over a space: Matérn 5/2, with a length for each parameter."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.spatial.distance import cdist

from mmal_core.common.space import Space

Array = NDArray[np.float64]
_JITTER = 1e-6
_AT_ONCE = 48  # points, so that the matrices stay in the cache


class Embedding:
    """Turns shares, which are NaN where a parameter does not apply, into coordinates.

    Any two choices without an order are equally far apart. What does not apply stands in the middle of its values.
    """

    def __init__(self, space: Space) -> None:
        columns = [
            (axis, len(item.choices), choice) if item.unordered else (axis, 0, 0)
            for axis, item in enumerate(space.values())
            for choice in range(len(item.choices) if item.unordered else 1)
        ]
        self.axes, self._choices, self._choice = np.array(columns).T

    def __call__(self, shares: Array) -> Array:
        wide = shares[:, self.axes]
        chosen = np.minimum(np.floor(wide * self._choices), self._choices - 1) == self._choice
        return np.where(self._choices > 0, 0.5 * chosen, np.nan_to_num(wide, nan=0.5))


class GaussianProcess:
    def __init__(self, embed: Embedding, shares: Array, values: Array, logs: Array, noise: Array) -> None:
        """`logs` are those of each parameter's 1 / length², and last of the signal's variance.

        The values are of the order of 1, and `noise` has the variance of each.
        """
        self._embed, self._stretch, self._log_variance = embed, np.exp(logs[embed.axes] / 2), logs[-1]
        self._known, self._values = embed(shares) * self._stretch, values
        self._distances = self._distances_to(self._known)
        self._signal = self._covariance(self._distances)
        self._factor = cho_factor(self._signal + 1 + np.diag(noise + _JITTER), check_finite=False)
        self.inverse: Array = cho_solve(self._factor, np.eye(len(values)), check_finite=False)
        self.weights: Array = self.inverse @ values

    def _distances_to(self, points: Array) -> Array:
        return np.asarray(np.sqrt(5 * cdist(points, self._known, "sqeuclidean")))

    def _covariance(self, distances: Array) -> Array:
        return np.asarray((1 + distances * (1 + distances / 3)) * np.exp(self._log_variance - distances))

    def surprise(self) -> float:
        """Minus the logarithm of the marginal likelihood."""
        return float(self._values @ self.weights / 2 + np.log(np.diag(self._factor[0])).sum())

    def gradients(self) -> tuple[Array, Array]:
        """Of the surprise: by the logs, and by the noise of each value."""
        pull = (self.inverse - np.outer(self.weights, self.weights)) / 2
        slope = -5 / 6 * (1 + self._distances) * np.exp(self._log_variance - self._distances)  # in the squared distance
        ties, known = pull * slope, self._known
        by_column = 2 * (ties.sum(axis=1) @ known**2 - (known * (ties @ known)).sum(axis=0))
        return np.r_[np.bincount(self._embed.axes, by_column), (pull * self._signal).sum()], np.diag(pull)

    def predict(self, shares: Array) -> Array:
        """A row with the mean at each point, and one with its standard deviation."""
        points = self._embed(shares) * self._stretch
        return np.hstack([self._predict(points[first : first + _AT_ONCE]) for first in range(0, len(points), _AT_ONCE)])

    def _predict(self, points: Array) -> Array:
        cross = self._covariance(self._distances_to(points)) + 1
        variances = np.exp(self._log_variance) + 1 - ((cross @ self.inverse) * cross).sum(axis=1)
        return np.array([cross @ self.weights, np.sqrt(variances.clip(0))])
