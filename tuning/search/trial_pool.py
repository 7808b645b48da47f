"""The trials of a tuning, and the best cost on each block."""

import math
from collections.abc import Callable

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting
from tuning.search.tuning_problem import REJECTED, Trial, TuningProblem

TrialCallback = Callable[[Trial], None]


class TrialPool:
    def __init__(self, problem: TuningProblem, on_finished: TrialCallback) -> None:
        """`on_finished` is called for each trial once it has stopped racing and its last cost is in."""
        self._problem, self._on_finished = problem, on_finished
        self.default = None if problem.default is None else Trial(0, problem.default)
        self.racing = [self.default] if self.default else []
        self.has_results = False  # a rejection counts as a result too
        self._seen = {digest(trial.setting) for trial in self.racing}
        self._solved: set[int] = set()  # the instances on which some run has succeeded
        self._best: dict[int, Trial] = {}  # the best trial on each block

    @property
    def tried(self) -> int:
        return len(self._seen)

    def take_over(self, trials: list[Trial]) -> None:
        """Adopt another tuner's trials, which are numbered from the default on. Their costs are recorded separately."""
        self.default = self.default and trials[0]
        self.racing = [trial for trial in trials if trial.status == "racing"]
        self._seen = {digest(trial.setting) for trial in trials}

    def add(self, point: Setting) -> Trial | None:
        """Add a trial for this point. Return None if its setting has been tried, or if the algorithm rejects it."""
        try:
            setting = self._problem.complete(point)
        except InputError:  # bounds that depend on others may reach too far
            return None
        if (key := digest(setting)) in self._seen:
            return None
        self.racing.append(Trial(len(self._seen), setting))
        self._seen.add(key)
        return self.racing[-1]

    def record(self, trial: Trial, block: int, cost: float) -> None:
        trial.costs[block] = math.inf if cost == REJECTED else cost
        trial.rejected |= cost == REJECTED
        self.has_results |= cost != math.inf
        if math.isfinite(cost):
            self._solved.add(block % self._problem.instances)
            best = self._best.setdefault(block, trial)
            if (cost, trial.number) < (best.costs[block], best.number):
                self._best[block] = trial
        if block in trial.pending:
            trial.pending.remove(block)
            if trial.status != "racing":
                self._finish_if_idle(trial)

    def matches_best_costs(self, trial: Trial) -> bool:
        return all(cost == self._best.get(block, trial).costs[block] for block, cost in trial.costs.items())

    def is_unbeaten(self, trial: Trial) -> bool:
        """Return whether the trial is best or tied on all its blocks, and beats all earlier trials on one of them."""
        return self.matches_best_costs(trial) and any(self._best.get(block) is trial for block in trial.costs)

    def has_failed(self, trial: Trial) -> bool:
        """Return whether the trial was rejected or has failed. An instance on which no run has succeeded is ignored."""
        failures = (block % self._problem.instances for block, cost in trial.costs.items() if cost == math.inf)
        return trial.rejected or (math.inf in trial.costs.values() and not self._solved.isdisjoint(failures))

    def drop(self, trials: list[Trial], status: str = "dropped") -> None:
        for trial in trials:
            trial.status = status
            self._finish_if_idle(trial)
        if trials:
            self.racing = [trial for trial in self.racing if trial.status == "racing"]

    def _finish_if_idle(self, trial: Trial) -> None:
        if not trial.pending:
            if self.has_failed(trial) or not trial.has_succeeded:
                trial.status = "failed"
            self._on_finished(trial)
