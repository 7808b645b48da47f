"""What the algorithms with a population share."""

from typing import Any

from mmal_core.algorithms.algorithm import one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.budget import Budget
from mmal_core.common.validation import Count
from mmal_core.problems.objectives.term import check_cells
from mmal_core.problems.problem import Problem

ENDLESS = 2**62


class EvolutionParams(SearchParams):
    generations: Count | None = None
    """By default a population evolves until the budget is spent."""
    restart: bool = True


def population_fits(problem: Problem, params: Any, budget: Budget) -> None:
    check_cells(params.population, problem.instance.size, "members and units")


def single_population_fits(problem: Problem, params: Any, budget: Budget) -> None:
    one_objective(problem, params, budget)
    population_fits(problem, params, budget)
