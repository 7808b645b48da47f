"""Runs a ledger's jobs again, to see whether they still give what it holds."""

import random
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field

from mmal_core.errors import InputError
from tuning.jobs import Job, Outcome
from tuning.ledger import Ledger
from tuning.worker import Order, Worker


@dataclass(frozen=True)
class Difference:
    job: str
    change: str
    versions: dict[str, str]
    """Those that gave the recorded result."""


@dataclass
class Verification:
    jobs: int
    rerun: int = 0
    timed: int = 0
    """Jobs passed over because a clock ended them."""
    differences: list[Difference] = field(default_factory=list)


def _ended_by_clock(job: Job, outcome: Outcome) -> bool:
    timed_out = outcome.error is not None and "time limit" in outcome.error
    return job.budget.seconds is not None or timed_out or (job.method.name == "milp" and not outcome.proven)


def _changes(job: Job, old: Outcome, worker: Worker) -> list[str]:
    try:
        new = worker.perform(Order.of(job), job.case.frame, lambda: job.case)
    except InputError as error:
        return [f"cannot be run now: {error}"]
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in ("value", "evaluations", "error")}
    changes = [f"{name} was {before}, now {now}" for name, (before, now) in pairs.items() if before != now]
    return changes or (["the solutions differ"] if old.solutions(job.case) != new.solutions(job.case) else [])


def verify(ledger: Ledger, sample: int | None, track: Callable[[list[str]], Iterable[str]] = iter) -> Verification:
    """Reruns a random sample of the jobs in this process, or with None all of them."""
    keys = ledger.job_keys()
    found = Verification(len(keys))
    with closing(Worker()) as worker:
        for key in track(keys if sample is None else random.sample(keys, min(sample, len(keys)))):
            job, outcome, versions = ledger.job(key)
            if _ended_by_clock(job, outcome):
                found.timed += 1
                continue
            found.rerun += 1
            if changes := _changes(job, outcome, worker):
                name = f"{job.method.name} on {job.case.name}, seed {job.seed}"
                found.differences.append(Difference(name, "; ".join(changes), versions))
    return found
