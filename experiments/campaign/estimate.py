"""How long a plan would take, from a short run of each algorithm."""

from contextlib import closing

from mmal_core.budget import Budget
from mmal_core.errors import InputError
from tuning.jobs import Job
from tuning.plan import Entry, Plan
from tuning.worker import Order, Worker

_TRIAL_EVALUATIONS = 20_000


def seconds_per_run(plan: Plan, entry: Entry) -> float | None:
    """With the default setting, on the median instance by size. An exact method's time cannot be foreseen."""
    if entry.algorithm.family == "exact":
        return None
    cases = sorted(plan.train + plan.test, key=lambda case: case.instance.size)
    case, full = cases[len(cases) // 2], plan.budget.evaluations
    short = min(full or _TRIAL_EVALUATIONS, _TRIAL_EVALUATIONS // (20 if entry.method.plugin else 1))
    job = Job(case, entry.method, entry.complete({}), Budget(evaluations=short), 0)
    with closing(Worker()) as worker:
        outcome = worker.perform(Order.of(job), None, lambda: case)
    if outcome.error is not None:
        raise InputError(f"algorithms.{entry.label}: a trial run on {case.name} failed: {outcome.error}")
    if outcome.evaluations < short:
        return outcome.seconds
    return plan.budget.seconds or outcome.seconds * (full or 0) / short
