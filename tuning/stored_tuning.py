"""A tuning whose decisions go into the ledger, and come back from it.

A finished one is only read. For an unfinished one the tuner is replayed against the ledger. If it asks for the runs
that are recorded, it goes on as if it had never stopped. If it has changed and asks for others, a new one takes over
the recorded trials, with what is left of the runs.
"""

import itertools
import logging
import math
from collections.abc import Callable, Generator, Iterable

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import TrialRecord
from tuning.ledger.tunings import Asked
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.race import Request, Steps, Trial, Tuner
from tuning.targets.job import Job

_log = logging.getLogger("mmal")
_TAKING_OVER = "%s: the tuner has changed since this tuning began. It goes on from the %d runs that it has."


def _answer(steps: Steps, costs: list[float]) -> Request | None:
    """The next request; None at the end."""
    try:
        return steps.send(costs)
    except StopIteration:
        return None


class StoredTuning:
    def __init__(
        self, plan: Plan, algorithms: list[PlannedAlgorithm], ledger: Ledger, recalled: Callable[[int], None]
    ) -> None:
        """The algorithms differ only in their labels. `recalled` hears of the runs that need not be asked again."""
        self._plan, self._algorithm, self._ledger = plan, algorithms[0], ledger
        self._recalled = recalled
        self._labels = [algorithm.label for algorithm in algorithms]
        self._key = plan.tuning_keys[self._algorithm.label]
        self._sign = -1 if plan.train[0].maximised else 1
        self._retired: list[TrialRecord] = []  # and not yet written
        self.tuner: Tuner | None = None
        """Once it is at work."""
        self.spent = 0
        """The runs of its retired trials."""

    def steps(self) -> Generator[list[Job], list[float | None], Setting]:
        """Yields jobs and is sent their values. Returns the winner."""
        tunings = self._ledger.tunings
        trials = tunings.trials(self._key, self._algorithm.label, self._plan.outline)
        if (winner := tunings.winner(self._key)) is not None:
            self._publish(trials)
            self._recalled(self.spent)
            return winner
        recorded = tunings.asked(self._key)
        steps = (tuner := self._new_tuner()).steps()
        request: Request | None
        if replayed := self._replay(steps, recorded):
            past, request = replayed
            self._recalled(len(past))
        else:
            _log.info(_TAKING_OVER, self._algorithm.label, len(recorded))
            past = [(run.setting, run.block) for run in recorded]
            tuner = self._taking_over(past, self._costs((yield self._jobs(past))), trials)
            request = next(steps := tuner.steps(), None)
        self.tuner = tuner
        if request is not None:
            tunings.restate(self._key, past + request, self._take_retired())
        else:
            tunings.restate(self._key, past, [])
        while request is not None:
            request = _answer(steps, self._costs((yield self._jobs(request))))
            if request is not None:
                tunings.add(self._key, request, self._take_retired())
        tunings.finish(self._key, self._take_retired(), tuner.leader.setting)
        return tuner.leader.setting

    def _new_tuner(self) -> Tuner:
        plan, algorithm = self._plan, self._algorithm
        assert plan.tuning is not None
        return Tuner(plan.tuning, algorithm.space, algorithm.complete, len(plan.train), plan.seed, self._retire)

    def _jobs(self, request: Request) -> list[Job]:
        return [self._plan.tuning_job(self._algorithm, setting, block) for setting, block in request]

    def _costs(self, values: Iterable[float | None]) -> list[float]:
        return [math.inf if value is None else self._sign * value for value in values]

    def _replay(self, steps: Steps, recorded: list[Asked]) -> tuple[Request, Request] | None:
        """Answers the tuner until it has asked for all that is recorded. None if it takes another course.

        Returns the runs that were answered, and the request that is open.
        """
        unasked = {digest(run.setting, run.block) for run in recorded if run.certain}
        past: Request = []
        request = next(steps, None)
        while request is not None:
            unasked.difference_update(digest(*run) for run in request)
            if not unasked:
                return past, request
            keys = [job.key for job in self._jobs(request)]
            values = self._ledger.jobs.values(keys)
            if values.keys() != set(keys):
                break
            past += request
            request = _answer(steps, self._costs(values[key] for key in keys))
        return None

    def _taking_over(self, past: Request, costs: list[float], retired: list[TrialRecord]) -> Tuner:
        """Settings that were dropped stay so. The others race on."""
        done = {digest(trial.params): trial for trial in retired if trial.number}
        race = max((trial.race for trial in retired), default=1)
        taken = {trial.number for trial in done.values()}
        numbers = (number for number in itertools.count(1) if number not in taken)
        trials = {digest(self._algorithm.default): Trial(0, self._algorithm.default, 0)}
        for (setting, block), cost in zip(past, costs, strict=True):
            if (key := digest(setting)) not in trials:
                old = done.get(key)
                trials[key] = Trial(old.number if old else next(numbers), setting, old.race if old else race)
                if old and old.status in ("dropped", "failed"):
                    trials[key].status, trials[key].score = old.status, old.score
            trials[key].costs[block] = cost
        ordered = sorted(trials.values(), key=lambda trial: trial.number)
        self._retired.clear()
        for number, trial in enumerate(ordered):
            trial.number = number
            if trial.status != "racing":
                self._retire(trial)
        tuner = self._new_tuner()
        tuner.take_over(ordered)
        return tuner

    def _retire(self, trial: Trial) -> None:
        runs = [
            (block, self._plan.problem_of(block).name, None if cost == math.inf else self._sign * cost)
            for block, cost in trial.costs.items()
        ]
        label = self._algorithm.label
        self._retired.append(
            TrialRecord(label, trial.number, trial.race, trial.status, trial.score, trial.setting, runs)
        )

    def _take_retired(self) -> list[TrialRecord]:
        trials, self._retired = self._retired, []
        self._publish(trials)
        return trials

    def _publish(self, trials: list[TrialRecord]) -> None:
        self.spent += sum(len(trial.runs) for trial in trials)
        for label in self._labels:
            self._ledger.add_trials(label, trials)
