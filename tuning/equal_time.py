"""Finds the evaluations that each contestant manages in the same time.

Every job here has a budget of evaluations, so it can be verified. Only the choice of those budgets rests on a clock.
"""

from collections.abc import Generator, Sequence
from statistics import median

from mmal_core.common.budget import Budget
from mmal_core.common.limits import EVALUATIONS
from tuning.ledger.jobs import Effort
from tuning.ledger.ledger import Ledger
from tuning.plan import PROBE_ROUNDS, PROBE_SEEDS, Contestant, Plan
from tuning.targets.job import Job
from tuning.targets.protocol import Problem

_TOLERANCE = 0.1  # a budget whose time is within this fraction of the goal is not measured further
_FULL_RUN = 0.9  # a run that used less than this fraction of its budget has ended by itself
_MIN_SECONDS = 1e-6


def _full_runs(efforts: Sequence[Effort], budget: int) -> list[Effort]:
    return [effort for effort in efforts if effort.evaluations >= _FULL_RUN * budget]


def usual_seconds(contestants: Sequence[Sequence[Effort]], budget: int) -> float:
    """Return the median contestant's time. Contestants that end by themselves count only if all do."""
    full = [found for efforts in contestants if (found := _full_runs(efforts, budget))]
    times = [median(effort.seconds for effort in efforts) for efforts in full or contestants if efforts]
    return max(_MIN_SECONDS, float(f"{median(times or [0]):.3g}"))


def next_budget(efforts: Sequence[Effort], budget: int, seconds: float) -> int:
    """Estimate the budget that takes `seconds`. Keep the present one if it is close, or if more would go unused."""
    full = _full_runs(efforts, budget)
    if not efforts or (not full and median(effort.seconds for effort in efforts) <= (1 + _TOLERANCE) * seconds):
        return budget
    rate = median(effort.evaluations / max(effort.seconds, _MIN_SECONDS) for effort in full or efforts)
    if abs(rate * seconds - budget) <= _TOLERANCE * budget:
        return budget
    return min(max(1, round(rate * seconds)), EVALUATIONS)


class EqualTime:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger

    def _evaluations(self, problem: Problem) -> int:
        evaluations = self._plan.budget_on(problem).evaluations
        assert evaluations is not None
        return evaluations

    def _first_job_key(self, contestant: Contestant, problem: Problem) -> str:
        (job,) = self._plan.comparison_jobs(contestant, problem, [0]).values()
        return job.key

    def _comparison_efforts(self, contestant: Contestant, problem: Problem) -> list[Effort]:
        jobs = self._plan.comparison_jobs(contestant, problem, range(min(self._plan.seeds, 2 * PROBE_SEEDS)))
        return self._ledger.jobs.efforts([job.key for job in jobs.values()])

    def stored_budget(self, contestant: Contestant, problem: Problem) -> Budget | None:
        """Return the contestant's budget at equal time, or None if it has yet to be measured."""
        if not contestant.algorithm.seeded:  # it cannot be cut short
            return self._plan.budget_on(problem)
        measurements = self._ledger.measurements
        if (seconds := measurements.seconds(self._plan.record, problem)) is None:
            return None
        evaluations = measurements.evaluations(self._first_job_key(contestant, problem), seconds)
        return None if evaluations is None else Budget(evaluations=evaluations)

    def fix_seconds(self, contestants: Sequence[Contestant]) -> None:
        """Store each instance's time from the comparison's runs, once, so that a new contestant costs only its runs."""
        for problem in self._plan.test:
            if self._ledger.measurements.seconds(self._plan.record, problem) is None:
                distinct = {self._first_job_key(contestant, problem): contestant for contestant in contestants}
                efforts = [self._comparison_efforts(contestant, problem) for contestant in distinct.values()]
                if any(efforts):
                    seconds = usual_seconds(efforts, self._evaluations(problem))
                    self._ledger.measurements.set_seconds(self._plan.record, problem, seconds)

    def find_budget(self, contestant: Contestant, problem: Problem) -> Generator[list[Job], list[float | None], Budget]:
        """Find the contestant's budget by trying and correcting estimates, since time is not quite linear in it."""
        if known := self.stored_budget(contestant, problem):
            return known
        seconds = self._ledger.measurements.seconds(self._plan.record, problem)
        efforts = self._comparison_efforts(contestant, problem)
        if seconds is None or not efforts:  # its runs have failed, so a later command measures it
            return self._plan.budget_on(problem)
        tried = self._evaluations(problem)
        estimate = next_budget(efforts, tried, seconds)
        for _ in range(PROBE_ROUNDS):
            if estimate == tried:
                break
            tried = estimate
            jobs = self._plan.comparison_jobs(contestant, problem, range(PROBE_SEEDS), Budget(evaluations=tried))
            yield list(jobs.values())
            estimate = next_budget(self._ledger.jobs.efforts([job.key for job in jobs.values()]), tried, seconds)
        self._ledger.measurements.set_evaluations(self._first_job_key(contestant, problem), seconds, estimate)
        return Budget(evaluations=estimate)
