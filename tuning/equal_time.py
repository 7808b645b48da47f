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

_CLOSE = 0.1  # of the time: a budget that comes this near is not measured further
_SPENT = 0.9  # of its budget: a run that used less has ended by itself
_LEAST_SECONDS = 1e-6


def _spending(efforts: Sequence[Effort], budget: int) -> list[Effort]:
    return [effort for effort in efforts if effort.evaluations >= _SPENT * budget]


def usual_seconds(contestants: Sequence[Sequence[Effort]], budget: int) -> float:
    """The median contestant's time. Those that end by themselves count only if all do."""
    spending = [found for efforts in contestants if (found := _spending(efforts, budget))]
    times = [median(effort.seconds for effort in efforts) for efforts in spending or contestants if efforts]
    return max(_LEAST_SECONDS, float(f"{median(times or [0]):.3g}"))


def next_budget(efforts: Sequence[Effort], budget: int, seconds: float) -> int:
    """From runs with this budget, one that takes so long. The same one if it is close, or if more is of no use."""
    spending = _spending(efforts, budget)
    if not efforts or (not spending and median(effort.seconds for effort in efforts) <= (1 + _CLOSE) * seconds):
        return budget
    pace = median(effort.evaluations / max(effort.seconds, _LEAST_SECONDS) for effort in spending or efforts)
    if abs(pace * seconds - budget) <= _CLOSE * budget:
        return budget
    return min(max(1, round(pace * seconds)), EVALUATIONS)


class EqualTime:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        assert plan.budget.evaluations
        self._plan, self._ledger, self._evaluations = plan, ledger, plan.budget.evaluations

    def _first_job(self, contestant: Contestant, problem: Problem) -> str:
        (job,) = self._plan.comparison_jobs(contestant, problem, [0]).values()
        return job.key

    def _compared(self, contestant: Contestant, problem: Problem) -> list[Effort]:
        jobs = self._plan.comparison_jobs(contestant, problem, range(min(self._plan.seeds, 2 * PROBE_SEEDS)))
        return self._ledger.jobs.efforts([job.key for job in jobs.values()])

    def stored(self, contestant: Contestant, problem: Problem) -> Budget | None:
        """Its budget, if that is known. A method that is not random cannot be cut short, and keeps the campaign's."""
        if not contestant.algorithm.seeded:
            return self._plan.budget
        measurements = self._ledger.measurements
        if (seconds := measurements.seconds(self._plan.record, problem.name)) is None:
            return None
        evaluations = measurements.evaluations(self._first_job(contestant, problem), seconds)
        return None if evaluations is None else Budget(evaluations=evaluations)

    def set_times(self, contestants: Sequence[Contestant]) -> None:
        """After the comparison. A folder keeps them, so that a new contestant costs only its own runs."""
        for problem in self._plan.test:
            if self._ledger.measurements.seconds(self._plan.record, problem.name) is None:
                distinct = {self._first_job(contestant, problem): contestant for contestant in contestants}
                efforts = [self._compared(contestant, problem) for contestant in distinct.values()]
                if any(efforts):
                    seconds = usual_seconds(efforts, self._evaluations)
                    self._ledger.measurements.set_seconds(self._plan.record, problem.name, seconds)

    def measured(self, contestant: Contestant, problem: Problem) -> Generator[list[Job], list[float | None], Budget]:
        """Time is not quite proportional to evaluations, so each estimate is tried, and then corrected."""
        if stored := self.stored(contestant, problem):
            return stored
        seconds = self._ledger.measurements.seconds(self._plan.record, problem.name)
        if seconds is None or not self._compared(contestant, problem):  # to be measured once its runs end
            return self._plan.budget
        tried = self._evaluations
        estimate = next_budget(self._compared(contestant, problem), tried, seconds)
        for _ in range(PROBE_ROUNDS):
            if estimate == tried:
                break
            tried = estimate
            jobs = self._plan.comparison_jobs(contestant, problem, range(PROBE_SEEDS), Budget(evaluations=tried))
            yield list(jobs.values())
            estimate = next_budget(self._ledger.jobs.efforts([job.key for job in jobs.values()]), tried, seconds)
        self._ledger.measurements.set_evaluations(self._first_job(contestant, problem), seconds, estimate)
        return Budget(evaluations=estimate)
