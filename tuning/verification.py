"""Runs a ledger's jobs again, to see whether they still give what it holds."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from mmal_core.common.errors import InputError
from tuning.ledger.jobs import JobRecord
from tuning.ledger.ledger import Ledger
from tuning.targets.protocol import OUT_OF_MEMORY, cause_of
from tuning.targets.stored import is_current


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
    """Jobs passed over because a clock or a lack of memory ended them, or their cost is a time."""
    superseded: int = 0
    """Jobs passed over because this mmal has their algorithm or an objective at another revision."""
    differences: list[Difference] = field(default_factory=list)


def _changes(record: JobRecord) -> list[str]:
    old, problem = record.outcome, record.job.problem
    try:
        new = record.job.run()
    except InputError as error:
        return [f"cannot be run now: {error}"]
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in ("value", "evaluations")}
    pairs["error"] = old.error and cause_of(old.error), new.error and cause_of(new.error)
    changes = [f"{name} was {before}, now {now}" for name, (before, now) in pairs.items() if before != now]
    return changes or (["the solutions differ"] if problem.solutions(old) != problem.solutions(new) else [])


def verify(ledger: Ledger, sample: int | None, track: Callable[[list[str]], Iterable[str]] = iter) -> Verification:
    """Reruns a random sample of the jobs in this process, or with None all of them."""
    keys = ledger.jobs.all_keys()
    found = Verification(len(keys))
    for key in track(keys if sample is None else random.sample(keys, min(sample, len(keys)))):
        record = ledger.jobs.job(key)
        job = record.job
        if record.identity != job.target.identity or not is_current(job.problem):
            found.superseded += 1
        elif (
            job.budget.seconds is not None or job.target.timed(record.outcome) or record.outcome.error == OUT_OF_MEMORY
        ):
            found.timed += 1
        else:
            found.rerun += 1
            if changes := _changes(record):
                name = f"{record.identity['name']} on {job.problem.name}, seed {job.seed}"
                found.differences.append(Difference(name, "; ".join(changes), record.versions))
    return found
