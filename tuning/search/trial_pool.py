"""The trials of a tuning, the best cost on each block, and the instances that have only failed."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting
from tuning.search.tuning_problem import REJECTED, Result, Trial, TuningProblem

TrialCallback = Callable[[Trial], None]
_CAPPED_COST = 2  # times the bound
_FAILURES_TO_SET_ASIDE = 4  # of settings that have worked on other instances


class TrialPool:
    def __init__(self, problem: TuningProblem, on_finished: TrialCallback, earlier: Sequence[Trial] = ()) -> None:
        """`on_finished` is called for each trial once it has stopped racing and its last cost is in.

        `earlier` has the trials of the previous stage, from the default on. They race again.
        """
        self._problem, self._on_finished = problem, on_finished
        self.racing: list[Trial] = []
        self._short_only: dict[str, Trial] = {}
        self._seen: set[str] = set()
        self.has_results = False  # a rejection counts as a result too
        self._solved: set[int] = set()  # the instances on which some run has succeeded
        self._failures: Counter[int] = Counter()  # on each other instance, of settings that have worked
        self._best: dict[int, Trial] = {}  # the best trial on each block
        self.default: Trial | None = None
        for old in earlier:
            trial = self._add(old.setting, short=all(result.kind == "short" for result in old.results))
            assert trial is not None
            trial.race = old.race
            for result in old.results:
                self.record(trial, result)
        if problem.default is not None:
            self.default = self.racing[0] if earlier else self._add(problem.default, short=False)

    @property
    def tried(self) -> int:
        return len(self._seen)

    @property
    def short_only(self) -> list[Trial]:
        return list(self._short_only.values())

    def add(self, point: Setting, short: bool = False) -> Trial | None:
        """Add a trial for this point. Return None if its setting has been tried, or if the algorithm rejects it."""
        try:
            return self._add(self._problem.complete(point), short)
        except InputError:  # bounds that depend on others may reach too far
            return None

    def _add(self, setting: Setting, short: bool) -> Trial | None:
        if (key := digest(setting)) in self._seen:
            return self.promote(self._short_only[key]) if key in self._short_only and not short else None
        trial = Trial(len(self._seen), setting, status="short" if short else "racing")
        self._seen.add(key)
        if short:
            self._short_only[key] = trial
        else:
            self.racing.append(trial)
        return trial

    def promote(self, trial: Trial) -> Trial:
        """Let a trial that has had only a short run enter the race."""
        del self._short_only[digest(trial.setting)]
        trial.status = "racing"
        self.racing.append(trial)
        return trial

    def record(self, trial: Trial, result: Result) -> None:
        trial.results.append(result)
        block, cost = result.block, math.inf if result.cost == REJECTED else result.cost
        if result.kind == "short":
            trial.short_costs[block] = cost
            return
        instance, capped = block % self._problem.instances, result.kind == "capped"
        trial.costs[block] = _CAPPED_COST * cost if capped else cost
        trial.capped = trial.capped | {block} if capped else trial.capped - {block}
        self.has_results |= result.cost != math.inf
        if math.isfinite(cost):
            self._solved.add(instance)
            self._failures.pop(instance, 0)
            best = self._best.setdefault(block, trial)
            if (trial.costs[block], trial.number) < (best.costs[block], best.number):
                self._best[block] = trial
        elif instance not in self._solved:
            self._failures[instance] += trial.has_succeeded
        if block in trial.pending:
            trial.pending.remove(block)
            if trial.status != "racing":
                self._finish_if_idle(trial)

    def is_solved(self, block: int) -> bool:
        """Return whether any run has succeeded on the block's instance. Costs on other instances are ignored."""
        return block % self._problem.instances in self._solved

    @property
    def any_solved(self) -> bool:
        return bool(self._solved)

    def is_suspect(self, block: int) -> bool:
        """Return whether the block's instance has only failed, while another has not."""
        return block % self._problem.instances in self._failures and self.any_solved

    def is_set_aside(self, block: int) -> bool:
        return self._failures[block % self._problem.instances] >= _FAILURES_TO_SET_ASIDE

    def matches_best_costs(self, trial: Trial) -> bool:
        return all(cost == self._best.get(block, trial).costs[block] for block, cost in trial.costs.items())

    def is_unbeaten(self, trial: Trial) -> bool:
        """Return whether the trial is best or tied on all its blocks, and beats all earlier trials on one of them."""
        return self.matches_best_costs(trial) and any(self._best.get(block) is trial for block in trial.costs)

    def has_failed(self, trial: Trial) -> bool:
        costs = trial.costs
        return math.inf in costs.values() and any(costs[b] == math.inf and self.is_solved(b) for b in costs)

    def drop(self, trials: Sequence[Trial], status: str = "dropped") -> None:
        for trial in trials:
            trial.status = status
            self._finish_if_idle(trial)
        if trials:
            self.racing = [trial for trial in self.racing if trial.status == "racing"]

    def _finish_if_idle(self, trial: Trial) -> None:
        if trial.pending:
            return
        if not trial.costs:
            trial.status = "short"
        elif self.has_failed(trial) or not trial.has_succeeded:
            trial.status = "failed"
        self._on_finished(trial)
