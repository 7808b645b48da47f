"""Carry-over: a worker's lateness passes to the next unit."""

from statistics import NormalDist

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.lanes import WIDTH, blank, larger, load, padded, smaller, spread, store, total
from mmal_core.compiled.struct import Floats, Matrix, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import model_indices
from mmal_core.problems.moves import SWAP, Move, unit_after
from mmal_core.problems.objectives.term import Term, check_cells, require_field, spread_ratio, station_lengths

DELAY, UTILITY, IDLE = 0, 1, 2


class CarryOver(Struct):
    """The tables of a carry-over objective. All times are counted from the end of the cycle."""

    kind: int
    factor: float
    excess: Matrix  # per model and station: work − cycle time
    border: Matrix  # one row: the time in the station − cycle time
    lateness: Matrix  # row k: after the previous units and k of the kept sequence
    costs: Floats  # per position of the kept sequence
    scratch: Matrix  # one row: the lateness of the sequence being scored


@inline
def _advance(data: CarryOver, model: int, position: int, fresh: bool) -> float:
    """Return this unit's cost. Continue from the kept sequence if `fresh`, or else from the last call."""
    excess, scratch, zero = data.excess, data.scratch, spread(0.0)
    before, row = (data.lateness, position) if fresh else (scratch, 0)
    cost = zero
    if data.kind == DELAY:
        for station in range(0, excess.shape[1], WIDTH):
            late = larger(load(before, row, station) + load(excess, model, station), zero)
            store(scratch, 0, station, late)
            cost += late
        return total(cost)
    border, utility, last = data.border, data.kind == UTILITY, position == len(data.costs) - 1
    for station in range(0, excess.shape[1], WIDTH):
        end = load(before, row, station) + load(excess, model, station)
        stop = smaller(end, load(border, 0, station))
        late = larger(stop, zero)
        store(scratch, 0, station, late)
        if utility:
            cost += end - stop + (late if last else zero)
        elif not last:
            cost += late - stop
    return total(cost)


@inline
def _keep(data: CarryOver, position: int, cost: float) -> None:
    scratch, lateness = data.scratch, data.lateness
    for station in range(0, scratch.shape[1], WIDTH):
        store(lateness, position + 1, station, load(scratch, 0, station))
    data.costs[position] = cost


@inline
def _rejoined(data: CarryOver, position: int) -> bool:
    scratch, lateness = data.scratch, data.lateness
    distance = spread(0.0)
    for station in range(0, scratch.shape[1], WIDTH):
        difference = load(scratch, 0, station) - load(lateness, position + 1, station)
        distance += difference * difference
    return total(distance) == 0.0


def score(data: CarryOver, sequence: Units, keep: bool) -> float:
    value = 0.0
    for position in range(len(sequence)):
        cost = _advance(data, sequence[position], position, position == 0)
        if keep:
            _keep(data, position, cost)
        value += cost
    return value * data.factor


def change(data: CarryOver, move: Move, keep: bool) -> float:
    """Rescore from the first change until the lateness at every station is what it was."""
    position, last, size = move.first, move.last, len(data.costs)
    delta, fresh = 0.0, True
    while position < size:
        cost = _advance(data, unit_after(move, position), position, fresh)
        delta += cost - data.costs[position]
        unchanged_ahead = position >= last or move.kind == SWAP
        fresh = unchanged_ahead and cost == data.costs[position] and _rejoined(data, position)
        if keep:
            _keep(data, position, cost)
        if not fresh:
            position += 1
        elif position < last:
            position = last
        else:
            break
    return delta * data.factor


def lateness_after(data: CarryOver, end: Matrix) -> Matrix:
    """Return the lateness that each station passes on, if its work would end at these times."""
    return np.asarray(np.minimum(end, data.border[0]).clip(0))


def station_costs(data: CarryOver, end: Matrix) -> Matrix:
    """Return each station's delay, utility work or idle time, if its work would end at these times."""
    if data.kind == IDLE:
        return np.asarray((-np.minimum(end, data.border[0])).clip(0))
    return np.asarray((end if data.kind == DELAY else end - data.border[0]).clip(0))


def _carry_over(instance: Instance, kind: int, work: Matrix, window: Floats, factor: float) -> Term:
    cycle_time = require_field(instance.cycle_time, "cycle_time")
    check_cells(instance.size, work.shape[1], "units and stations")
    data = CarryOver(
        kind=kind,
        factor=factor,
        excess=padded(work - cycle_time),
        border=padded(window[None, :] - cycle_time),
        lateness=blank(instance.size + 1, work.shape[1]),
        costs=np.zeros(instance.size),
        scratch=blank(1, work.shape[1]),
    )
    for model in model_indices(instance, instance.previous):
        data.lateness[0] = lateness_after(data, data.lateness[0] + data.excess[model])
    excess = work[instance.demand > 0] - cycle_time
    share = spread_ratio(excess if kind == DELAY else np.abs(excess), cycle_time)
    return Term(data, score, change, factor * cycle_time * share)


def station_windows(instance: Instance) -> Floats:
    """Return how long a unit stays in each station."""
    return np.array([length / instance.conveyor_speed for length in station_lengths(instance)])


def _closed_stations(instance: Instance, kind: int, factor: float) -> Term:
    quantile = NormalDist().inv_cdf(instance.confidence)
    work = instance.matrix("times") + quantile * np.sqrt(instance.matrix("variances"))
    return _carry_over(instance, kind, work, station_windows(instance), factor)


def delay(instance: Instance) -> Term:
    times = instance.matrix("times")
    return _carry_over(instance, DELAY, times, np.full(times.shape[1], np.inf), 1.0)


def utility_work(instance: Instance) -> Term:
    return _closed_stations(instance, UTILITY, instance.costs.utility_work)


def idle_time(instance: Instance) -> Term:
    return _closed_stations(instance, IDLE, instance.costs.idle_time)
