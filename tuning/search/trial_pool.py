"""The settings that take part in a tuning, and what their runs have shown."""

import math
from collections.abc import Callable

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting
from tuning.search.tuning_problem import REJECTED, Trial, TuningProblem


class Field:
    def __init__(self, course: TuningProblem, retire: Callable[[Trial], None]) -> None:
        """`retire` hears of each trial once it is out and its last cost has come."""
        self._course, self._retire = course, retire
        self.default = None if course.default is None else Trial(0, course.default)
        self.racing = [self.default] if self.default else []
        self.works = False
        """Whether any run has given an answer, be it a rejection."""
        self._seen = {digest(trial.setting) for trial in self.racing}
        self._solved: set[int] = set()  # the instances on which some run has ended
        self._holders: dict[int, Trial] = {}  # of each block's record

    @property
    def tried(self) -> int:
        return len(self._seen)

    def take_over(self, trials: list[Trial]) -> None:
        """From another tuner, numbered from the default on, without their costs."""
        self.default = self.default and trials[0]
        self.racing = [trial for trial in trials if trial.status == "racing"]
        self._seen = {digest(trial.setting) for trial in trials}

    def enter(self, point: Setting) -> Trial | None:
        """None for a setting that has been tried, or that the algorithm does not take."""
        try:
            setting = self._course.complete(point)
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
        self.works |= cost != math.inf
        if math.isfinite(cost):
            self._solved.add(block % self._course.instances)
            holder = self._holders.setdefault(block, trial)
            if (cost, trial.number) < (holder.costs[block], holder.number):
                self._holders[block] = trial
        if block in trial.pending:
            trial.pending.remove(block)
            if trial.status != "racing":
                self._leave(trial)

    def equals_the_records(self, trial: Trial) -> bool:
        return all(cost == self._holders.get(block, trial).costs[block] for block, cost in trial.costs.items())

    def is_unbeaten(self, trial: Trial) -> bool:
        """Whether it equals the record of each of its blocks, and holds one. Of equals the earlier holds it."""
        return self.equals_the_records(trial) and any(self._holders.get(block) is trial for block in trial.costs)

    def has_failed(self, trial: Trial) -> bool:
        """While no run on an instance has ended, the fault may be the instance's, and is held against no setting."""
        failures = (block % self._course.instances for block, cost in trial.costs.items() if cost == math.inf)
        return trial.rejected or (math.inf in trial.costs.values() and not self._solved.isdisjoint(failures))

    def drop(self, trials: list[Trial], status: str = "dropped") -> None:
        for trial in trials:
            trial.status = status
            self._leave(trial)
        if trials:
            self.racing = [trial for trial in self.racing if trial.status == "racing"]

    def _leave(self, trial: Trial) -> None:
        if not trial.pending:
            if self.has_failed(trial) or not trial.has_ended_a_run:
                trial.status = "failed"
            self._retire(trial)
