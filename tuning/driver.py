"""The driver tunes a plan's algorithms side by side, and runs its comparisons and ablations."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from threading import Thread

from mmal_core.common.budget import Budget
from mmal_core.common.errors import format_names
from mmal_core.common.space import Setting
from tuning.ablation_jobs import ablation_jobs
from tuning.class_tuning import class_plans
from tuning.cluster.pool import Pool
from tuning.cluster.scheduler import Scheduler, Task
from tuning.equal_time import EqualTime
from tuning.ledger.campaign_record import PER_CLASS
from tuning.ledger.editions import Edition
from tuning.ledger.ledger import Ledger
from tuning.ledger.records import Phase
from tuning.plan import Contestant, Plan, PlannedAlgorithm
from tuning.stored_tuning import Steps, StoredTuning
from tuning.targets.job import Job
from tuning.targets.protocol import REJECTION, Outcome, Problem, error_cause
from tuning.versions import versions

_log = logging.getLogger("mmal")
_MAX_SEEDS_PER_TASK, _MIN_TASKS = 100, 20
"""A contestant's runs are split into tasks, since a provisional report sees them only when their task has ended."""
_MAX_NOTICES, _MAX_CAUSES = 100, 10
_WARM_UP_BUDGET = Budget(evaluations=300)


@dataclass
class Status:
    """A campaign's progress, for display."""

    total: int
    tunings: list[StoredTuning]
    done: int = 0
    computed: int = 0  # the runs done that were not in the ledger
    retried: int = 0  # the runs that had failed in an earlier command

    @property
    def expected(self) -> int:
        """Return the total with the tunings' short runs, and without those that a budget of time will not allow."""
        return self.total + sum(tuning.extra_runs for tuning in self.tunings)


def _warm_up(plan: Plan) -> None:
    for algorithm in plan.algorithms:
        if algorithm.warms_up and algorithm.default is not None:
            algorithm.target.run(
                plan.test[0], algorithm.at_size(algorithm.default, plan.test[0].sizes), _WARM_UP_BUDGET, 0
            )


