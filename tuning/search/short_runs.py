"""Short runs, which show cheaply where the good settings lie. They guide the sampler, and never judge a setting.

The first of them repeat full runs. If those do not rank their settings alike, the short runs end and are ignored.
"""

import itertools
import math
import warnings
from collections.abc import Sequence
from functools import partial

from scipy.stats import spearmanr

from tuning.search.proposer import Proposer, UserSampler
from tuning.search.surrogate import Surrogate
from tuning.search.trial_pool import TrialPool
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL, Trial, TuningProblem

_SHARE_OF_WORK, _MAX_SHARE_OF_WORK = 0.1, 0.2  # more would fit the settings to the short budget
_MIN_RUNS, _MAX_RUNS = 60, 500  # fewer would tell the model too little
_MIN_WORK, _LATEST_START = 20, 0.25  # in full runs, and as a share of them
_MIN_BUDGET_USED = 0.3
_STEPS, _STEPS_IN_WIDTH = 16, 4
_RUNS_IN_A_ROW, _RUNS_PER_BLOCK = 8, 24


def may_start(problem: TuningProblem, work: int, runs: int) -> bool:
    return problem.short_runs and runs >= _MIN_WORK and work < _LATEST_START * runs


def would_save_work(problem: TuningProblem, trials: Sequence[Trial]) -> bool:
    """Return whether full runs use much of their budget. A function that ends by itself gains nothing from less."""
    results = [result for trial in trials for result in trial.results if math.isfinite(result.cost)]
    allowed = sum(problem.evaluations[result.block % problem.instances] for result in results if problem.evaluations)
    return bool(results) and sum(result.evaluations or 0 for result in results) >= _MIN_BUDGET_USED * allowed


class ShortRuns:
    def __init__(
        self, problem: TuningProblem, pool: TrialPool, sampler: str | UserSampler, seed: int, runs: int
    ) -> None:
        """`runs` is the work of the whole tuning."""
        self._pool = pool
        self.surrogate = Surrogate(problem, lambda trial: trial.short_costs)
        self._proposer = Proposer(problem, sampler, seed, self.surrogate)
        usual, most = (round(share * runs * SHORT_RUNS_PER_FULL) for share in (_SHARE_OF_WORK, _MAX_SHARE_OF_WORK))
        self._left = count = min(max(usual, _MIN_RUNS), most, _MAX_RUNS)
        self._step_size = math.ceil(count / _STEPS)
        blocks = range(min(problem.instances, max(2, count // _RUNS_PER_BLOCK)))
        self._blocks = itertools.cycle([block for block in blocks for _ in range(_RUNS_IN_A_ROW)])
        self._pending = 0
        self._unrepeated = [trial for trial in pool.racing if trial.runs and not trial.short_costs][: count // 4]
        self._repeated = list(self._unrepeated)
        self.predictive = False

    @property
    def finished(self) -> bool:
        return not self._left and not self._pending

    def next_step(self) -> list[tuple[Trial, int]]:
        """Return trials and their blocks, or none while the width is full."""
        size = min(self._step_size, self._left)
        if self._pending + size > _STEPS_IN_WIDTH * self._step_size:
            return []
        step = [(trial, min(trial.costs.keys() | trial.pending)) for trial in self._unrepeated[:size]]
        del self._unrepeated[:size]
        progress = 1 - self._left / (_STEPS * self._step_size)
        trials = self._proposer.propose(size - len(step), partial(self._pool.add, short=True), progress)
        step += [(trial, next(self._blocks)) for trial in trials]
        self._left = 0 if self._proposer.exhausted else self._left - len(step)
        self._pending += len(step)
        return step

    def record(self, trials: list[Trial]) -> None:
        self._pending -= len(trials)
        self.surrogate.update(trials)
        if self._repeated and all(trial.short_costs for trial in self._repeated):
            scores = self.surrogate.scores
            pairs = [(scores[trial], trial.score) for trial in self._repeated if trial in scores]
            with warnings.catch_warnings(action="ignore"):  # all ties give NaN
                self.predictive = bool(spearmanr(*zip(*pairs, strict=True)).statistic > 0)
            self._repeated = []
            if not self.predictive:
                self._left = 0
