"""Work that may run a user's code. Code from a file goes to the sandbox; a function has to stay in this process."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, RunError
from mmal_core.compiled.struct import Units
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.search.session import Watcher
from mmal_core.user_code.algorithms.function import algorithm_of, is_plain
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import explained
from mmal_core.user_code.files.global_rng import seeded
from mmal_core.user_code.files.loading import load, surroundings
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.sandbox.deadline import Deadline
from mmal_core.user_code.sandbox.listeners import Console, Listener
from mmal_core.user_code.sandbox.sandbox import sandbox

DEFAULT_TIME_LIMIT = 60.0
"""For a run of a user's algorithm, on top of a budget of seconds."""
AlgorithmSource = str | Plugin | Bundle | Callable[..., object]


def algorithm_from(source: Plugin | Callable[..., object]) -> Algorithm:
    if isinstance(source, Plugin):
        return algorithm_of(load(source), source.name)
    return algorithm_of(source, getattr(source, "__name__", "custom"))


def _run(
    problem: Problem,
    source: AlgorithmSource,
    params: dict[str, Any],
    budget: Budget,
    seed: int,
    cores: int,
    watcher: Watcher | None,
) -> Result:
    assert not isinstance(source, Bundle)
    _ = problem.terms  # loads the objectives before the algorithm's folder becomes the working one
    if isinstance(source, Plugin):
        with seeded(seed):  # before it is loaded, since it may then seed them itself
            return _run_plugin(problem, source, params, budget, seed, watcher)
    algorithm = ALGORITHMS[source] if isinstance(source, str) else algorithm_from(source)
    return run(algorithm, problem, algorithm.setting(params), budget, seed, watcher, cores)


def _run_plugin(
    problem: Problem, source: Plugin, params: dict[str, Any], budget: Budget, seed: int, watcher: Watcher | None
) -> Result:
    algorithm = algorithm_from(source)
    try:
        with surroundings(source):
            result = run(algorithm, problem, algorithm.setting(params), budget, seed, watcher)
    except (KeyboardInterrupt, RunError):
        raise
    except BaseException as error:
        fault = explained(error, source.path.name, source, RunError)
        fault.args = error.args if isinstance(error, InputError) else fault.args
        raise fault from None
    result.params.update({key: repr(value) for key, value in result.params.items() if not is_plain(value)})
    return result


def _in_files(problem: Problem, *more: object) -> bool:
    """Whether there is code of a user's, and all of it is in files."""
    sources = [*(objective.source for objective in problem.own.values()), *more]
    return any(isinstance(source, Plugin | Bundle) for source in sources) and not any(map(callable, sources))


def run_anywhere(
    problem: Problem,
    source: AlgorithmSource,
    params: dict[str, Any],
    budget: Budget,
    seed: int,
    time_limit: float | None,
    watcher: Watcher | None = None,
    listener: Listener | None = None,
    cores: int = 1,
) -> Result:
    """The algorithm is known to fit. Raises a RunError with the cause of a failure."""
    if not _in_files(problem, source):
        return _run(problem, source, params, budget, seed, cores, watcher)
    deadline = None
    if isinstance(source, Plugin | Bundle):
        deadline = Deadline(source.name, time_limit or DEFAULT_TIME_LIMIT, budget.seconds or 0)
    arguments = source, params, budget, seed, cores
    return sandbox().call(_run, problem, arguments, listener or Console(), deadline, watcher or _ignore)


def _ignore(_: object) -> None:
    pass


def _values(problem: Problem, sequence: Units) -> list[float]:
    values = problem.values(sequence)
    for evaluator in problem.evaluators:
        evaluator.confirm()
    return values


def values_anywhere(problem: Problem, sequence: Units) -> list[float]:
    if not _in_files(problem):
        return _values(problem, sequence)
    return sandbox().call(_values, problem, (sequence,), Console())


@dataclass(frozen=True)
class Examination:
    magnitudes: dict[str, float]
    """Of the user's objectives."""
    rounding_scale: float
    """The least of those of what the problem minimises."""


def examination(problem: Problem) -> Examination:
    """For the sandbox. Tries the user's objectives, and checks their change functions."""
    rounding_scale = float(problem.rounding_scales.min())
    return Examination({evaluator.name: evaluator.examine() for evaluator in problem.evaluators}, rounding_scale)
