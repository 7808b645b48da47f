"""What the algorithms with a population share."""

from typing import Any

from mmal_core.algorithms.algorithm import one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.budget import Budget
from mmal_core.objectives.term import check_cells
from mmal_core.problem import Problem
from mmal_core.validation import Count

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