class Driver:
    def __init__(
        self, plan: Plan, changes: Sequence[str], ledger: Ledger, pool: Pool, show: Callable[[Status], None]
    ) -> None:
        """The plan must have this ledger's keys. `changes` says how it differs from the latest edition."""
        self._plan, self._changes, self._ledger, self._pool, self._show = plan, changes, ledger, pool, show
        self._scheduler = Scheduler(ledger.jobs, pool, self._on_progress)
        self._causes: set[str] = set()
        self._notices = set(plan.warnings)
        self._first_priority = {problem.name: number * plan.seeds for number, problem in enumerate(plan.test)}
        self._contestants: list[Contestant] = []
        self.status = Status(plan.total_runs, [])
        # A campaign that is only worded differently stays the same edition, and keeps its runs in MLflow.
        record = ledger.edition().campaign if ledger.editions() and not changes else plan.record
        targets = {algorithm.target_key: algorithm.target for algorithm in plan.algorithms}
        sampler_files = plan.user_sampler.files if plan.user_sampler else {}
        ledger.begin(record, [*plan.train, *plan.test], targets, versions(), sampler_files)

    def run(self) -> Edition:
        plan = self._plan
        if self._pool.starts_ray and self._ledger.jobs.is_empty():
            warming = Thread(target=_warm_up, args=[plan], daemon=True)
            warming.start()
            self._pool.start()
            warming.join()
        by_tuning: dict[str, list[PlannedAlgorithm]] = {}
        for algorithm in plan.algorithms:
            if algorithm.space:
                by_tuning.setdefault(plan.record.tuning_keys[algorithm.label], []).append(algorithm)
            if algorithm.default is not None:
                self._add_contestant(Contestant(algorithm, "default", algorithm.default))
        for algorithms in by_tuning.values():
            self._scheduler.add(self._tune(algorithms))
        self._scheduler.run()
        if plan.equal_time:  # after the tuners, whose work would slow the runs that are timed
            self._compare_at_equal_time()
            self._scheduler.run()
        self.status.retried = self._scheduler.retried
        if edited := self._ledger.jobs.inputs.changed_during_command(plan.home):
            message = "%s changed while the campaign ran, so its results may be mixed. The same command runs it anew."
            _log.warning(message, format_names(edited, 5))
        return self._ledger.finish(plan.record.tuning_keys, self._changes)

    def _on_progress(self, answered: int, results: Sequence[tuple[Job, Outcome]] = (), new: int = 0) -> None:
        self.status.done += answered
        self.status.computed += new
        for job, outcome in results:
            for notice in (outcome.notice or "").splitlines():
                if notice not in self._notices and len(self._notices) < _MAX_NOTICES:
                    self._notices.add(notice)
                    _log.warning("%s", notice)
            if outcome.error is not None and (cause := error_cause(outcome.error)) != REJECTION:
                self._warn_of_failure(cause, job.problem, outcome.error)
        self._show(self.status)

    def _warn_of_failure(self, cause: str, problem: Problem, error: str) -> None:
        if cause not in self._causes and len(self._causes) < _MAX_CAUSES:
            self._causes.add(cause)
            _log.warning("A run on %s failed: %s", problem.name, error)

    def _tune(self, algorithms: list[PlannedAlgorithm]) -> Task:
        """Tune once for algorithms that differ only in their labels, and enter the winner in the comparison."""
        tuning = StoredTuning(self._plan, algorithms, self._ledger, self._on_progress)
        winner = yield from self._follow(tuning, len(algorithms) * self._plan.tuning_runs[algorithms[0].label])
        for algorithm in algorithms:
            self._add_contestant(Contestant(algorithm, "tuned", winner))
        if self._plan.record.tuned_classes:
            self._tune_classes(algorithms, winner)

    def _follow(self, tuning: StoredTuning, max_runs: int) -> Steps[Setting]:
        """Run a tuning, and subtract from the total those of its `max_runs` that it has not used."""
        self.status.tunings.append(tuning)
        winner = yield from tuning.steps(self._scheduler.start_early)
        self.status.tunings.remove(tuning)
        self.status.total -= max_runs - tuning.finished_runs
        return winner

    def _tune_classes(self, algorithms: list[PlannedAlgorithm], overall: Setting) -> None:
        """Tune the classes side by side, and enter their winners in the comparison together."""
        record, winners = self._plan.record, dict[str, Setting]()
        keys = record.class_tuning_keys(record.tuning_keys[algorithms[0].label])

        def task(name: str, plan: Plan) -> Task:
            assert plan.tuning is not None
            labelled = [replace(plan.algorithms[0], label=algorithm.label) for algorithm in algorithms]
            tuning = StoredTuning(plan, labelled, self._ledger, self._on_progress, name, keys[name])
            winners[name] = yield from self._follow(tuning, len(algorithms) * plan.tuning.total_runs)
            for algorithm in algorithms if len(winners) == len(keys) else ():
                self._add_contestant(Contestant(algorithm, PER_CLASS, overall, winners))

        for name, plan in class_plans(self._plan, algorithms[0], self._ledger.tunings).items():
            self._scheduler.add(task(name, plan))

    def _add_contestant(self, contestant: Contestant) -> None:
        self._contestants.append(contestant)
        for problem in self._plan.test:
            self._compare("comparison", contestant, problem, self._plan.budget_on(problem))
        if self._plan.ablates(contestant.algorithm) and contestant.name == "tuned":
            task = ablation_jobs(self._plan, contestant, self._ledger.jobs, partial(self._record_runs, "ablation"))
            corrected = self._correct_total(task, self._plan.ablation_runs(contestant.algorithm))
            self._scheduler.add(corrected, priority=len(self._plan.test) * self._plan.seeds)  # after the comparison

    def _record_runs(self, phase: Phase, contestant: Contestant, problem: Problem, jobs: dict[int, Job]) -> None:
        keys = {seed: job.key for seed, job in jobs.items()}
        self._ledger.add_runs(phase, contestant.algorithm.label, contestant.name, problem.name, keys)

    def _compare(self, phase: Phase, contestant: Contestant, problem: Problem, budget: Budget) -> None:
        def task(replicates: range) -> Task:
            jobs = self._plan.comparison_jobs(contestant, problem, replicates, budget)
            yield list(jobs.values())
            self._record_runs(phase, contestant, problem, jobs)

        seeds = self._plan.seeds
        size = min(_MAX_SEEDS_PER_TASK, math.ceil(seeds * len(self._plan.test) / _MIN_TASKS))
        for first in range(0, seeds, size):  # all contestants advance together, so that they can be compared early
            self._scheduler.add(
                task(range(first, min(first + size, seeds))), self._first_priority[problem.name] + first
            )

    def _compare_at_equal_time(self) -> None:
        plan, budgets = self._plan, EqualTime(self._plan, self._ledger)
        budgets.fix_seconds(self._contestants)

        def task(contestant: Contestant, problem: Problem) -> Task:
            self._compare("equal_time", contestant, problem, (yield from budgets.find_budget(contestant, problem)))

        for problem in plan.test:  # so that all contestants on an instance run under the same load
            for contestant in self._contestants:
                corrected = self._correct_total(task(contestant, problem), plan.runs_at_equal_time - plan.seeds)
                self._scheduler.add(corrected, self._first_priority[problem.name])

    def _correct_total(self, task: Task, max_runs: int) -> Task:
        """Run a task, and subtract from the total those of its `max_runs` that it has not asked for."""
        with suppress(StopIteration):
            jobs = next(task)
            while True:
                max_runs -= len(jobs)
                jobs = task.send((yield jobs))
        self.status.total -= max_runs
