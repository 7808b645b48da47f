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
from tuning.ledger.tunings import AskedRun
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.outage import OutageDetector
from tuning.search.race import Race
from tuning.search.sweep import Sweep
from tuning.search.time_budget import TimeBudget
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import REJECTED, Request, Trial
from tuning.targets.job import Job
from tuning.targets.protocol import REJECTION, error_cause

_log = logging.getLogger("mmal")
_TAKING_OVER = "%s: the tuner has changed since this tuning began. It goes on from the %d runs that it has."


class StoredTuning:
    def __init__(
        self, plan: Plan, algorithms: list[PlannedAlgorithm], ledger: Ledger, on_reused: Callable[[int], None]
    ) -> None:
        """The algorithms differ only in their labels. `on_reused` gets the number of runs that the ledger answers."""
        self._plan, self._algorithm, self._ledger = plan, algorithms[0], ledger
        self._on_reused = on_reused
        self._labels = [algorithm.label for algorithm in algorithms]
        self._key = plan.record.tuning_keys[self._algorithm.label]
        self._sign = -1 if plan.train[0].maximised else 1
        self._unsaved: list[TrialRecord] = []  # finished trials that the ledger does not have yet
        self._time_budget: TimeBudget | None = None
        self._outage = OutageDetector(len(plan.train))
        self._finished = False
        self.tuner: Tuner | None = None  # stays None if the ledger has the finished tuning
        self.finished_runs = 0  # the runs of its finished trials

    @property
    def unaffordable_runs(self) -> int:
        """Return how many of `tuning.runs` seem not to fit into the budget of time, or 0 once it has finished."""
        if not (self._plan.tuning and self._plan.tuning_seconds) or self._finished:
            return 0
        return self._plan.tuning.runs - (self.tuner.runs if self.tuner else 0)

    def steps(self, start_early: Callable[[list[Job]], None]) -> Generator[list[Job], list[float | None], Setting]:
        """Yield jobs, receive their values, and return the winner. `start_early` gets the jobs some steps ahead."""
        tunings = self._ledger.tunings
        trials = list(tunings.trials(self._key, self._algorithm.label, self._plan.record))
        if (winner := tunings.winner(self._key)) is not None:
            self._finished = True
            self._publish(trials)
            self._on_reused(self.finished_runs)
            self._log_early_end()
            return winner
        self.tuner = tuner = yield from self._resume(trials)
        pending_steps = deque(map(self._jobs, tuner.pending_steps))
        start_early([job for jobs in pending_steps for job in jobs])
        while (step := tuner.ask()) or pending_steps:
            if step:
                tunings.add(self._key, step, self._take_unsaved())
                pending_steps.append(self._jobs(step))
                start_early(pending_steps[-1])
                yield []  # lets the scheduler feed the workers before the tuner plans again
            else:
                jobs = pending_steps.popleft()
                tuner.tell(self._costs(tuner.oldest_pending_step, jobs, (yield jobs)))
                self._stop_at_outage()
        return self._finish(tuner)

    def _resume(self, finished: list[TrialRecord]) -> Generator[list[Job], list[float | None], Tuner]:
        """Return a tuner that has asked for all the runs that the ledger has of this tuning."""
        defaults = self._algorithm.record.built_in_defaults  # it may have gained a parameter since
        recorded = [replace(run, setting=defaults | run.setting) for run in self._ledger.tunings.asked(self._key)]
        finished = [replace(trial, params=defaults | trial.params) for trial in finished]
        tuner = self._new_tuner()
        if (asked := self._replay(tuner, recorded)) is not None:
            self._on_reused(tuner.completed_runs)
        else:
            _log.info(_TAKING_OVER, self._algorithm.label, len(recorded))
            asked, tuner = [(run.setting, run.block) for run in recorded], self._new_tuner()
            jobs = self._jobs(asked)
            tuner.take_over(self._rebuild_trials(asked, self._costs(asked, jobs, (yield jobs)), finished))
        self._ledger.tunings.overwrite(self._key, asked, self._take_unsaved())
        return tuner

    def _finish(self, tuner: Tuner) -> Setting:
        tuner.finish()
        self._finished = True
        if tuner.leader is None or (self._plan.scenario and tuner.leader.status == "failed"):
            asked = [(run.setting, run.block) for run in self._ledger.tunings.asked(self._key)]
            raise self._give_up(asked, f"each of the {tuner.pool.tried} settings that were tried has failed")
        if tuner.early_end:
            message = f"stopped after {tuner.completed_runs:,} of its {tuner.runs:,} runs, since {tuner.early_end}"
            self._ledger.set_note("early_ends", self._ledger.early_ends | {self._key: message})
        self._ledger.tunings.finish(self._key, self._take_unsaved(), tuner.leader.setting)
        self._log_early_end()
        return tuner.leader.setting

    def _log_early_end(self) -> None:
        if message := self._ledger.early_ends.get(self._key):
            _log.info("%s: tuning %s.", self._algorithm.label, message)

    def _stop_at_outage(self) -> None:
        """Stop once for each outage. If the same runs fail at the next start, their settings are at fault."""
        if not self._outage.detected:
            return
        streak, earlier = self._outage.streak, self._ledger.note("outages") or []
        if (outage_key := digest(self._key, streak[0])) in earlier:
            return
        self._ledger.set_note("outages", [*earlier, outage_key])
        raise self._give_up(streak, f"{len(streak)} runs in a row have failed, even with a setting that had worked")

    def _give_up(self, failed: Request, why: str) -> RunError:
        """Forget the tuning and its failed jobs, since the cause may lie outside their keys, and return the error."""
        errors = list(self._ledger.jobs.errors([job.key for job in self._jobs(failed)]).values())
        self._ledger.tunings.overwrite(self._key, [], [])
        self._ledger.jobs.forget_failures(self._algorithm.target_key)
        if not errors:
            return RunError(f"{self._algorithm.label}: tuning found no setting that it may run")
        commonest = mode(map(error_cause, errors))
        example = min(error for error in errors if error_cause(error) == commonest)
        return RunError(f"{self._algorithm.label}: {why}. The same command will try them again. Most often, {example}")

    def _new_tuner(self) -> Tuner:
        plan, algorithm = self._plan, self._algorithm
        assert plan.tuning is not None
        self._time_budget = TimeBudget(plan.tuning_seconds) if plan.tuning_seconds else None
        self._outage = OutageDetector(len(plan.train))
        problem = replace(
            plan.tuning_problem(algorithm), affordable=self._time_budget.affordable if self._time_budget else None
        )
        tuner = Sweep if plan.tuning.repeats else Race
        return tuner(plan.tuning, problem, plan.seed, self._on_trial_finished)

    def _jobs(self, request: Request) -> list[Job]:
        return [self._plan.tuning_job(self._algorithm, setting, block) for setting, block in request]

    def _costs(self, request: Request, jobs: list[Job], values: list[float | None]) -> list[float]:
        """Return the runs' costs, charge their time, and watch for an outage."""
        keys = [job.key for job in jobs]
        if self._time_budget:
            self._time_budget.charge(self._ledger.jobs.seconds(keys))
        errors = self._ledger.jobs.errors(keys) if None in values else {}
        failed = {key: REJECTED if error_cause(error) == REJECTION else math.inf for key, error in errors.items()}
        costs = [failed[key] if value is None else self._sign * value for key, value in zip(keys, values, strict=True)]
        if self._plan.scenario:
            self._outage.record(request, costs)
        return costs

    def _replay(self, tuner: Tuner, recorded: list[AskedRun]) -> Request | None:
        """Replay the tuner until it has asked for all recorded runs. Return its requests, or None if it deviates."""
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

    def _rebuild_trials(self, past: Request, costs: list[float], finished: list[TrialRecord]) -> list[Trial]:
        """Rebuild the trials from the recorded runs. Dropped ones stay dropped, and the others go on racing."""
        default = self._algorithm.default
        trials = {} if default is None else {digest(default): Trial(0, default)}
        done = {digest(trial.params): trial for trial in finished if trial.number >= len(trials)}
        race = max((trial.race for trial in finished), default=1)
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
        self._unsaved.clear()
        for number, trial in enumerate(ordered):
            trial.number = number
            if trial.status != "racing":
                self._on_trial_finished(trial)
        return ordered

    def _on_trial_finished(self, trial: Trial) -> None:
        runs = [
            (block, self._plan.block_problem(block).name, self._sign * cost if math.isfinite(cost) else None)
            for block, cost in trial.costs.items()
        ]
        label = self._algorithm.label
        self._unsaved.append(
            TrialRecord(label, trial.number, trial.race, trial.status, trial.score, trial.setting, runs)
        )

    def _take_unsaved(self) -> list[TrialRecord]:
        trials, self._unsaved = self._unsaved, []
        self._publish(trials)
        return trials

    def _publish(self, trials: list[TrialRecord]) -> None:
        self.finished_runs += sum(len(trial.runs) for trial in trials)
        for label in self._labels:
            self._ledger.add_trials(label, trials)
