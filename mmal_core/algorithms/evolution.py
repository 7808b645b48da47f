"""The parameters and checks that the genetic algorithms share."""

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
    """A population evolves for this many generations, or by default until the budget is spent."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""


def check_population(problem: Problem, params: Any, budget: Budget) -> None:
    check_cells(params.population, problem.instance.size, "members and units")


def check_single_objective_population(problem: Problem, params: Any, budget: Budget) -> None:
    one_objective(problem, params, budget)
    check_population(problem, params, budget)
