"""The surrogate model, which estimates the scores of settings from the runs so far.

Each cost becomes a normal score; see scoring.py. That is modelled as the sum of a Gaussian process over
the space, a nugget for each setting, a random effect for each block, and noise. Most settings have had one run, and a
lucky one among bad neighbours counts for little.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Self

import numpy as np
from scipy.special import ndtr

from tuning.search.gaussian_process import Array, Embedding, GaussianProcess, invert
from tuning.search.scoring import normal_scores
from tuning.search.spaces import to_point, unit_coordinates
from tuning.search.tuning_problem import Trial, TuningProblem

Costs = Callable[[Trial], Mapping[int, float]]
_HISTORY_SIZE = 256  # trials, besides those that race. It bounds the time that a step takes
# The normal prior on the logarithms of a parameter's 1 / length², and of the variances of signal, nugget and noise.
_PRIOR_MEAN = (0.3, 0.3, -3.5, -1.0)
_PRIOR_STD = (1.6, 0.3, 1.0, 1.5)
_FIRST_STEP, _MIN_STEP, _MAX_STEP = 0.25, 0.05, 0.5
_OUTSIDE = -50.0  # the coordinates of a default that lies outside the space, far from all other points
_SHORT_FLOOR = 0.0  # among the settings that short runs call better than this, only full runs decide
_SHORT_WEIGHT = 0.5


def _separate_blocks(costs: Sequence[Mapping[int, float]], instances: int) -> tuple[Array, Array, float, int]:
    """Estimate each setting's effect by generalised least squares. A block's effect varies as much as the noise.

    Return the effects, their covariance at unit noise, and the residual sum of squares with its degrees of freedom.
    """
    setting = np.repeat(np.arange(len(costs)), [len(row) for row in costs])
    blocks = np.array([block for row in costs for block in row])
    values = normal_scores(np.array([cost for row in costs for cost in row.values()]), blocks % instances)
    block = np.unique(blocks, return_inverse=True)[1]
    incidence = np.zeros((len(costs), block.max() + 1))
    incidence[setting, block] = 1
    weights, sums = 1 / (incidence.sum(axis=0) + 1), np.bincount(block, values)
    covariance = invert(np.diag(incidence.sum(axis=1)) - (incidence * weights) @ incidence.T)[0]
    totals = np.bincount(setting, values) - incidence @ (weights * sums)
    effects = covariance @ totals
    return effects, covariance, float(values @ values - weights @ sums**2 - totals @ effects), len(values) - len(costs)


class Surrogate:
    def __init__(self, problem: TuningProblem, costs_of: Costs) -> None:
        self._problem, self._costs_of, self._embed = problem, costs_of, Embedding(problem.space)
        self._axes = self._embed.axes
        counts = [len(problem.space), 1, 1, 1]
        self._prior_mean, self._prior_std = np.repeat(_PRIOR_MEAN, counts), np.repeat(_PRIOR_STD, counts)
        self._prior_mean[:-3] -= np.log(max(1.0, len(problem.space) / 4))  # or distances would grow with the space
        self._log_params, self._steps = self._prior_mean.copy(), np.zeros(len(self._prior_mean))
        self._coordinates: dict[Trial, Array] = {}
        self.process: GaussianProcess | None = None
        self.of_short_runs: Self | None = None
        self.scores: dict[Trial, float] = {}
        """Each modelled trial's score from its own runs, in the order of their latest costs."""
        self.estimates: dict[Trial, float] = {}
        """The model's estimates, which also use the neighbours' runs, the best first."""
        self.win_probabilities: dict[Trial, float] = {}
        """Each trial's probability of beating the one with the best estimate."""
        self.pending: list[Trial] = []  # new trials whose first costs are still to come

    def learn_from(self, of_short_runs: Self) -> None:
        """Start from the short runs' length scales, and take their prediction as one more input.

        That input has a length scale too, so the full runs decide how much it counts.
        """
        self.of_short_runs, parameters = of_short_runs, len(self._problem.space)
        self._axes = np.r_[self._axes, parameters]
        self._prior_mean = np.r_[of_short_runs._log_params[:parameters], self._prior_mean[parameters - 1 :]]
        self._prior_std = np.r_[self._prior_std[0], self._prior_std]
        self._log_params, self._steps = self._prior_mean.copy(), np.zeros(len(self._prior_mean))
        self.update([])

    def features(self, coordinates: Array) -> Array:
        if self.of_short_runs is None:
            return self._embed(coordinates)
        predicted = np.maximum(self.of_short_runs.predict(coordinates), _SHORT_FLOOR)
        return np.column_stack([self._embed(coordinates), _SHORT_WEIGHT * predicted])

    def predict(self, coordinates: Array) -> Array:
        assert self.process is not None
        return self.process.mean(self.features(coordinates))

    @property
    def noise(self) -> float:
        """Return the variance of a new setting's first run about the process."""
        return float(np.exp(self._log_params[-2:]).sum())

    def locate(self, trials: Sequence[Trial]) -> Array:
        """Return the trials' unit coordinates."""
        space = self._problem.space
        for trial in (trial for trial in trials if trial not in self._coordinates):
            point = to_point(trial.setting, space)
            self._coordinates[trial] = (
                np.full(len(space), _OUTSIDE) if point is None else unit_coordinates(point, space)
            )
        return np.array([self._coordinates[trial] for trial in trials]).reshape(-1, len(space))

    @property
    def best_points(self) -> Array:
        """Return the coordinates of the modelled trials that lie in the space, the best first."""
        coordinates = self.locate(list(self.estimates))
        return np.asarray(coordinates[coordinates[:, 0] != _OUTSIDE])

    def update(self, latest: Sequence[Trial]) -> None:
        """Refit the model after these trials have got new costs."""
        trials = self._select(list(dict.fromkeys(reversed([*self.scores, *latest])))[::-1])
        costs = {trial: row for trial in trials if (row := self._costs_of(trial))}
        answered = set(latest)
        self.pending = [trial for trial in self.pending if trial not in answered]
        if not costs:
            return
        trials = list(costs)
        effects, covariance, squares, freedom = _separate_blocks(list(costs.values()), self._problem.instances)
        if self._problem.deterministic:  # only the instances that a setting has not met can surprise
            unseen = np.sqrt((1 - np.array(list(map(len, costs.values()))) / self._problem.instances).clip(0))
            covariance = covariance * np.outer(unseen, unseen)
        noise = np.exp(self._log_params[-1]) * covariance
        self._fit(self.features(self.locate(trials)), effects, noise, squares, freedom)
        self._coordinates = {trial: self._coordinates[trial] for trial in trials}
        self.scores = dict(zip(trials, effects.round(9).tolist(), strict=True))
        self._estimate(trials, effects, noise)

    def _select(self, trials: list[Trial]) -> list[Trial]:
        """Limit the trials to those that race, those with the most runs and the best scores, and the latest."""
        if len(trials) <= _HISTORY_SIZE:
            return trials
        by_runs = sorted(trials, key=lambda trial: (-len(trial.results), self.estimates.get(trial, np.inf)))
        kept = set(by_runs[: _HISTORY_SIZE // 2])
        kept.update([trial for trial in trials if trial not in kept][-_HISTORY_SIZE // 2 :])
        return [trial for trial in trials if trial in kept or trial.status == "racing"]

    def _fit(self, features: Array, effects: Array, noise: Array, squares: float, freedom: int) -> None:
        """Fit the process, and move its hyperparameters one Rprop step toward the posterior mode.

        Rprop uses only the signs of the gradient, so rounding errors do not add up.
        """
        nugget, variance = np.exp(self._log_params[-2:])
        errors = noise + nugget * np.eye(len(effects))
        self.process = GaussianProcess(features, self._axes, effects, self._log_params[:-2], errors)
        by_params, by_errors = self.process.gradients()
        by_variance = np.vdot(by_errors, noise) + (freedom - squares / variance) / 2
        from_prior = (self._log_params - self._prior_mean) / self._prior_std**2
        downhill = -np.sign((np.r_[by_params, nugget * by_errors.trace(), by_variance] + from_prior).round(6))
        step_sizes = abs(self._steps) * np.where(downhill * self._steps > 0, 1.2, 0.5)
        self._steps = downhill * np.where(self._steps, step_sizes, _FIRST_STEP).clip(_MIN_STEP, _MAX_STEP)
        self._log_params += self._steps

    def _estimate(self, trials: list[Trial], effects: Array, noise: Array) -> None:
        assert self.process is not None
        estimates = (effects - noise @ self.process.weights).round(6)
        order = np.lexsort((np.array([trial.number for trial in trials]), estimates))
        leader, gain = order[0], noise @ self.process.inverse
        variances, with_leader = noise.diagonal() - (gain * noise).sum(axis=1), noise[leader] - gain @ noise[leader]
        spreads = np.sqrt((variances + variances[leader] - 2 * with_leader).clip(1e-12))
        probabilities = ndtr((estimates[leader] - estimates) / spreads).round(6)
        self.estimates = {trials[row]: float(estimates[row]) for row in order}
        self.win_probabilities = dict(zip(trials, probabilities.tolist(), strict=True))
