"""The worker's side of a job. A worker needs no disk but its own cache, and neither Optuna nor MLflow."""

import errno
import pickle
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from typing import Any

from cachetools import LRUCache, cached

from mmal_core.common.digests import digest, source_digest
from mmal_core.common.run_trace import RunTrace, tracing
from mmal_core.common.supervised_process import SupervisorLostError
from mmal_core.version import __version__
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome
from tuning.targets.transient_errors import find_transient_error
from tuning.targets.used_files import FileUse, UsedFiles

_cache: LRUCache[Hashable, Any] = LRUCache(maxsize=64)
_file_use = FileUse()
_untraced: set[str] = set()
"""These targets need privileges that a traced process cannot have."""


@cache
def code_version() -> str:
    """Return the version and a hash of the source, on which driver and workers must agree."""
    return f"{__version__}+{digest(source_digest('mmal_core'), source_digest('tuning'))[:16]}"


def _problem_name(job: Job) -> Hashable:
    return job.problem.key, job.problem.scale


def shared_objects(jobs: list[Job]) -> dict[Hashable, Any]:
    """Return, by name, what goes through Ray's object store once: the problems, and the targets that have files.

    The other targets are smaller than a reference, which costs the driver time for each chunk.
    """
    problems = {_problem_name(job): job.problem for job in jobs}
    return {**problems, **{job.target_key: job.target for job in jobs if job.target.files}}


def pack_jobs(jobs: list[Job]) -> bytes:
    """Serialise jobs, with names in place of their shared objects."""
    rows = []
    for job in jobs:
        target = None if job.target.files else job.target
        rows.append((_problem_name(job), target, job.target_key, job.setting, job.budget, job.seed, job.time_limit))
    return pickle.dumps(rows)


def _run(job: Job) -> Outcome:
    try:
        return job.run()
    except (SupervisorLostError, MemoryError, OSError) as error:
        if isinstance(error, OSError) and error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM):
            raise
        return Outcome(0.0, f"{type(error).__name__}: {error}")


def run_watched(job: Job) -> Outcome:
    """Run a job, and add the files that it has used and any transient error that it has met."""
    if job.target_key in _untraced:
        outcome = _run(job)
        error = find_transient_error(outcome, RunTrace())
        return replace(outcome, transient_error=error, used=UsedFiles(complete=False))
    with tracing() as trace:
        outcome = _run(job)
    if trace.needs_privileges:
        _untraced.add(job.target_key)
        return run_watched(job)
    if trace == RunTrace() and outcome.error is None:  # no process of a user's took part
        return outcome
    used = _file_use.used_files(trace, None if job.problem.files else job.target_key)
    return replace(outcome, transient_error=find_transient_error(outcome, trace), used=used)


def run_packed(jobs: bytes, fetch: Callable[[Hashable], Any], node: str) -> list[Outcome]:
    get = cached(_cache)(fetch)
    outcomes = []
    for problem, target, key, *rest in pickle.loads(jobs):
        job = Job(get(problem), target or get(key), key, *rest)
        outcomes.append(replace(run_watched(job), node=node))
    return outcomes
