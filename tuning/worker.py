"""What runs on a worker. It needs no disk but its own kernel cache, and imports neither Optuna nor MLflow."""

import json
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmal_core.budget import Budget
from mmal_core.custom.plugin import DEFAULT_TIME_LIMIT
from mmal_core.custom.sandbox import Sandbox
from mmal_core.errors import RunError
from mmal_core.pareto import Frame
from mmal_core.problem import Problem, significant
from mmal_core.result import Result
from mmal_core.runner import run
from mmal_core.solver import built_in
from mmal_core.version import __version__, fingerprint
from tuning.jobs import Case, Job, Method, Outcome, Setting

_KEPT_PROBLEMS = 32


@dataclass(frozen=True)
class Order:
    """A job without its instance, which travels once, through the object store."""

    case: str
    method: Method
    params: Setting
    budget: Budget
    seed: int

    @classmethod
    def of(cls, job: Job) -> "Order":
        return cls(job.case.key, job.method, job.params, job.budget, job.seed)


def code_version() -> str:
    """Driver and workers must agree on this."""
    return f"{__version__}+{fingerprint(__name__)}"


class Worker:
    def __init__(self) -> None:
        self._problems: dict[str, Problem] = {}
        self._sandbox = Sandbox()

    def close(self) -> None:
        self._sandbox.close()

    def perform(self, order: Order, frame: Frame | None, fetch: Callable[[], Case], node: str = "local") -> Outcome:
        if order.case not in self._problems:
            if len(self._problems) >= _KEPT_PROBLEMS:
                del self._problems[next(iter(self._problems))]
            case = fetch()
            self._problems[order.case] = Problem(case.instance, case.goals)
        problem, method, started = self._problems[order.case], order.method, time.perf_counter()
        if method.plugin is None:
            algorithm = built_in(method.name)
            result = run(algorithm, problem, algorithm.setting(order.params), order.budget, order.seed)
            return _outcome(result, problem, frame, node)
        try:
            limit = method.time_limit or DEFAULT_TIME_LIMIT
            result = self._sandbox.run(method.plugin, problem, order.params, order.budget, order.seed, limit)
        except RunError as error:
            return Outcome(node, time.perf_counter() - started, str(error))
        return _outcome(result, problem, frame, node)


def _outcome(result: Result, problem: Problem, frame: Frame | None, node: str) -> Outcome:
    index = {model.name: number for number, model in enumerate(problem.instance.models)}
    sequences = np.array([[index[name] for name in found.sequence] for found in result.solutions], dtype="<u2")
    curve = [(at, frame.hypervolume(points) if frame else significant(points[0, 0])) for at, points in result.trace]
    return Outcome(
        node=node,
        seconds=result.seconds,
        evaluations=result.evaluations,
        value=curve[-1][1],
        proven=result.proven_optimal,
        bound=result.bound,
        objectives=json.dumps([list(found.objectives.values()) for found in result.solutions]),
        sequences=zlib.compress(sequences.tobytes(), 1),
        curve=json.dumps(curve),
    )


WORKER = Worker()
"""This process's own."""
