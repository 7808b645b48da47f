"""The number of a plan's jobs that a ledger lacks."""

from collections.abc import Iterable
from contextlib import suppress

from mmal_core.common.budget import Budget
from tuning.ablation_jobs import ablation_jobs
from tuning.equal_time import EqualTime
from tuning.ledger.campaign_record import PER_CLASS
from tuning.ledger.ledger import Ledger
from tuning.plan import Contestant, Plan, PlannedAlgorithm
from tuning.search.tuning_problem import Run
from tuning.targets.job import Job
from tuning.targets.protocol import Problem


class _RunCounter:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self.keys: set[str] = set()
        self.unknown = 0  # an upper bound on the runs that depend on future results

    def _add(self, jobs: Iterable[Job]) -> None:
        self.keys.update(job.key for job in jobs)

    def _compare(self, contestant: Contestant, problem: Problem, budget: Budget) -> None:
        self._add(self._plan.comparison_jobs(contestant, problem, range(self._plan.seeds), budget).values())

    def add_contestant(self, contestant: Contestant) -> None:
        plan = self._plan
        for problem in plan.test:
            self._compare(contestant, problem, plan.budget_on(problem))
            if plan.equal_time and (budget := EqualTime(plan, self._ledger).stored_budget(contestant, problem)):
                self._compare(contestant, problem, budget)
            else:
                self.unknown += plan.runs_at_equal_time

    def add_ablation(self, tuned: Contestant) -> None:
        """Follow the ablation as far as the ledger has its results."""
        task = ablation_jobs(self._plan, tuned, self._ledger.jobs, lambda *_: None)
        left = self._plan.ablation_runs(tuned.algorithm)
        with suppress(StopIteration):
            jobs = next(task)
            while True:
                self._add(jobs)
                left -= len(jobs)
                keys = [job.key for job in jobs]
                values = self._ledger.jobs.values(keys)
                if values.keys() != set(keys):
                    self.unknown += left
                    return
                jobs = task.send([values[key] for key in keys])

    def add_unfinished_tuning(self, algorithm: PlannedAlgorithm) -> None:
        plan, tunings, done = self._plan, self._ledger.tunings, 0
        assert plan.tuning is not None
        for runs, key in zip(plan.tuning.stages, plan.record.stage_keys(algorithm.label), strict=True):
            asked = [Run(*run) for run in tunings.asked(key)]
            self._add(plan.tuning_job(algorithm, run) for run in asked)
            done = done + sum(not run.short for run in asked) if tunings.winner(key) is None else runs
        left = max(0, plan.tuning_runs[algorithm.label] - done)
        self.unknown += left + plan.contestant_runs + plan.ablation_runs(algorithm)

    def add_classes(self, algorithm: PlannedAlgorithm, key: str) -> None:
        plan, tunings = self._plan, self._ledger.tunings
        classes, winners = plan.record.tuned_classes, tunings.class_winners(plan.record, key)
        if len(winners) == len(classes):
            self.add_contestant(Contestant(algorithm, PER_CLASS, tunings.winner(key) or {}, winners))
            return
        left = (plan.class_tuning(algorithm, len(classes[name])) for name in classes if name not in winners)
        self.unknown += sum(spec.total_runs for spec in left) + plan.contestant_runs


def new_runs(plan: Plan, ledger: Ledger) -> tuple[int, bool]:
    """Return the number, and whether it is exact. It is an upper bound while anything is left to tune or measure."""
    counter = _RunCounter(plan, ledger)
    for algorithm in plan.algorithms:
        if algorithm.default is not None:
            counter.add_contestant(Contestant(algorithm, "default", algorithm.default))
    by_tuning = {plan.record.tuning_keys[item.label]: item for item in plan.algorithms if item.space}
    for key, algorithm in by_tuning.items():
        if plan.record.tuned_classes:
            counter.add_classes(algorithm, key)
        if (winner := ledger.tunings.winner(key)) is None:
            counter.add_unfinished_tuning(algorithm)
            continue
        counter.add_contestant(tuned := Contestant(algorithm, "tuned", winner))
        if plan.ablates(algorithm):
            counter.add_ablation(tuned)
    return len(counter.keys) - len(ledger.jobs.values(list(counter.keys))) + counter.unknown, not counter.unknown
