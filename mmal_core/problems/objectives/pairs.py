"""Pairs: a cost for each two neighbours."""

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Floats, Matrix, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import attribute_labels, last_label, model_indices
from mmal_core.problems.moves import REVERSE, ROTATE, Move, unit_after
from mmal_core.problems.objectives.term import (
    Term,
    check_cells,
    least_positive,
    require_field,
    spread_ratio,
    station_lengths,
)


class Pairs(Struct):
    costs: Matrix  # from model (row) to model (column)
    entry: Floats  # per model: what it costs at the first position, after the last previous unit
    constant: float
    symmetric: bool


def score(data: Pairs, sequence: Units, keep: bool) -> float:
    costs, value = data.costs, data.constant + float(data.entry[sequence[0]])
    for position in range(1, len(sequence)):
        value += costs[sequence[position - 1], sequence[position]]
    return value


@inline
def _link_change(data: Pairs, move: Move, old: int, new: int) -> float:
    """Return the cost of the link into position `new` after the move, less that into position `old` before it."""
    sequence = move.sequence
    if old == len(sequence):
        return 0.0
    if old == 0:
        return float(data.entry[unit_after(move, 0)] - data.entry[sequence[0]])
    after = data.costs[unit_after(move, new - 1), unit_after(move, new)]
    delta: float = after - data.costs[sequence[old - 1], sequence[old]]
    return delta


def change(data: Pairs, move: Move, keep: bool) -> float:
    first, last = move.first, move.last
    if first == last:
        return 0.0
    delta = _link_change(data, move, first, first) + _link_change(data, move, last + 1, last + 1)
    if move.kind == ROTATE:
        delta += _link_change(data, move, first + move.shift, last + 1 - move.shift)
    elif move.kind != REVERSE:
        delta += _link_change(data, move, last, last)
        if last > first + 1:
            delta += _link_change(data, move, first + 1, first + 1)
    elif not data.symmetric:
        for position in range(first + 1, last + 1):
            delta += _link_change(data, move, position, position)
    return delta


def _pairs(instance: Instance, costs: Matrix, magnitude: float, constant: float = 0.0, bound: float = 0.0) -> Term:
    entry = costs[model_indices(instance, instance.previous[-1:])].sum(axis=0)
    data = Pairs(costs=costs, entry=entry, constant=constant, symmetric=bool((costs == costs.T).all()))
    return Term(data, score, change, magnitude, bound)


def _model_count(instance: Instance) -> int:
    check_cells(len(instance.models), len(instance.models), "pairs of models")
    return len(instance.models)


def setups(instance: Instance) -> Term:
    """Count the set-ups. The first unit needs none if the line is set up for it."""
    labels = attribute_labels(instance, "model")[: _model_count(instance)]
    unready = set(labels[instance.demand > 0].tolist()) - {last_label(instance, labels)}
    return _pairs(instance, 1.0 * (labels[:, None] != labels), 1, constant=not instance.previous, bound=len(unready))


def setup_cost(instance: Instance) -> Term:
    costs = np.array(require_field(instance.setup_costs, "setup_costs"), dtype=np.float64)
    least = least_positive(costs)
    return _pairs(instance, costs, least * spread_ratio(costs - least, least))


def stoppage_cost(instance: Instance) -> Term:
    times = instance.matrix("times")
    lengths = station_lengths(instance)
    costs = np.zeros((_model_count(instance),) * 2)
    for work, length in zip(times.T, lengths, strict=True):
        target = instance.pair_target * (instance.demand * work).sum() / instance.size
        costs += work.max() / length * np.abs(work[:, None] + work - target)
    built = times[instance.demand > 0]
    share = spread_ratio(np.ptp(built, axis=0), built.max(axis=0))
    return _pairs(instance, costs, least_positive(times.max(axis=0) / lengths * built.max(axis=0)) * share)
