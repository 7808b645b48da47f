"""Rules that build one sequence, a position at a time (thesis, chapter 2). Ties go to the first model."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Params, refuse_hard
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.compiled.struct import Ints, Matrix, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.objectives.term import check_cells
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session

_EXHAUSTED = 2**60


def copy_numbers(instance: Instance) -> Ints:
    """Return, for each of `instance.units`, how many units of its model come before it."""
    return np.asarray(np.arange(instance.size) - (np.cumsum(instance.demand) - instance.demand)[instance.units])


def in_lots(instance: Instance, lots: Ints) -> Units:
    """Split each model's demand into its number of equal lots, and order the lots by their ideal due dates."""
    units, demand = instance.units, instance.demand
    due = (2 * (copy_numbers(instance) * lots[units] // demand[units]) + 1) / (2 * lots[units])
    return units[np.argsort(due, kind="stable")]


def edd(instance: Instance) -> Units:
    """Order the units by earliest due date, where the j-th of d units is due at (j − ½)·N/d (Inman and Bulfin)."""
    return in_lots(instance, instance.demand)


def _build(instance: Instance, choose: Callable[[int, Ints], int]) -> Units:
    """Build a sequence in which `choose(stage, built)` names each next model. Stages count from 1."""
    built, sequence = np.zeros_like(instance.demand), instance.units
    for position in range(len(sequence)):
        sequence[position] = choose(position + 1, built)
        built[sequence[position]] += 1
    return sequence


def _goal_chasing(instance: Instance, usage: Matrix, catch_up: bool = False) -> Units:
    demand, size = instance.demand, instance.size
    goal = (demand[:, None] * usage).sum(axis=0)
    used = np.zeros_like(goal)

    def choose(stage: int, built: Ints) -> int:
        behind = stage * goal - size * used
        cost = -((usage > 0) * behind).sum(axis=1) if catch_up else ((behind - size * usage) ** 2).sum(axis=1)
        model = int(np.where(built < demand, cost, np.inf).argmin())
        used[:] += usage[model]
        return model

    return _build(instance, choose)


def _parts(instance: Instance) -> Matrix:
    """Return the bill of parts. Without one, each model is its own part."""
    if instance.models[0].parts is not None:
        return instance.matrix("parts")
    check_cells(len(instance.models), len(instance.models), "models")
    return np.eye(len(instance.models))


def goal_chasing_1(instance: Instance) -> Units:
    """Always build the model that leaves part usage nearest to its ideal (Monden)."""
    return _goal_chasing(instance, _parts(instance))


def goal_chasing_2(instance: Instance) -> Units:
    """Always build the model whose parts are furthest behind (Monden)."""
    return _goal_chasing(instance, _parts(instance), catch_up=True)


def time_spread(instance: Instance) -> Units:
    """Apply goal chasing to the stations' work (Sumichrast and Russell)."""
    return _goal_chasing(instance, instance.matrix("times"))


def _lead(demand: Ints, built: Ints, twice_stage: int) -> Ints:
    """Return 2N times how far each unfinished model is ahead of its ideal output. Integers keep ties exact."""
    return np.where(built < demand, 2 * demand.sum() * built - twice_stage * demand, _EXHAUSTED)


def ding_cheng(instance: Instance) -> Units:
    """Always build the better first of the two models that the next two stages need most."""
    demand = instance.demand

    def choose(stage: int, built: Ints) -> int:
        first = int(_lead(demand, built, 2 * stage + 1).argmin())
        second = int(_lead(demand, built + (np.arange(len(built)) == first), 2 * stage + 2).argmin())
        now = _lead(demand, built, 2 * stage)
        return second if now[second] < now[first] else first

    return _build(instance, choose)


def _nearest_point(demand: Ints, stage: int) -> Ints:
    """Return the integers with the sum `stage` that lie nearest to the ideal output (Miltenburg's algorithm 1)."""
    point, remainder = np.divmod(stage * demand, demand.sum())
    point[np.argsort(-remainder, kind="stable")[: stage - point.sum()]] += 1
    return np.asarray(point)


def _two_stage_choice(demand: Ints, built: Ints, stage: int) -> int:
    """Return the model with the least variation over this stage and the next (Miltenburg's heuristic 2)."""
    now, later = _lead(demand, built, 2 * stage), _lead(demand, built, 2 * stage + 2)
    ranked = np.argsort(later, kind="stable")
    other = np.where(np.arange(len(built)) == ranked[0], later[ranked[min(1, len(built) - 1)]], later[ranked[0]])
    again = np.where(built + 1 < demand, later + 2 * demand.sum(), _EXHAUSTED)
    return int((now + later + np.minimum(other, again)).argmin())


def miltenburg(instance: Instance) -> Units:
    """Follow the nearest points, and heuristic 2 around each stage where they would remove a unit (algorithm 3)."""
    demand, size = instance.demand, instance.size
    repair = np.zeros(size + 1, dtype=bool)
    previous = np.zeros_like(demand)
    for stage in range(1, size + 1):
        point = _nearest_point(demand, stage)
        if removed := int((point < previous).sum()):
            repair[max(stage - removed, 0) : stage + 1] = True
        previous = point

    def choose(stage: int, built: Ints) -> int:
        step = _nearest_point(demand, stage) - built
        return _two_stage_choice(demand, built, stage) if repair[stage] or step.min() < 0 else int(step.argmax())

    return _build(instance, choose)


RULES = {rule.__name__: rule for rule in (edd, goal_chasing_1, goal_chasing_2, miltenburg, ding_cheng, time_spread)}
Start = Literal["random", "edd", "goal_chasing_1", "goal_chasing_2", "miltenburg", "ding_cheng", "time_spread"]


def check_rule(name: str, instance: Instance) -> None:
    if name == "time_spread" and instance.models[0].times is None:
        raise InputError("time_spread needs models[].times")


class SearchParams(Params):
    start: Start = "random"
    """This rule gives the first sequence. Restarts, and the rest of a population, are random."""


def _algorithm(name: str, summary: str, source: str) -> Algorithm:
    def search(session: Session, params: Params) -> None:
        session.evaluate(RULES[name](session.instance))

    def check(problem: Problem, params: Any, budget: Budget) -> None:
        refuse_hard(problem)
        check_rule(name, problem.instance)

    return Algorithm(name, "construction", summary, Params, search, check, random=False, source=source)


CONSTRUCTIONS = [
    _algorithm("edd", "earliest ideal due date", "Inman & Bulfin (1991)"),
    _algorithm("goal_chasing_1", "keeps part usage nearest to its ideal", "Monden (1983)"),
    _algorithm("goal_chasing_2", "builds the model whose parts are furthest behind", "Monden (1983)"),
    _algorithm("miltenburg", "nearest points, repaired by a two-stage look-ahead", "Miltenburg (1989)"),
    _algorithm("ding_cheng", "two-stage look-ahead", "Ding & Cheng (1993)"),
    _algorithm("time_spread", "keeps each station's work nearest to its ideal", "Sumichrast & Russell (1992)"),
]
