"""A tuning whose decisions go into the ledger, and come back from it.

A tuning has one stage or more, each of which begins with the trials of the one before. A finished stage is only read.
For an unfinished one the tuner is replayed against the ledger. If it asks for the runs that are recorded, it goes on as
if it had never stopped. If it has changed and asks for others, the recorded runs become a stage of their own.
"""

import logging
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import replace
from statistics import mode
from typing import TypeVar

from mmal_core.common.digests import digest
from mmal_core.common.errors import RunError
from mmal_core.common.space import Setting
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import TrialRecord
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.outage import OutageDetector
from tuning.search.race import Race
from tuning.search.sweep import Sweep
from tuning.search.taguchi import Taguchi
from tuning.search.tuner import Tuner
from tuning.search.tuning_problem import Result, Run, Trial
from tuning.targets.job import Job
from tuning.targets.protocol import error_cause
from tuning.tuning_runs import TuningRuns

T = TypeVar("T")
Steps = Generator[list[Job], list[float | None], T]
"""Steps yield jobs, and go on when the ledger has them."""
_log = logging.getLogger("mmal")
_CHANGED = "%s: the tuner has changed since this tuning began. It goes on from the %d runs that it has."


def _count_runs(trials: list[TrialRecord]) -> int:
    return sum(len(trial.all_runs) for trial in trials)


