"""The ask-and-tell interface of all tuners. A tuner asks for runs in steps, and is told their results in that order.

It asks ahead as far as its width allows, so that workers stay busy. Which results it knows at each decision depends
only on counts of runs, and never on timing or the number of workers:

    while (runs := tuner.ask()) or tuner.oldest_pending_step:
        if runs:
            start(runs)
        else:
            tuner.tell(wait_for(tuner.oldest_pending_step))
    tuner.finish()
"""

import itertools
import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence

from threadpoolctl import ThreadpoolController

from mmal_core.common.digests import digest
from tuning.search.proposer import Proposer, UserSampler
from tuning.search.spec import TuningSpec
from tuning.search.surrogate import Surrogate
from tuning.search.trial_pool import TrialCallback, TrialPool
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL, Result, Run, Trial, TuningProblem

MAX_STEP_RUNS = 256  # it bounds the time that a step takes
_thread_pools = ThreadpoolController()  # on matrices this small, threads only fight the workers for the cores


class Tuner(ABC):
    def __init__(
        self,
        spec: TuningSpec,
        problem: TuningProblem,
        seed: int,
        on_finished: TrialCallback,
        earlier: Sequence[Trial] = (),
        user_sampler: UserSampler | None = None,
    ) -> None:
        """Tune for the last stage of `spec`, after the `earlier` trials. `on_finished` gets each finished trial."""
        self._spec, self._problem, self._sampler = spec, problem, user_sampler or spec.sampler
        self._seed = int(digest(seed, len(earlier)), 16)
        self.pool = TrialPool(problem, on_finished, earlier)
        self._surrogate = Surrogate(problem, self._valid_costs)
        self._proposer = Proposer(problem, self._sampler, self._seed, self._surrogate)
        self._starts = iter(problem.starts)
        self._steps: deque[list[tuple[Trial, Run]]] = deque()  # whose results are still to come
        self._step: list[tuple[Trial, Run]] = []
        self.requested_runs = self.completed_runs = sum(len(trial.results) for trial in earlier)
        self._short_runs = sum(result.kind == "short" for trial in earlier for result in trial.results)
        self._forfeited = 0  # the work that the earlier stages have left unused
        self._forfeited = max(0, (0, *spec.stages)[-2] - self.work)
        self.leader = self.pool.default
        self.leader_history: list[tuple[int, int]] = []
        """Each change of the leader has the work up to then, and the new leader's number."""
        self.early_end: str | None = None  # why the finished tuner has left runs unused
        self._begin()
        with _thread_pools.limit(limits=1):
            for first in range(0, len(racing := list(self.pool.racing)), MAX_STEP_RUNS):
                self._update([trial for trial in racing[first : first + MAX_STEP_RUNS] if trial.costs])

    @abstractmethod
    def _begin(self) -> None:
        """Set up for the trials that the pool has."""

    @abstractmethod
    def _plan_step(self) -> None:
        """Schedule the runs of the next step, or none if more results are needed first."""

    @abstractmethod
    def _review(self) -> None:
        """Set the leader, and drop the trials that need no more runs."""

    @abstractmethod
    def _finalists(self) -> list[Trial]:
        """Return the racing trials among which the winner is chosen, the winner first."""

    @abstractmethod
    def _explain_early_end(self) -> str | None:
        """Explain why runs were left unused, if the user should know."""

    @property
    def work(self) -> int:
        """Return the work that has been requested, in full runs."""
        return (
            self.requested_runs - self._short_runs + math.ceil(self._short_runs / SHORT_RUNS_PER_FULL) + self._forfeited
        )

    @property
    def runs(self) -> int:
        """Return the work that the tuner may use in all, in full runs."""
        return self._spec.total_runs

    @property
    def pending_steps(self) -> list[list[Run]]:
        """Return the steps whose results are still to come."""
        return [[run for _, run in step] for step in self._steps]

    @property
    def oldest_pending_step(self) -> list[Run]:
        """Return the step whose results `tell` expects next, or an empty one."""
        return [run for _, run in self._steps[0]] if self._steps else []

    def ask(self) -> list[Run]:
        """Return the next step. It is empty if the tuner needs more results first, or wants no more runs."""
        self._step = []
        with _thread_pools.limit(limits=1):
            self._plan_step()
        if self._step:
            self._steps.append(self._step)
        return [run for _, run in self._step]

    def tell(self, results: Sequence[Result]) -> None:
        """Record the results of the oldest pending step."""
        step = self._steps.popleft()
        self.completed_runs += len(step)
        for (trial, _), result in zip(step, results, strict=True):
            self.pool.record(trial, result)
        with _thread_pools.limit(limits=1):
            self._learn(step, results)
        self._record_leader()

    def finish(self) -> None:
        """Finish all trials. Afterwards `leader` is the winner, or None if nothing was run."""
        pool = self.pool
        finalists = self._finalists() or self._fallback_winner()
        self.leader = next(iter(finalists), None)
        self._record_leader()
        self.early_end = self._explain_early_end() if self.work < self.runs else None
        pool.drop([trial for trial in [*pool.short_only, *pool.racing] if trial not in finalists and trial.results])
        pool.drop([trial for trial in finalists[1:] if trial.status == "racing"], "finalist")
        pool.drop([trial for trial in finalists[:1] if trial.status == "racing"], "winner")

    def _record_leader(self) -> None:
        if self.leader and not (self.leader_history and self.leader_history[-1][1] == self.leader.number):
            self.leader_history.append((self.work, self.leader.number))

    def _fallback_winner(self) -> list[Trial]:
        """Return the trial with the most runs among those that never failed, else the default, else the earliest."""
        trials = [trial for trial in [*self._surrogate.scores, *self.pool.racing] if trial.costs]
        unfailed = [trial for trial in trials if trial.has_succeeded and not self.pool.has_failed(trial)]
        ranked = sorted(unfailed, key=lambda trial: (-len(trial.costs), trial.score))
        return [*ranked, *filter(None, [self.pool.default]), *sorted(trials, key=lambda trial: trial.number)][:1]

    def _schedule(self, trial: Trial, run: Run) -> None:
        if not run.short:
            trial.pending.add(run.block)
        self._step.append((trial, run))
        self.requested_runs += 1
        self._short_runs += run.short

    def _add_trials(self, count: int) -> list[Trial]:
        """Add and return up to `count` trials with untried settings. The starting settings come first."""
        starts = list(itertools.islice(filter(None, map(self.pool.add, self._starts)), max(0, count)))
        return starts + self._proposer.propose(count - len(starts), self.pool.add, self.work / max(1, self.runs))

    def _valid_costs(self, trial: Trial) -> dict[int, float]:
        if math.inf not in trial.costs.values():
            return trial.costs
        return {block: cost for block, cost in trial.costs.items() if self.pool.is_solved(block)}

    def _learn(self, step: list[tuple[Trial, Run]], results: Sequence[Result]) -> None:
        self._update([trial for trial, _ in step])

    def _update(self, latest: list[Trial]) -> None:
        failed = [trial for trial in self.pool.racing if self.pool.has_failed(trial)]  # perhaps long ago
        self._surrogate.update([*failed, *latest])
        for trial, score in self._surrogate.scores.items():
            trial.score = score
        self.pool.drop(failed, "failed")
        self._review()
