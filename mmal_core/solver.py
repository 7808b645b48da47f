"""The library's entry points: `solve`, `evaluate` and `breaches`."""

import logging
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.algorithms.registry import ALGORITHMS
from mmal_core.algorithms.runner import check
from mmal_core.common.budget import Budget, BudgetRule
from mmal_core.common.cores import usable_cores
from mmal_core.common.errors import InputError, error_at, unknown_name_error
from mmal_core.common.references import is_plugin_reference
from mmal_core.common.validation import Count, Positive, Seed, StrictModel, validate_input
from mmal_core.instances.classes import params_for
from mmal_core.instances.goals import Goals
from mmal_core.instances.instance import Instance
from mmal_core.problems.problem import Objectives, Problem, computable, parse_goals
from mmal_core.readers.loading import Source, load_with_table
from mmal_core.results.breaches import Breach, find_breaches
from mmal_core.results.result import Result
from mmal_core.search.session import Watcher
from mmal_core.user_code.files.plugin import Plugin, strings_in
from mmal_core.user_code.problem import make_problem
from mmal_core.user_code.sandbox.sandbox import sandbox
from mmal_core.user_code.tasks import load_algorithm, objective_values, run_algorithm

HARD_BREACHES = "hard_breaches"
DEFAULT_SECONDS = 10.0
DEFAULT_EVALUATIONS = 1_000_000


class _Options(StrictModel):
    seed: Seed = 0
    time_limit: Positive | None
    cores: Count | None = None


def built_in_algorithm(name: str) -> Algorithm:
    if name not in ALGORITHMS:
        raise unknown_name_error("algorithm", name, ALGORITHMS)
    return ALGORITHMS[name]


def require_fit(algorithm: Algorithm, problem: Problem, params: Params, budget: Budget) -> None:
    """Raise an InputError if the algorithm does not fit the problem, with the names of those that do."""
    try:
        check(algorithm, problem, params, budget)
    except InputError as error:
        fitting = []
        for other in ALGORITHMS.values():
            with suppress(InputError):
                check(other, problem, other.setting({}), budget)
                fitting.append(other.name)
        raise InputError(
            f"{algorithm.name} does not fit {problem.instance.name} ({problem.label}): {error}. "
            f"These do: {', '.join(fitting)}."
        ) from None


def default_budget(algorithm: Algorithm) -> Budget:
    """Return seconds for `auto`, which planners use, and evaluations for the others, so that they are reproducible."""
    if algorithm.name == "auto":
        return Budget(seconds=DEFAULT_SECONDS)
    scale = {"exact": 100, "custom": 0.1}.get(algorithm.family, 1)
    return Budget(evaluations=int(DEFAULT_EVALUATIONS * scale))


def with_evaluation_limit(problem: Problem, time_limit: float | None) -> Problem:
    """Return the problem with this limit, if there is one, on each evaluation of a user's objective."""
    checked = validate_input(_Options, {"time_limit": time_limit}, "").time_limit
    return problem.with_time_limit(time_limit=checked) if checked else problem


def solve_problem(
    problem: Problem,
    algorithm: str | Callable[..., object],
    params: Mapping[str, Any],
    evaluations: float | str | None,
    seconds: float | str | None,
    seed: int,
    time_limit: float | None,
    watcher: Watcher | None = None,
    cores: int | None = None,
) -> Result:
    options = validate_input(_Options, {"seed": seed, "time_limit": time_limit, "cores": cores}, "")
    cores = min(options.cores or usable_cores(), usable_cores())
    source = Plugin.find(str(algorithm), mentioned=strings_in(params)) if is_plugin_reference(algorithm) else algorithm
    chosen = built_in_algorithm(source) if isinstance(source, str) else load_algorithm(source)
    budget, params = default_budget(chosen), chosen.at_size(params, problem.instance.sizes)
    if evaluations is not None or seconds is not None:
        rule = validate_input(BudgetRule, {"evaluations": evaluations, "seconds": seconds}, "budget")
        try:
            budget = rule.at(problem.instance.sizes)
        except InputError as error:
            raise error_at("budget", error) from None
    require_fit(chosen, problem, chosen.setting(params), budget)
    problem, seed, time_limit = with_evaluation_limit(problem, time_limit), options.seed, options.time_limit
    try:
        return run_algorithm(problem, source, dict(params), budget, seed, time_limit, watcher, cores=cores)
    finally:
        if isinstance(source, Plugin):
            sandbox().close()


def _as_instance(instance: Instance | Source, objectives: Goals | None = None) -> Instance:
    if isinstance(instance, Instance):
        return instance
    return load_with_table(instance, goals=objectives)[0]


def solve(
    instance: Instance | Source,
    objectives: Objectives | None = None,
    *,
    algorithm: str | Callable[..., object] = "auto",
    params: Mapping[str, Any] | None = None,
    evaluations: float | str | None = None,
    seconds: float | str | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    cores: int | None = None,
) -> Result:
    """Find a sequence, or the front of a Pareto problem.

    `objectives` is a name, a list (a Pareto problem) or a map of weights; by default the instance's own.
    In place of an objective's or the algorithm's name you can give `"file.py:function"`, or the function.
    A budget may be an expression such as `"50 * units"`, and `params` a campaign's tuned ones, also per size or class.
    `time_limit` is when your code counts as hung: a file's algorithm (60 s), or one evaluation of an objective (10 s).
    Under a budget of seconds `auto` uses all the cores that it may, or at most `cores`.
    Every solution keeps the hard rules; if none is found, `NoValidPlan` is raised.
    Ctrl-C raises `Interrupted`, which holds the best result so far.
    """
    objectives = None if objectives is None else parse_goals(objectives)
    problem = make_problem(_as_instance(instance, objectives), objectives)
    params = params_for(params or {}, problem.instance, None if isinstance(instance, Instance) else Path(instance))
    result = solve_problem(problem, algorithm, params, evaluations, seconds, seed, time_limit, cores=cores)
    for notice in result.notices:
        logging.getLogger("mmal").warning(notice)
    return result


def evaluate(
    instance: Instance | Source,
    sequence: Iterable[str],
    objectives: Objectives | None = None,
    *,
    time_limit: float | None = None,
) -> dict[str, float]:
    """Return each objective's value for a sequence of model names.

    The objectives are by default the instance's own, or else all that it has the data for.
    A sequence that breaks a hard rule gets one more entry, `hard_breaches`, with their number.
    """
    objectives = None if objectives is None else parse_goals(objectives)
    instance = _as_instance(instance, objectives)
    problem = make_problem(instance, objectives or instance.objectives or computable(instance))
    units = instance.indices(sequence)
    values = dict(zip(problem.names, objective_values(with_evaluation_limit(problem, time_limit), units), strict=True))
    if problem.violation(units):
        values[HARD_BREACHES] = sum(violation.count for violation in find_breaches(instance, units) if violation.hard)
    return values


def breaches(instance: Instance | Source, sequence: Iterable[str]) -> list[Breach]:
    """Return where a sequence of model names breaks the rules. The sequence is valid unless one of those is `hard`."""
    instance = _as_instance(instance)
    return find_breaches(instance, instance.indices(sequence))