class StoredTuning:
    def __init__(
        self,
        plan: Plan,
        algorithms: list[PlannedAlgorithm],
        ledger: Ledger,
        on_reused: Callable[[int], None],
        instance_class: str = "",
        class_key: str = "",
    ) -> None:
        """The algorithms differ only in their labels. `on_reused` gets the number of runs that the ledger answers.

        The tuning of a single class has that class's plan, and a key that follows from the whole campaign.
        """
        assert plan.tuning is not None
        self._plan, self._spec, self._algorithm, self._ledger = plan, plan.tuning, algorithms[0], ledger
        self._on_reused, self._runs = on_reused, TuningRuns(plan, self._algorithm, ledger.jobs)
        self._labels = [algorithm.label for algorithm in algorithms]
        self._class = instance_class
        self._keys = [class_key] if class_key else plan.record.stage_keys(self._algorithm.label)
        self._stage = len(self._keys) - 1
        self._earlier: list[TrialRecord] = []  # the trials with which the stage begins
        self._unsaved: list[TrialRecord] = []  # finished trials that the ledger does not have yet
        self._outage = OutageDetector(len(plan.train))
        self._finished = False
        self._stored_leader: tuple[Trial, int] | None = None  # with the number of its results
        self._stored_leader_history = 0
        self.tuner: Tuner | None = None  # stays None if the ledger has the finished tuning
        self.finished_runs = 0  # the runs of its finished trials

    @property
    def _key(self) -> str:
        return self._keys[self._stage]

    @property
    def extra_runs(self) -> int:
        """Return how many more runs than `tuning.runs` it seems to take, or 0 once it has finished.

        Short runs add to them, and a budget of time may leave fewer.
        """
        if self._finished or not (self.tuner or self._plan.tuning_seconds):
            return 0
        if not self.tuner:
            return -self._spec.total_runs
        unaffordable = self._spec.stages[self._stage] - self.tuner.runs
        return self.tuner.requested_runs - self.tuner.work - unaffordable

    def steps(self, start_early: Callable[[list[Job]], None]) -> Steps[Setting]:
        """Return the winner. `start_early` gets the jobs some steps ahead."""
        winners = list(map(self._ledger.tunings.winner, self._keys))
        first = max((stage + 1 for stage, winner in enumerate(winners) if winner is not None), default=0)
        winner = winners[first - 1]
        if first == len(self._keys):
            self._publish(self._stored_trials(self._key, by_number=False))
            self._on_reused(self.finished_runs)
        for stage in range(first, len(self._keys)):
            self._stage = stage
            winner = yield from self._run_stage(start_early, counted=stage > first)
        assert winner is not None
        self._finished = True
        if not self._class and (message := self._ledger.early_ends.get(self._key)):
            _log.info("%s: tuning %s.", self._algorithm.label, message)
        return winner

    def _run_stage(self, start_early: Callable[[list[Job]], None], counted: bool) -> Steps[Setting]:
        """`counted` says whether this command has already counted the runs of the earlier stages."""
        self.tuner = tuner = yield from self._resume()
        self._on_reused(tuner.completed_runs - counted * _count_runs(self._earlier))
        pending_steps = deque(map(self._runs.jobs, tuner.pending_steps))
        start_early([job for jobs in pending_steps for job in jobs])
        while (step := tuner.ask()) or pending_steps:
            if step:
                self._ledger.tunings.add(self._key, step, self._take_unsaved())
                pending_steps.append(self._runs.jobs(step))
                start_early(pending_steps[-1])
                yield []  # lets the scheduler feed the workers before the tuner plans again
            else:
                yield (jobs := pending_steps.popleft())
                tuner.tell(self._results(tuner.oldest_pending_step, jobs))
                self._stop_at_outage()
                self._store_leader(tuner)
        return self._finish(tuner)

    def _store_leader_history(self, key: str, tuner: Tuner) -> None:
        earlier = self._ledger.tunings.leader_history(self._keys[self._stage - 1]) if self._stage else []
        self._ledger.tunings.set_leader_history(key, earlier + tuner.leader_history)
        self._stored_leader_history = len(tuner.leader_history)

    def _store_leader(self, tuner: Tuner) -> None:
        """Store the leader if it is new or has a tenth more runs, and its history when that has grown by a tenth."""
        leader, (stored, results) = tuner.leader, self._stored_leader or (None, 0)
        if len(tuner.leader_history) > 1.1 * self._stored_leader_history:
            self._store_leader_history(self._keys[-1], tuner)
        if leader and leader.has_succeeded and (leader is not stored or len(leader.results) > 1.1 * results):
            self._stored_leader = leader, len(leader.results)
            self._ledger.tunings.set_leader(self._keys[-1], self._runs.record(leader))

    def _stored_trials(self, key: str, by_number: bool = True) -> list[TrialRecord]:
        defaults = self._algorithm.record.built_in_defaults  # it may have gained a parameter since
        trials = self._ledger.tunings.trials(key, self._algorithm.label, self._plan.record, by_number)
        return [replace(trial, params=defaults | trial.params) if by_number else trial for trial in trials]

    def _recorded_runs(self) -> list[Run]:
        defaults = self._algorithm.record.built_in_defaults
        return [Run(defaults | run[0], *run[1:]) for run in self._ledger.tunings.asked(self._key)]

    def _resume(self) -> Steps[Tuner]:
        """Return a tuner that has asked for all the runs that the ledger has of this stage."""
        closed_key, recorded = digest(self._key, "closed"), self._recorded_runs()
        self._earlier = self._stored_trials(closed_key)
        if self._stage and not self._earlier:
            self._earlier = self._stored_trials(self._keys[self._stage - 1])
        if (asked := self._replay(tuner := self._new_tuner(), recorded)) is None:
            _log.info(_CHANGED, self._algorithm.label, _count_runs(self._earlier) + len(recorded))
            yield (jobs := self._runs.jobs(recorded))
            self._on_reused(-len(jobs))  # they are counted with the earlier stage
            self._earlier = self._earlier_with(recorded, self._runs.results(recorded, jobs))
            self._ledger.tunings.close_stage(self._key, closed_key, self._earlier)
            asked, tuner = [], self._new_tuner()
        self._ledger.tunings.overwrite(self._key, asked, self._take_unsaved())
        return tuner

    def _replay(self, tuner: Tuner, recorded: list[Run]) -> list[Run] | None:
        """Replay the tuner until it has asked for all recorded runs. Return its requests, or None if it deviates."""
        unasked = {digest(*run) for run in recorded}
        asked: list[Run] = []
        while unasked:
            if step := tuner.ask():
                unasked.difference_update(digest(*run) for run in step)
                asked += step
                continue
            jobs = self._runs.jobs(tuner.oldest_pending_step)
            if not jobs or self._ledger.jobs.values(keys := [job.key for job in jobs]).keys() != set(keys):
                return None
            tuner.tell(self._results(tuner.oldest_pending_step, jobs))
        return asked

    def _earlier_with(self, runs: list[Run], results: list[Result]) -> list[TrialRecord]:
        """Return the earlier trials with these runs added. The default comes first."""
        trials = {digest(trial.params): self._runs.trial(trial) for trial in self._earlier}
        finished = {digest(trial.params): trial for trial in self._stored_trials(self._key)}

        def trial_of(setting: Setting) -> Trial:
            old = finished.get(key := digest(setting))
            facts = (old.race, old.status, old.score) if old else (1, "racing", 0.0)
            return trials.setdefault(key, Trial(len(trials), setting, *facts))

        if self._algorithm.default is not None:
            trial_of(self._algorithm.default)
        for run, result in zip(runs, results, strict=True):
            trial_of(run.setting).results.append(result)
        return list(map(self._runs.record, trials.values()))

    def _new_tuner(self) -> Tuner:
        plan, spec = self._plan, self._spec.with_stages(self._spec.stages[: self._stage + 1])
        self._runs = TuningRuns(plan, self._algorithm, self._ledger.jobs)
        self._outage, self._unsaved = OutageDetector(len(plan.train)), []
        problem, earlier = plan.tuning_problem(self._algorithm), list(map(self._runs.trial, self._earlier))
        tuner = Taguchi if spec.sampler == "taguchi" else Sweep if spec.repeats else Race
        return tuner(spec, problem, plan.seed, self._on_trial_finished, earlier, plan.user_sampler)

    def _results(self, runs: list[Run], jobs: list[Job]) -> list[Result]:
        results = self._runs.results(runs, jobs)
        if self._plan.scenario:
            self._outage.record(runs, [result.cost for result in results])
        return results

    def _finish(self, tuner: Tuner) -> Setting:
        tuner.finish()
        if tuner.leader is None or (self._plan.scenario and tuner.leader.status == "failed"):
            raise self._give_up_on_all(tuner.pool.tried)
        if tuner.early_end:
            message = f"stopped after {tuner.work:,} of its {tuner.runs:,} runs, since {tuner.early_end}"
            self._ledger.set_note("early_ends", self._ledger.early_ends | {self._key: message})
        self._store_leader_history(self._key, tuner)
        self._stored_leader_history = 0
        self._ledger.tunings.finish(self._key, self._take_unsaved(), tuner.leader.setting)
        return tuner.leader.setting

    def _stop_at_outage(self) -> None:
        """Stop once for each outage. If the same runs fail at the next start, their settings are at fault."""
        if not self._outage.detected:
            return
        streak, earlier = self._outage.streak, self._ledger.note("outages") or []
        if (outage_key := digest(self._key, streak[0].setting, streak[0].block)) in earlier:
            return
        self._ledger.set_note("outages", [*earlier, outage_key])
        raise self._give_up(streak, f"{len(streak)} runs in a row have failed, even with a setting that had worked")

    def _give_up_on_all(self, settings: int) -> RunError:
        runs, why = self._recorded_runs(), f"each of the {settings} settings that were tried has failed"
        if allowed := self._plan.tuning_seconds:
            spent = sum(result.seconds or 0 for result in self._runs.results(runs, self._runs.jobs(runs)))
            why += f", in {spent:,.1f} seconds of the {allowed:,g} that maxTime allows"
        return self._give_up(runs, why)

    def _give_up(self, failed: list[Run], why: str) -> RunError:
        """Forget the stage and its failed jobs, since the cause may lie outside their keys, and return the error."""
        errors = list(self._ledger.jobs.errors([job.key for job in self._runs.jobs(failed)]).values())
        self._ledger.tunings.close_stage(self._key, digest(self._key, "closed"), [])
        self._ledger.jobs.forget_failures(self._algorithm.target_key)
        if not errors:
            return RunError(f"{self._algorithm.label}: tuning found no setting that it may run")
        commonest = mode(map(error_cause, errors))
        example = min(error for error in errors if error_cause(error) == commonest)
        return RunError(f"{self._algorithm.label}: {why}. The same command will try them again. Most often, {example}")

    def _on_trial_finished(self, trial: Trial) -> None:
        """A trial that an earlier stage has left just so keeps its score, and thereby its run in MLflow."""
        record = self._runs.record(trial)
        old = self._earlier[trial.number] if trial.number < len(self._earlier) else None
        self._unsaved.append(old if old and replace(record, score=old.score) == old else record)

    def _take_unsaved(self) -> list[TrialRecord]:
        trials, self._unsaved = self._unsaved, []
        if self._key == self._keys[-1]:
            self._publish(trials)
        return trials

    def _publish(self, trials: list[TrialRecord]) -> None:
        self.finished_runs += _count_runs(trials)
        for label in self._labels:
            self._ledger.add_trials(label, [replace(trial, instance_class=self._class) for trial in trials])
