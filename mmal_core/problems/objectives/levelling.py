"""Levelling: a penalty on how far cumulative usage is from its ideal, at every position."""

import sys

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.lanes import WIDTH, blank, larger, load, padded, spread, store, total
from mmal_core.compiled.struct import Floats, Matrix, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import attribute_labels
from mmal_core.problems.moves import Move, unit_after
from mmal_core.problems.objectives.term import Term, check_cells, least_positive, spread_ratio


class Levelling(Struct):
    steps: Matrix  # per model: N × (its usage − mean usage), which keeps whole-number data exact
    weights: Floats  # per position
    squared: bool
    deviation: Matrix  # row k: after k units of the kept sequence
    costs: Floats  # per position of the kept sequence
    scratch: Matrix


@inline
def advance(data: Levelling, model: int, position: int, fresh: bool, keep: bool) -> float:
    """Return the penalty at this position. Continue from the kept sequence if `fresh`, or else from the last call."""
    steps, zero = data.steps, spread(0.0)
    before, source = (data.deviation, position) if fresh or keep else (data.scratch, 0)
    after, target = (data.deviation, position + 1) if keep else (data.scratch, 0)
    penalty = zero
    squared = data.squared
    for column in range(0, steps.shape[1], WIDTH):
        deviation = load(before, source, column) + load(steps, model, column)
        store(after, target, column, deviation)
        penalty += deviation * deviation if squared else larger(deviation, zero - deviation)
    cost: float = total(penalty) * data.weights[position]
    if keep:
        data.costs[position] = cost
    return cost


def score(data: Levelling, sequence: Units, keep: bool) -> float:
    value = 0.0
    for position in range(len(sequence)):
        value += advance(data, sequence[position], position, position == 0, keep)
    return value


def change(data: Levelling, move: Move, keep: bool) -> float:
    delta = 0.0
    for position in range(move.first, move.last):  # from `last` on, the same units have been built
        old = data.costs[position]
        delta += advance(data, unit_after(move, position), position, position == move.first, keep) - old
    return delta


def levelling_tables(instance: Instance, usage: Matrix, squared: bool, weights: Floats | float = 1.0) -> Levelling:
    """Build the tables. `usage` says how much of each levelled quantity one unit of each model takes."""
    size = instance.size
    check_cells(size, usage.shape[1], "deviations")
    return Levelling(
        steps=padded(size * usage - (instance.demand[:, None] * usage).sum(axis=0)),
        weights=np.ones(size) * weights / (size**2 if squared else size),
        squared=squared,
        deviation=blank(size + 1, usage.shape[1]),
        costs=np.zeros(size),
        scratch=blank(1, usage.shape[1]),
    )


def levelling_magnitude(instance: Instance, usage: Matrix, squared: bool) -> float:
    built = usage[instance.demand > 0]
    least = least_positive(built.max(axis=0)) * spread_ratio(np.ptp(built, axis=0), built.max(axis=0))
    return max(least**2, sys.float_info.min) if squared else least


def levelling(instance: Instance, usage: Matrix, squared: bool, weights: Floats | float = 1.0) -> Term:
    magnitude = levelling_magnitude(instance, usage, squared) * float(np.max(weights))
    return Term(levelling_tables(instance, usage, squared, weights), score, change, magnitude)


def _model_usage(instance: Instance) -> Matrix:
    labels = attribute_labels(instance, "model")
    check_cells(len(labels), int(labels.max()) + 1, "models")
    return np.eye(labels.max() + 1)[labels]


def usage_variation(instance: Instance) -> Term:
    return levelling(instance, _model_usage(instance), squared=True)


def rate_variation(instance: Instance) -> Term:
    weights = instance.costs.rate_variation / np.arange(1.0, instance.size + 1)
    return levelling(instance, _model_usage(instance), squared=False, weights=weights)


def workload(instance: Instance) -> Term:
    work = np.sqrt((instance.matrix("times") ** 2).sum(axis=1))
    return levelling(instance, _model_usage(instance) * work[:, None], squared=True)


def station_workload(instance: Instance) -> Term:
    return levelling(instance, instance.matrix("times"), squared=True)
