"""Short runs that find the frame in which a Pareto problem's fronts are measured."""

import numpy as np

from mmal_core.algorithms.auto import AUTO
from mmal_core.algorithms.runner import run
from mmal_core.common.budget import Budget
from mmal_core.problems.problem import Problem
from mmal_core.results.pareto import Frame

_PILOT = Budget(evaluations=50_000)
_PILOT_SAMPLES = 25


def pilot(problem: Problem, params: dict[str, float] | None = None) -> Frame:
    """Optimise each objective alone with `auto` and a fixed seed, so that no contestant shapes the frame.

    The nadir is no lower than a typical random sequence's value. Otherwise, where objectives agree, weak runs
    would all score 0 and could not be told apart.
    """
    instance, setting = problem.instance, AUTO.setting({**(params or {}), "exact": False})
    alone = (Problem(instance, name, problem.user_objectives) for name in problem.names)
    extremes = [run(AUTO, each, setting, _PILOT, 0).solutions[0] for each in alone]
    payoff = np.array([problem.values(instance.indices(solution.sequence)) for solution in extremes])
    rng = np.random.default_rng(0)
    typical = np.median([problem.values(rng.permutation(instance.units)) for _ in range(_PILOT_SAMPLES)], axis=0)
    ideal, nadir = payoff.min(axis=0), np.maximum(payoff.max(axis=0), typical)
    constant = nadir - ideal <= 1e-9 * (problem.rounding_scales + np.abs(ideal))
    nadir = np.where(constant, ideal + problem.rounding_scales + np.abs(ideal), nadir)
    return Frame(tuple(ideal.tolist()), tuple(nadir.tolist()))
