"""Scores a ledger's sequences again and reruns its jobs, to see whether they still give what it holds."""

import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache

from mmal_core.common.errors import InputError, RunError
from tuning.ledger.jobs import JobRecord
from tuning.ledger.ledger import Ledger
from tuning.targets.protocol import OUT_OF_MEMORY, error_cause
from tuning.targets.stored import is_current


@dataclass(frozen=True)
class Difference:
    job: str
    change: str
    versions: dict[str, str]  # the versions that gave the recorded result


@dataclass
class Verification:
    jobs: int
    rescored: int = 0  # the jobs whose sequences were scored again
    rerun: int = 0
    timed: int = 0
    """These jobs cannot be repeated, because a clock or a lack of memory ended them, or their cost is a time."""
    superseded: int = 0
    """These cannot be repeated, because their algorithm, an objective or a file that they read has been replaced."""
    differences: list[Difference] = field(default_factory=list)

    def add_difference(self, record: JobRecord, change: str | None) -> None:
        if change:
            name = f"{record.identity['name']} on {record.job.problem.name}, seed {record.job.seed}"
            self.differences.append(Difference(name, change, record.versions))


def _rerun(record: JobRecord, redacted: bool) -> str | None:
    """Run a job again, and return what differs from its stored outcome. Any error matches a redacted one."""
    old, problem = record.outcome, record.job.problem
    try:
        new = record.job.run()
    except (InputError, RunError) as error:
        return f"cannot be run now: {error}"
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in ("value", "evaluations")}
    if not (redacted and old.error and new.error):
        pairs["error"] = old.error and error_cause(old.error), new.error and error_cause(new.error)
    changes = [f"{name} was {before}, now {now}" for name, (before, now) in pairs.items() if before != now]
    if not changes and problem.solutions(old) != problem.solutions(new):
        return "the solutions differ"
    return "; ".join(changes) or None


def _is_timed(record: JobRecord) -> bool:
    job, outcome = record.job, record.outcome
    out_of_memory = (outcome.error or "").startswith(OUT_OF_MEMORY)
    return job.budget.seconds is not None or job.target.timed(outcome) or out_of_memory


def _readers_in_use(ledger: Ledger) -> set[str]:
    if (campaign := ledger.campaign()) is None:
        return set()
    return {*campaign.problem_keys, *campaign.target_keys}


def verify(
    ledger: Ledger, sample: int | None, track: Callable[[list[str], str], Iterable[str]] = lambda keys, _: keys
) -> Verification:
    """Score every sequence, and rerun a random sample of the repeatable jobs, or all if `sample` is None."""
    keys, in_use, repeatable = ledger.jobs.all_keys(), _readers_in_use(ledger), []
    result, redacted = Verification(len(keys)), bool(ledger.note("redacted"))

    @cache
    def is_replaced(reader: str) -> bool:
        """Tell whether a reader's files have changed. In the latest campaign, that shows as a difference instead."""
        return reader not in in_use and bool(ledger.jobs.inputs.changed(reader))

    @cache
    def can_be_scored(problem: str) -> bool:
        return is_current(ledger.jobs.problem(problem)) and not is_replaced(problem)

    for key in track(keys, "Scoring"):
        record = ledger.jobs.job(key)
        job, change = record.job, None
        if can_be_scored(job.problem.key) and record.outcome.sequences:
            result.rescored += 1
            change = job.problem.rescore(record.outcome)
            result.add_difference(record, change)
        if record.identity != job.target.identity or not can_be_scored(job.problem.key) or is_replaced(job.target_key):
            result.superseded += 1
        elif _is_timed(record):
            result.timed += 1
        elif not change:
            repeatable.append(key)
    chosen = set(repeatable if sample is None else random.sample(repeatable, min(sample, len(repeatable))))
    for key in track([key for key in repeatable if key in chosen], "Rerunning"):  # a problem's jobs stay together
        result.rerun += 1
        record = ledger.jobs.job(key)
        result.add_difference(record, _rerun(record, redacted))
    return result
