"""What runs on a worker, and how jobs get there. It needs no disk but its own cache, and neither Optuna nor MLflow."""

import pickle
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cache
from typing import Any

from mmal_core.common.budget import Budget
from mmal_core.common.digests import digest, source_digest
from mmal_core.common.kept import KeeperLost
from mmal_core.common.space import Setting
from mmal_core.version import __version__
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome, Problem, Target

_MOST_KEPT = 64
_TRIES = 3
_kept: dict[Hashable, Any] = {}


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
    """The jobs, with those names in place of what is shipped."""
    return pickle.dumps(
        [
            (_problem_name(job), job.target_key if job.target.files else job.target, job.setting, job.budget, job.seed)
            for job in jobs
        ]
    )


def _run(target: Target, problem: Problem, setting: Setting, budget: Budget, seed: int) -> Outcome:
    """A run whose keeper is killed gets another try, as does one whose worker is."""
    for _ in range(_TRIES):
        try:
            return target.run(problem, setting, budget, seed)
        except KeeperLost as error:
            cause = f"{error}, {_TRIES} times"
    return Outcome(0.0, cause)


def run_packed(jobs: bytes, fetch: Callable[[Hashable], Any], node: str) -> list[Outcome]:
    def shipped(name: Hashable) -> Any:
        _kept[name] = _kept.pop(name) if name in _kept else fetch(name)  # the least recently used comes first
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
        return _kept[name]

    outcomes = []
    for problem, target, setting, budget, seed in pickle.loads(jobs):
        target = shipped(target) if isinstance(target, str) else target
        outcomes.append(replace(_run(target, shipped(problem), setting, budget, seed), node=node))
    return outcomes
