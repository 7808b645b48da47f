"""A tuning whose decisions go into the ledger, and come back from it.

A finished one is only read. For an unfinished one the tuner is replayed against the ledger. If it asks for the runs
that are recorded, it goes on as if it had never stopped. If it has changed and asks for others, a new one takes over
the recorded trials, with what is left of the runs.
"""

import itertools
import logging
import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from statistics import mode

from mmal_core.common.digests import digest
from mmal_core.common.errors import RunError
from mmal_core.common.space import Setting
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import TrialRecord
from tuning.ledger.tunings import Asked
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.outage import OutageDetector
from tuning.search.race import Race
from tuning.search.sweep import Sweep
from tuning.search.time_budget import TimeBudget
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import REJECTED, Request, Trial
from tuning.targets.job import Job
from tuning.targets.protocol import REJECTION, cause_of

_log = logging.getLogger("mmal")
_TAKING_OVER = "%s: the tuner has changed since this tuning began. It goes on from the %d runs that it has."


class StoredTuning:
    def __init__(
        self, plan: Plan, algorithms: list[PlannedAlgorithm], ledger: Ledger, recalled: Callable[[int], None]
    ) -> None:
        """The algorithms differ only in their labels. `recalled` hears of the runs that need not be asked again."""
        self._plan, self._algorithm, self._ledger = plan, algorithms[0], ledger
        self._recalled = recalled
        self._labels = [algorithm.label for algorithm in algorithms]
        self._key = plan.record.tuning_keys[self._algorithm.label]
        self._sign = -1 if plan.train[0].maximised else 1
        self._retired: list[TrialRecord] = []  # and not yet written
        self._time: TimeBudget | None = None
        self._outage = OutageDetector(len(plan.train))
        self._finished = False
        self.tuner: Tuner | None = None
        """Once it is at work."""
        self.spent = 0
        """The runs of its retired trials."""

    @property
    def beyond_time(self) -> int:
        """Until it has finished: those of `tuning.runs` for which there seems to be no time."""
        if not (self._plan.tuning and self._plan.tuning_seconds) or self._finished:
            return 0
        return self._plan.tuning.runs - (self.tuner.runs if self.tuner else 0)

    def steps(self, start_early: Callable[[list[Job]], None]) -> Generator[list[Job], list[float | None], Setting]:
        """Yields jobs and is sent their values. `start_early` hears of them some steps before. Returns the winner."""
        tunings = self._ledger.tunings
        trials = list(tunings.trials(self._key, self._algorithm.label, self._plan.record))
        if (winner := tunings.winner(self._key)) is not None:
            self._finished = True
            self._publish(trials)
            self._recalled(self.spent)
            self._tell_of_an_early_end()
            return winner
        self.tuner = tuner = yield from self._resumed(trials)
        pending_steps = deque(map(self._jobs, tuner.pending_steps))
        start_early([job for jobs in pending_steps for job in jobs])
        while (step := tuner.ask()) or pending_steps:
            if step:
                tunings.add(self._key, step, self._take_retired())
                pending_steps.append(self._jobs(step))
                start_early(pending_steps[-1])
                yield []  # so that the workers are fed before it thinks again
            else:
                jobs = pending_steps.popleft()
                tuner.tell(self._costs(tuner.oldest_pending_step, jobs, (yield jobs)))
                self._stop_at_an_outage()
        return self._finish(tuner)

    def _resumed(self, retired: list[TrialRecord]) -> Generator[list[Job], list[float | None], Tuner]:
        """A tuner that has asked for all the runs that the ledger has of this tuning."""
        defaults = self._algorithm.record.built_in_defaults  # it may have gained a parameter since
        recorded = [replace(run, setting=defaults | run.setting) for run in self._ledger.tunings.asked(self._key)]
        retired = [replace(trial, params=defaults | trial.params) for trial in retired]
        tuner = self._new_tuner()
        if (asked := self._replay(tuner, recorded)) is not None:
            self._recalled(tuner.completed_runs)
        else:
            _log.info(_TAKING_OVER, self._algorithm.label, len(recorded))
            asked, tuner = [(run.setting, run.block) for run in recorded], self._new_tuner()
            jobs = self._jobs(asked)
            tuner.take_over(self._trials_of(asked, self._costs(asked, jobs, (yield jobs)), retired))
        self._ledger.tunings.restate(self._key, asked, self._take_retired())
        return tuner

    def _finish(self, tuner: Tuner) -> Setting:
        tuner.finish()
        self._finished = True
        if tuner.leader is None or (self._plan.scenario and tuner.leader.status == "failed"):
            asked = [(run.setting, run.block) for run in self._ledger.tunings.asked(self._key)]
            raise self._given_up(asked, f"each of the {tuner.pool.tried} settings that were tried has failed")
        if tuner.early_end:
            words = f"stopped after {tuner.completed_runs:,} of its {tuner.runs:,} runs, since {tuner.early_end}"
            self._ledger.set_note("early_ends", self._ledger.early_ends | {self._key: words})
        self._ledger.tunings.finish(self._key, self._take_retired(), tuner.leader.setting)
        self._tell_of_an_early_end()
        return tuner.leader.setting

    def _tell_of_an_early_end(self) -> None:
        if words := self._ledger.early_ends.get(self._key):
            _log.info("%s: tuning %s.", self._algorithm.label, words)

    def _stop_at_an_outage(self) -> None:
        """Once. If the same runs fail again at the next start, the failures are taken to be the settings' own."""
        if not self._outage.detected:
            return
        streak, earlier = self._outage.streak, self._ledger.note("outages") or []
        if (mark := digest(self._key, streak[0])) in earlier:
            return
        self._ledger.set_note("outages", [*earlier, mark])
        raise self._given_up(streak, f"{len(streak)} runs in a row have failed, even with a setting that had worked")

    def _given_up(self, failed: Request, why: str) -> RunError:
        """The cause may lie outside the files that a job's key covers, so the next start tries those runs again."""
        errors = list(self._ledger.jobs.errors([job.key for job in self._jobs(failed)]).values())
        self._ledger.tunings.restate(self._key, [], [])
        self._ledger.jobs.forget_failures(self._algorithm.target_key)
        if not errors:
            return RunError(f"{self._algorithm.label}: tuning found no setting that it may run")
        usual = mode(map(cause_of, errors))
        example = min(error for error in errors if cause_of(error) == usual)
        return RunError(f"{self._algorithm.label}: {why}. The same command will try them again. Most often, {example}")

    def _new_tuner(self) -> Tuner:
        plan, algorithm = self._plan, self._algorithm
        assert plan.tuning is not None
        self._time = TimeBudget(plan.tuning_seconds) if plan.tuning_seconds else None
        self._outage = OutageDetector(len(plan.train))
        course = replace(plan.course(algorithm), affordable=self._time.affordable if self._time else None)
        return (Sweep if plan.tuning.repeats else Race)(plan.tuning, course, plan.seed, self._retire)

    def _jobs(self, request: Request) -> list[Job]:
        return [self._plan.tuning_job(self._algorithm, setting, block) for setting, block in request]

    def _costs(self, request: Request, jobs: list[Job], values: list[float | None]) -> list[float]:
        """Also charges their time, and watches for an outage."""
        keys = [job.key for job in jobs]
        if self._time:
            self._time.charge(self._ledger.jobs.seconds(keys))
        errors = self._ledger.jobs.errors(keys) if None in values else {}
        failed = {key: REJECTED if cause_of(error) == REJECTION else math.inf for key, error in errors.items()}
        costs = [failed[key] if value is None else self._sign * value for key, value in zip(keys, values, strict=True)]
        if self._plan.scenario:
            self._outage.record(request, costs)
        return costs

    def _replay(self, tuner: Tuner, recorded: list[Asked]) -> Request | None:
        """Answers the tuner until it has asked for all that is recorded. Returns what it has asked for by then.

        None if it takes another course.
        """
        unasked = {digest(run.setting, run.block) for run in recorded if run.certain}
        asked: Request = []
        while unasked:
            if step := tuner.ask():
                unasked.difference_update(digest(*run) for run in step)
                asked += step
                continue
            jobs = self._jobs(tuner.oldest_pending_step)
            values = self._ledger.jobs.values([job.key for job in jobs])
            if not jobs or any(job.key not in values for job in jobs):
                return None
            tuner.tell(self._costs(tuner.oldest_pending_step, jobs, [values[job.key] for job in jobs]))
        return asked

    def _trials_of(self, past: Request, costs: list[float], retired: list[TrialRecord]) -> list[Trial]:
        """Settings that were dropped stay so. The others race on."""
        default = self._algorithm.default
        trials = {} if default is None else {digest(default): Trial(0, default)}
        done = {digest(trial.params): trial for trial in retired if trial.number >= len(trials)}
        race = max((trial.race for trial in retired), default=1)
        taken = {trial.number for trial in done.values()}
        numbers = (number for number in itertools.count(len(trials)) if number not in taken)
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
        return ordered

    def _retire(self, trial: Trial) -> None:
        runs = [
            (block, self._plan.problem_of(block).name, self._sign * cost if math.isfinite(cost) else None)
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
