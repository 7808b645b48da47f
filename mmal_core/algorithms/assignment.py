"""Levelling of models as an assignment of units to positions."""

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Params, refuse_hard, refuse_split_models, refuse_user_objectives
from mmal_core.algorithms.construction import copy_numbers, edd
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Matrix
from mmal_core.problems.objectives.levelling import Levelling
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session

_OBJECTIVES = ("usage_variation", "workload", "rate_variation")
_MOST_UNITS = 4000


def _costs(problem: Problem) -> Matrix:
    """Return, for the j-th unit of a model at position k, what having j units instead of j − 1 adds from k to the end.

    The penalty is convex, so a cheapest assignment has each model's units in order.
    """
    instance = problem.instance
    units, demand, size = instance.units, instance.demand, instance.size
    copy = copy_numbers(instance) + 1
    lead = (size * copy[:, None] - demand[units, None] * np.arange(1, size + 1)).astype(np.float64)
    added = np.zeros((size, size))
    for name, weight, term in zip(problem.names, problem.weights, problem.terms, strict=True):
        assert isinstance(term.data, Levelling)
        step = size * (2 * lead - size) if term.data.squared else np.abs(lead) - np.abs(lead - size)
        if name == "workload":
            step *= (instance.matrix("times") ** 2).sum(axis=1)[units, None]
        added += weight * term.data.weights * step
    costs: Matrix = np.cumsum(added[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(costs - costs.min(axis=1, keepdims=True))


def search(session: Session, params: Params) -> None:
    with session.paused():
        from scipy.optimize import linear_sum_assignment

    units = session.instance.units
    found = session.run_unstoppable(lambda: linear_sum_assignment(_costs(session.problem)))
    session.evaluate(edd(session.instance) if found is None else units[np.argsort(found[1])])
    session.proven = found is not None


def check(problem: Problem, params: Params, budget: Budget) -> None:
    refuse_hard(problem)
    refuse_user_objectives(problem)
    refuse_split_models(problem)
    if problem.pareto or not set(problem.names) <= set(_OBJECTIVES):
        raise InputError(f"it serves {', '.join(_OBJECTIVES)} and their weighted sums")
    if problem.instance.size > _MOST_UNITS:
        raise InputError(f"it takes at most {_MOST_UNITS:,} units")


ASSIGNMENT = Algorithm(
    "assignment",
    "exact",
    "assignment of units to positions",
    Params,
    search,
    check,
    random=False,
    source="Kubiak & Sethi (1991)",
)
