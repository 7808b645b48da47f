"""How many of a plan's jobs a ledger lacks."""

from collections.abc import Iterable
from contextlib import suppress

from mmal_core.common.budget import Budget
from tuning.ablation_jobs import ablation_jobs
from tuning.equal_time import EqualTime
from tuning.ledger.ledger import Ledger
from tuning.plan import Contestant, Plan, PlannedAlgorithm
from tuning.targets.job import Job
from tuning.targets.protocol import Problem


class _Count:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self.keys: set[str] = set()
        self.unknown = 0
        """The most runs that depend on results to come."""

    def _add(self, jobs: Iterable[Job]) -> None:
        self.keys.update(job.key for job in jobs)

    def _compare(self, contestant: Contestant, problem: Problem, budget: Budget) -> None:
        self._add(self._plan.comparison_jobs(contestant, problem, range(self._plan.seeds), budget).values())

    def contestant(self, contestant: Contestant) -> None:
        plan = self._plan
        for problem in plan.test:
            self._compare(contestant, problem, plan.budget)
            if plan.equal_time and (budget := EqualTime(plan, self._ledger).stored(contestant, problem)):
                self._compare(contestant, problem, budget)
            else:
                self.unknown += plan.runs_at_equal_time

    def ablation(self, tuned: Contestant) -> None:
        """Follows it as far as the ledger has the answers."""
        task, left = ablation_jobs(self._plan, tuned, lambda *_: None), self._plan.ablation_runs(tuned.algorithm)
        with suppress(StopIteration):
            jobs = next(task)
            while True:
                self._add(jobs)
                keys, left = [job.key for job in jobs], left - len(jobs)
                if (values := self._ledger.jobs.values(keys)).keys() != set(keys):
                    self.unknown += left
                    return
                jobs = task.send([values[key] for key in keys])

    def unfinished_tuning(self, algorithm: PlannedAlgorithm, key: str) -> None:
        plan, asked = self._plan, self._ledger.tunings.asked(key)
        assert plan.tuning is not None
        self._add(plan.tuning_job(algorithm, run.setting, run.block) for run in asked)
        comparisons = (plan.seeds + plan.runs_at_equal_time) * len(plan.test)
        self.unknown += plan.tuning.runs - len(asked) + comparisons + plan.ablation_runs(algorithm)


def new_runs(plan: Plan, ledger: Ledger) -> tuple[int, bool]:
    """Also whether the number is exact. While there is anything to tune or to measure, it is the most."""
    count = _Count(plan, ledger)
    for algorithm in plan.algorithms:
        if algorithm.default is not None:
            count.contestant(Contestant(algorithm, "default", algorithm.default))
    for key, algorithm in {plan.record.tuning_keys[item.label]: item for item in plan.algorithms if item.space}.items():
        if (winner := ledger.tunings.winner(key)) is None:
            count.unfinished_tuning(algorithm, key)
            continue
        count.contestant(tuned := Contestant(algorithm, "tuned", winner))
        if plan.ablates(algorithm):
            count.ablation(tuned)
    return len(count.keys) - len(ledger.jobs.values(list(count.keys))) + count.unknown, not count.unknown
