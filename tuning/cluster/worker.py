"""What runs on a worker, and how jobs get there. It needs no disk but its own cache, and neither Optuna nor MLflow."""

import errno
import pickle
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from typing import Any

from mmal_core.common.digests import digest, source_digest
from mmal_core.common.run_trace import RunTrace, tracing
from mmal_core.common.supervised_process import SupervisorLost
from mmal_core.version import __version__
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome
from tuning.targets.transient_errors import transient_error_of
from tuning.targets.used_files import FileUse, UsedFiles

_MOST_KEPT = 64
_kept: dict[Hashable, Any] = {}
_file_use = FileUse()
_untraced: set[str] = set()
"""These targets need privileges that a traced process cannot have."""


@cache
def code_version() -> str:
    """Driver and workers must agree on this."""
    return f"{__version__}+{digest(source_digest('mmal_core'), source_digest('tuning'))[:16]}"


def _problem_name(job: Job) -> Hashable:
    return job.problem.key, job.problem.scale


def shipments(jobs: list[Job]) -> dict[Hashable, Any]:
    """By name, what travels once, through the object store: the problems, and the targets that have files.

    The other targets are smaller than a reference, which costs the driver time for each chunk.
    """
    problems = {_problem_name(job): job.problem for job in jobs}
    return {**problems, **{job.target_key: job.target for job in jobs if job.target.files}}


def packed(jobs: list[Job]) -> bytes:
    """The jobs, without what is shipped."""
    return pickle.dumps(
        [
            (
                _problem_name(job),
                None if job.target.files else job.target,
                job.target_key,
                job.setting,
                job.budget,
                job.seed,
            )
            for job in jobs
        ]
    )


def _run(job: Job) -> Outcome:
    try:
        return job.run()
    except (SupervisorLost, MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM):
            raise
        return Outcome(0.0, f"{type(error).__name__}: {error}")


def run_watched(job: Job) -> Outcome:
    """Run a job, and add the files that it has used and any trouble that it has met."""
    if job.target_key in _untraced:
        outcome = _run(job)
        return replace(outcome, trouble=transient_error_of(outcome, RunTrace()), used=UsedFiles(complete=False))
    with tracing() as trace:
        outcome = _run(job)
    if trace.needs_privileges:
        _untraced.add(job.target_key)
        return run_watched(job)
    if trace == RunTrace() and outcome.error is None:  # no process of a user's took part
        return outcome
    used = _file_use.of(trace, None if job.problem.files else job.target_key)
    return replace(outcome, trouble=transient_error_of(outcome, trace), used=used)


def run_packed(jobs: bytes, fetch: Callable[[Hashable], Any], node: str) -> list[Outcome]:
    def shipped(name: Hashable) -> Any:
        _kept[name] = _kept.pop(name) if name in _kept else fetch(name)  # the least recently used comes first
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[name]

    outcomes = []
    for problem, target, key, *rest in pickle.loads(jobs):
        outcomes.append(replace(run_watched(Job(shipped(problem), target or shipped(key), key, *rest)), node=node))
    return outcomes
