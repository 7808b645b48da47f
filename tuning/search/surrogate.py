"""The surrogate model, which estimates the scores of settings from the runs so far.

Most settings have had one run. A Gaussian process weighs each by its runs and lets neighbours inform each other, so
a lucky run among bad neighbours counts for little.
"""

import math

import numpy as np

from tuning.search.gaussian_process import Array, Embedding, GaussianProcess
from tuning.search.scoring import score_settings
from tuning.search.spaces import to_point, unit_coordinates
from tuning.search.tuning_problem import Trial, TuningProblem

_SCORE_STD = 0.25  # roughly
# The normal prior on the logarithms of a parameter's 1 / length², of the signal variance, and of the nugget.
_PRIOR_MEAN = (0.0, 0.0, -2.5)
_PRIOR_STD = (2.0, 0.3, 1.0)
_FIRST_STEP, _MIN_STEP, _MAX_STEP = 0.25, 0.05, 0.5


def win_probability(trial: Trial, rival: Trial) -> float:
    """Return the probability that `trial` beats `rival`."""
    gap = (rival.estimate - trial.estimate) / math.sqrt(trial.variance + rival.variance + 1e-12)
    return round(math.erfc(-gap / math.sqrt(2)) / 2, 6)


class Surrogate:
    def __init__(self, problem: TuningProblem) -> None:
        self._problem, self._embed = problem, Embedding(problem.space)
        counts = [len(problem.space), 1, 1]
        self._prior_mean, self._prior_std = np.repeat(_PRIOR_MEAN, counts), np.repeat(_PRIOR_STD, counts)
        self._prior_mean[:-2] -= np.log(max(1.0, len(problem.space) / 4))  # or distances would grow with the space
        self._log_params, self._steps = self._prior_mean.copy(), np.zeros(len(self._prior_mean))
        self.process: GaussianProcess | None = None
        self.coordinates: dict[Trial, Array] = {}
        """These are the modelled trials, the best first. A default that lies outside the space is left out."""

    def update(self, trials: list[Trial]) -> None:
        """Refit the model to these trials alone, and update the score, estimate and variance of each."""
        problem = self._problem
        scores = score_settings([trial.costs for trial in trials], problem.instances)
        unseen = (1 - scores.runs / problem.instances).clip(0) if problem.deterministic else 1
        noise = scores.noise**2 / scores.runs * unseen
        estimates, variances = scores.effects.copy(), noise.copy()
        known = ((row, self._locate(trial)) for row, trial in enumerate(trials))
        inside = {row: coordinates for row, coordinates in known if coordinates is not None}
        if rows := list(inside):
            process = self._fit(np.array(list(inside.values())), scores.means[rows], noise[rows])
            estimates[rows] = scores.means[rows] - noise[rows] / _SCORE_STD * process.weights
            variances[rows] -= (noise[rows] / _SCORE_STD) ** 2 * np.diag(process.inverse)
        table = np.c_[scores.effects, estimates.round(6), variances.clip(0)]
        for trial, row in zip(trials, table.tolist(), strict=True):
            trial.score, trial.estimate, trial.variance = row
        self.coordinates = {trials[row]: inside[row] for row in sorted(inside, key=lambda row: trials[row].estimate)}

    def _locate(self, trial: Trial) -> Array | None:
        if trial in self.coordinates:
            return self.coordinates[trial]
        point = to_point(trial.setting, self._problem.space)
        return None if point is None else unit_coordinates(point, self._problem.space)

    def _fit(self, coordinates: Array, scores: Array, noise: Array) -> GaussianProcess:
        """Fit the process, and move its hyperparameters one Rprop step toward the posterior mode.

        Rprop uses only the signs of the gradient, so rounding errors do not add up.
        """
        nugget = np.exp(self._log_params[-1])  # what sets a setting apart from its neighbours
        values, variances = scores / _SCORE_STD, noise / _SCORE_STD**2 + nugget
        self.process = GaussianProcess(self._embed, coordinates, values, self._log_params[:-1], variances)
        by_params, by_noise = self.process.gradients()
        from_prior = (self._log_params - self._prior_mean) / self._prior_std**2
        gradient = np.r_[by_params, nugget * by_noise.sum()] + from_prior
        downhill = -np.sign(gradient.round(6))
        step_sizes = abs(self._steps) * np.where(downhill * self._steps > 0, 1.2, 0.5)
        self._steps = downhill * np.where(self._steps, step_sizes, _FIRST_STEP).clip(_MIN_STEP, _MAX_STEP)
        self._log_params += self._steps
        return self.process
