"""Work that may run a user's code. Code from a file goes to the sandbox; a function has to stay in this process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, RunError
from mmal_core.compiled.struct import Units
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.search.session import Watcher
from mmal_core.user_code.algorithms.function import is_storable, make_algorithm
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import explain
from mmal_core.user_code.files.global_rng import seed_global_generators
from mmal_core.user_code.files.loading import load, plugin_environment
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives.evaluator import Evaluator
from mmal_core.user_code.sandbox.deadline import Deadline
from mmal_core.user_code.sandbox.listeners import Listener
from mmal_core.user_code.sandbox.sandbox import sandbox

T = TypeVar("T")
DEFAULT_TIME_LIMIT = 60.0
"""A run of a user's algorithm may take so many seconds, on top of a budget of seconds."""


def load_algorithm(source: Plugin | Callable[..., object]) -> Algorithm:
    if isinstance(source, Plugin):
        return make_algorithm(load(source), source.name)
    return make_algorithm(source, getattr(source, "__name__", "custom"))


def _run(
    problem: Problem,
    source: str | Plugin | Callable[..., object],
    params: dict[str, Any],
    budget: Budget,
    seed: int,
    cores: int,
    watcher: Watcher | None = None,
) -> Result:
    _ = problem.terms  # loads the objectives before the algorithm's folder becomes the working one
    if not isinstance(source, Plugin):
        algorithm = ALGORITHMS[source] if isinstance(source, str) else load_algorithm(source)
        return run(algorithm, problem, algorithm.setting(params), budget, seed, watcher, cores)
    with seed_global_generators(seed):  # before the file is loaded, since it may then seed them itself
        algorithm = load_algorithm(source)
        try:
            with plugin_environment(source):
                result = run(algorithm, problem, algorithm.setting(params), budget, seed, watcher)
        except (KeyboardInterrupt, RunError):
            raise
        except BaseException as error:
            explained = explain(error, source.path.name, source, RunError)
            if isinstance(error, InputError):
                explained.args = error.args
            raise explained from None
    result.params.update({key: repr(value) for key, value in result.params.items() if not is_storable(value)})
    return result


def _needs_sandbox(problem: Problem, algorithm: object = None) -> bool:
    """Tell whether there is code of a user's, and all of it is in files."""
    sources = [algorithm, *(objective.source for objective in problem.user_objectives.values())]
    return any(isinstance(source, Plugin | Bundle) for source in sources) and not any(map(callable, sources))


def call_isolated(work: Callable[..., T], problem: Problem, argument: object, listener: Listener | None = None) -> T:
    """Return `work(problem, argument)`, from the sandbox if the problem's objectives need it."""
    return sandbox().call(work, problem, (argument,), listener) if _needs_sandbox(problem) else work(problem, argument)


def run_algorithm(
    problem: Problem,
    source: str | Plugin | Bundle | Callable[..., object],
    params: dict[str, Any],
    budget: Budget,
    seed: int,
    time_limit: float | None,
    watcher: Watcher | None = None,
    listener: Listener | None = None,
    cores: int = 1,
) -> Result:
    """Run an algorithm that is known to fit the problem, in the sandbox if need be. A failure is a RunError."""
    if not _needs_sandbox(problem, source):
        assert not isinstance(source, Bundle)
        return _run(problem, source, params, budget, seed, cores, watcher)
    deadline = None
    if isinstance(source, Plugin | Bundle):
        deadline = Deadline(source.name, time_limit or DEFAULT_TIME_LIMIT, budget.seconds or 0)
    return sandbox().call(_run, problem, (source, params, budget, seed, cores), listener, deadline, watcher)


def _confirmed_values(problem: Problem, sequence: Units) -> list[float]:
    values = problem.values(sequence)
    for evaluator in problem.evaluators:
        evaluator.confirm()
    return values


def objective_values(problem: Problem, sequence: Units) -> list[float]:
    return call_isolated(_confirmed_values, problem, sequence)


@dataclass(frozen=True)
class Examination:
    magnitudes: dict[str, float]  # of the user's objectives
    rounding_scale: float  # the least of those of the values that are minimised


def examine_objectives(problem: Problem) -> Examination:
    """Try the user's objectives, and check their change functions. Call it in the sandbox."""
    rounding_scale = float(problem.rounding_scales.min())
    magnitudes = [cast(Evaluator, evaluator).examine() for evaluator in problem.evaluators]
    return Examination(dict(zip(problem.user_objectives, magnitudes, strict=True)), rounding_scale)
