"""The ask-and-tell interface of all tuners. A tuner asks for runs in steps, and is told their costs in the same order.

It asks ahead as far as its width allows, so that workers stay busy. Which costs it knows at each decision depends only
on counts of runs, and never on timing or the number of workers:

    while (runs := tuner.ask()) or tuner.oldest_pending_step:
        if runs:
            start(runs)
        else:
            tuner.tell(wait_for(tuner.oldest_pending_step))
    tuner.finish()
"""

import itertools
from abc import ABC, abstractmethod
from collections import deque

from threadpoolctl import ThreadpoolController

from tuning.search.proposals import Proposer
from tuning.search.spec import TuningSpec
from tuning.search.surrogate import Surrogate
from tuning.search.trial_pool import TrialCallback, TrialPool
from tuning.search.tuning_problem import Request, Trial, TuningProblem

MAX_STEP_RUNS, _HISTORY_SIZE = 128, 256  # they bound the time that a step takes
_thread_pools = ThreadpoolController()  # on matrices this small, threads only fight the workers for the cores


def _to_request(step: list[tuple[Trial, int]]) -> Request:
    return [(trial.setting, block) for trial, block in step]


class Tuner(ABC):
    def __init__(self, spec: TuningSpec, problem: TuningProblem, seed: int, on_finished: TrialCallback) -> None:
        """`on_finished` is called for each finished trial."""
        self._spec, self._problem = spec, problem
        self.pool = TrialPool(problem, on_finished)
        self._surrogate = Surrogate(problem)
        self._proposer = Proposer(problem, spec.sampler, seed, self._surrogate)
        self._steps: deque[list[tuple[Trial, int]]] = deque()  # whose costs are still to come
        self._step: list[tuple[Trial, int]] = []
        self._history: list[Trial] = []  # in the order of their latest costs
        self.requested_runs = self.completed_runs = 0
        self.leader = self.pool.default
        self.exhausted = False  # the sampler has no untried setting left
        self.early_end: str | None = None  # why the finished tuner has left runs unused

    @abstractmethod
    def _plan_step(self) -> None:
        """Schedule the runs of the next step, or none if more costs are needed first."""

    @abstractmethod
    def _prune(self) -> None:
        """Drop the trials that need no more runs."""

    @abstractmethod
    def _explain_early_end(self) -> str | None:
        """Explain why runs were left unused, if the user should know."""

    def _rank_key(self, trial: Trial) -> float:
        return trial.score

    def _winner(self) -> Trial:
        return self._ranked()[0]

    @property
    def runs(self) -> int:
        """Return the number of runs that the tuner may use in all."""
        affordable = self._problem.affordable
        return min(self._spec.runs, self.completed_runs + affordable()) if affordable else self._spec.runs

    @property
    def pending_steps(self) -> list[Request]:
        """Return the steps whose costs are still to come."""
        return list(map(_to_request, self._steps))

    @property
    def oldest_pending_step(self) -> Request:
        """Return the step whose costs `tell` expects next, or an empty one."""
        return _to_request(self._steps[0]) if self._steps else []

    def ask(self) -> Request:
        """Return the next step. It is empty if the tuner needs more costs first, or wants no more runs."""
        self._step = []
        with _thread_pools.limit(limits=1):
            self._plan_step()
        if self._step:
            self._steps.append(self._step)
        return _to_request(self._step)

    def tell(self, costs: list[float]) -> None:
        """Record the costs of the oldest pending step."""
        self._record([(trial, block, cost) for (trial, block), cost in zip(self._steps.popleft(), costs, strict=True)])

    def take_over(self, trials: list[Trial]) -> None:
        """Continue from another tuner's trials, which are numbered from the default on."""
        self.pool.take_over(trials)
        runs = [(trial, block, cost) for trial in trials for block, cost in trial.costs.items()]
        self.requested_runs = len(runs)
        self._record(runs)

    def finish(self) -> None:
        """Finish all trials. Afterwards `leader` is the winner, or None if nothing was run."""
        pool = self.pool
        pool.drop([trial for trial in pool.racing if not trial.has_succeeded], "failed")
        self.leader = self._winner() if pool.racing else self._fallback_winner()
        self.early_end = self._explain_early_end() if self.completed_runs < self.runs else None
        pool.drop([trial for trial in pool.racing if trial is not self.leader], "finalist")
        pool.drop(pool.racing, "winner")

    def _fallback_winner(self) -> Trial | None:
        """Return the trial with the most runs among those that never failed, else the default, else the earliest."""
        unfailed = [trial for trial in self._history if trial.status != "failed"]
        earliest = self.pool.default or min(self._history, key=lambda trial: trial.number, default=None)
        return min(unfailed, key=lambda trial: (-len(trial.costs), trial.score), default=earliest)

    def _schedule(self, trial: Trial, block: int) -> None:
        trial.pending.add(block)
        self._step.append((trial, block))
        self.requested_runs += 1

    def _add_trials(self, count: int) -> list[Trial]:
        """Add and return up to `count` trials with untried settings."""
        if count <= 0 or self.exhausted:
            return []
        added = map(self.pool.add, self._proposer.points(count))
        trials = list(itertools.islice(filter(None, added), count))
        self.exhausted = not trials
        return trials

    def _record(self, runs: list[tuple[Trial, int, float]]) -> None:
        self.completed_runs += len(runs)
        for run in runs:
            self.pool.record(*run)
        self.pool.drop([trial for trial in self.pool.racing if self.pool.has_failed(trial)], "failed")
        self._update_history([trial for trial, _, _ in runs])
        with _thread_pools.limit(limits=1):
            self._surrogate.update(self._history)
        self._prune()
        self.leader = next(iter(self._ranked()), None)

    def _update_history(self, latest: list[Trial]) -> None:
        """Limit the surrogate's history to the racing trials, those with the most runs, and the latest."""
        trials = list(dict.fromkeys(reversed(self._history + latest)))[::-1]
        by_runs = sorted(trials, key=lambda trial: (trial.status != "racing", -len(trial.costs), trial.score))
        kept = set(by_runs[: _HISTORY_SIZE // 2])
        kept.update([trial for trial in trials if trial not in kept][-_HISTORY_SIZE // 2 :])
        self._history = [trial for trial in trials if trial in kept or trial.status == "racing"]

    def _ranked(self) -> list[Trial]:
        """Return the racing trials that have costs, the best first. The earlier one wins a tie."""
        return sorted((t for t in self.pool.racing if t.costs), key=lambda t: (self._rank_key(t), t.number))
