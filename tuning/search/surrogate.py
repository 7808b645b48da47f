"""What the runs so far say about settings, tried or not.

Most settings have had one run. A Gaussian process weighs each by its runs and lets neighbours inform each other, so
a lucky run among bad neighbours counts for little.
"""

import math

import numpy as np

from mmal_core.common.space import Space
from tuning.search.gaussian_process import Array, Embedding, GaussianProcess
from tuning.search.scoring import score
from tuning.search.spaces import point_of, shares_of
from tuning.search.tuning_problem import Trial, TuningProblem

_SPREAD = 0.25  # of scores, roughly
_USUAL_LOGS = (0.0, 0.0, -2.5)  # of a parameter's 1 / length², of the signal's variance, and of a setting's own
_DOUBT = (2.0, 0.3, 1.0)  # the standard deviation of each
_STRIDE, _SHORTEST, _LONGEST = 0.25, 0.05, 0.5


def chance(trial: Trial, rival: Trial) -> float:
    """That it is the better of the two."""
    gap = (rival.estimate - trial.estimate) / math.sqrt(trial.variance + rival.variance + 1e-12)
    return round(math.erfc(-gap / math.sqrt(2)) / 2, 6)


class Surrogate:
    def __init__(self, course: TuningProblem) -> None:
        self._course, self._embed = course, Embedding(course.space)
        counts = [len(course.space), 1, 1]
        self._usual, self._doubt = np.repeat(_USUAL_LOGS, counts), np.repeat(_DOUBT, counts)
        self._usual[:-2] -= np.log(max(1.0, len(course.space) / 4))  # so that distances do not grow with the space
        self._logs, self._moves = self._usual.copy(), np.zeros(len(self._usual))
        self.process: GaussianProcess | None = None
        self.shares: dict[Trial, Array] = {}
        """Of the trials that it knows, the best first. A default may lie outside the space, and is then left out."""

    def learn(self, trials: list[Trial]) -> None:
        """Gives each of these trials a new score and estimate, and forgets the others."""
        course = self._course
        scores = score([trial.costs for trial in trials], course.instances)
        unseen = (1 - scores.runs / course.instances).clip(0) if course.deterministic else 1
        noise = scores.noise**2 / scores.runs * unseen
        estimates, variances = scores.effects.copy(), noise.copy()
        shares = [self.shares[trial] if trial in self.shares else _shares(trial, course.space) for trial in trials]
        inside = {row: place for row, place in enumerate(shares) if place is not None}
        if rows := list(inside):
            process = self._fit(np.array(list(inside.values())), scores.means[rows], noise[rows])
            estimates[rows] = scores.means[rows] - noise[rows] / _SPREAD * process.weights
            variances[rows] -= (noise[rows] / _SPREAD) ** 2 * np.diag(process.inverse)
        table = np.c_[scores.effects, estimates.round(6), variances.clip(0)]
        for trial, row in zip(trials, table.tolist(), strict=True):
            trial.score, trial.estimate, trial.variance = row
        self.shares = {trials[row]: inside[row] for row in sorted(inside, key=lambda row: trials[row].estimate)}

    def _fit(self, shares: Array, scores: Array, noise: Array) -> GaussianProcess:
        """Each fit also takes the logs one stride toward the likeliest ones.

        The stride is that of Rprop. It goes by the gradient's signs alone, so rounding errors do not add up.
        """
        own = np.exp(self._logs[-1])  # what sets a setting apart from its neighbours
        self.process = GaussianProcess(self._embed, shares, scores / _SPREAD, self._logs[:-1], noise / _SPREAD**2 + own)
        by_logs, by_noise = self.process.gradients()
        gradient = np.r_[by_logs, own * by_noise.sum()] + (self._logs - self._usual) / self._doubt**2
        downhill = -np.sign(gradient.round(6))
        strides = abs(self._moves) * np.where(downhill * self._moves > 0, 1.2, 0.5)
        self._moves = downhill * np.where(self._moves, strides, _STRIDE).clip(_SHORTEST, _LONGEST)
        self._logs += self._moves
        return self.process


def _shares(trial: Trial, space: Space) -> Array | None:
    point = point_of(trial.setting, space)
    return None if point is None else shares_of(point, space)
