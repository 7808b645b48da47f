"""A line with a bypass and no buffers: waiting time, and part usage in the order in which units leave.

All main stations share one cycle, so those up to the branch move in lockstep and those after the junction
never block. Only the branch and the junction need simulating, a few steps for each unit.
"""

from fractions import Fraction

import numpy as np

from mmal_core.compiled.jit import helper
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import Move, unit_after
from mmal_core.problems.objectives.levelling import Levelling, advance, levelling, levelling_magnitude, levelling_tables
from mmal_core.problems.objectives.term import Term, require_field

NEVER = np.inf


class Bypass(Struct):
    """The tables of a bypass line. Times are whole ticks, so that a tie at the junction is exact."""

    takes_bypass: Ints
    branch_after: int
    stations: int
    main_cycle: float
    bypass_cycle: float
    tick: float
    levels_parts: bool  # otherwise the value is the waiting time
    parts: Levelling
    costs: Floats  # per leaving unit of the kept sequence
    clear: Ints  # per position of the kept sequence: the line is as at its start when this unit is next
    entered: Floats  # per unit in the bypass, as are the next two
    left: Floats
    inside: Ints
    moved: Units


@helper
def _simulate(data: Bypass, sequence: Units, start: int, settle: int, keep: bool) -> float:
    """Return the change in cost from the clear position `start` to the first clear one after `settle`.

    With `settle` beyond the end, return the whole cost.
    """
    size, stations, takes_bypass = len(sequence), data.stations, data.takes_bypass
    entered, left = data.entered, data.left
    at_branch, entries, exits = start, 0, 0
    finished = junction_free = value = 0.0
    for leaving in range(start, size):
        waiting = 0.0
        while at_branch < size and takes_bypass[sequence[at_branch]] and entries - exits < stations:
            entry = max(finished, entered[entries - 1] + data.bypass_cycle) if entries else finished
            if entries >= stations:
                entry = max(entry, left[entries - stations])
            waiting += (entry - finished) * min(data.branch_after, size - at_branch)
            entered[entries], data.inside[entries] = entry, sequence[at_branch]
            finished, entries, at_branch = entry + data.main_cycle, entries + 1, at_branch + 1
        bypass_ready = NEVER
        if exits < entries:
            bypass_ready = entered[exits] + stations * data.bypass_cycle
            if exits:
                bypass_ready = max(bypass_ready, left[exits - 1] + data.bypass_cycle)
        main = at_branch < size and not takes_bypass[sequence[at_branch]] and finished <= bypass_ready
        joins = max(finished if main else bypass_ready, junction_free)
        junction_free = joins + data.main_cycle
        if main:
            model = sequence[at_branch]
            waiting += (joins - finished) * min(data.branch_after, size - at_branch)
            finished, at_branch = junction_free, at_branch + 1
        else:
            model = data.inside[exits]
            waiting += joins - entered[exits] - stations * data.bypass_cycle
            left[exits] = joins
            exits += 1
        cost = waiting * data.tick
        if data.levels_parts:
            cost = advance(data.parts, model, leaving, leaving == start, keep)
        value += cost - (data.costs[leaving] if settle < size else 0.0)
        clear = main and exits == entries
        settled = clear and leaving >= settle and data.clear[leaving + 1]
        if keep:
            data.costs[leaving], data.clear[leaving + 1] = cost, clear
        if settled:
            break
    return value


def score(data: Bypass, sequence: Units, keep: bool) -> float:
    if keep:
        for position in range(len(sequence)):
            data.moved[position] = sequence[position]
    return _simulate(data, sequence, 0, len(sequence), keep)


def change(data: Bypass, move: Move, keep: bool) -> float:
    start = move.first
    while not data.clear[start]:
        start -= 1
    for position in range(move.first, move.last + 1):
        data.moved[position] = unit_after(move, position)
    delta = _simulate(data, data.moved, start, move.last, keep)
    if not keep:
        for position in range(move.first, move.last + 1):
            data.moved[position] = move.sequence[position]
    return delta


def _bypass(instance: Instance, parts: Levelling | None, magnitude: float) -> Term:
    line, size = require_field(instance.bypass_line, "bypass_line"), instance.size
    ratio = Fraction(line.bypass_cycle / line.main_cycle).limit_denominator(10**9)
    data = Bypass(
        takes_bypass=np.array([model.bypass for model in instance.models], dtype=np.int64),
        branch_after=line.branch_after,
        stations=line.bypass_stations,
        main_cycle=float(ratio.denominator),
        bypass_cycle=float(ratio.numerator),
        tick=line.main_cycle / ratio.denominator,
        levels_parts=parts is not None,
        parts=parts or levelling_tables(instance, np.zeros((len(instance.models), 1)), squared=False),
        costs=np.zeros(size),
        clear=np.ones(size + 1, dtype=np.int64),
        entered=np.zeros(size),
        left=np.zeros(size),
        inside=np.zeros(size, dtype=np.int64),
        moved=instance.units,
    )
    return Term(data, score, change, magnitude)


def _parts(instance: Instance, squared: bool) -> Term:
    usage = instance.matrix("parts")
    if instance.bypass_line is None:
        return levelling(instance, usage, squared)
    return _bypass(instance, levelling_tables(instance, usage, squared), levelling_magnitude(instance, usage, squared))


def part_usage(instance: Instance) -> Term:
    return _parts(instance, squared=False)


def part_usage_squared(instance: Instance) -> Term:
    return _parts(instance, squared=True)


def waiting_time(instance: Instance) -> Term:
    line = require_field(instance.bypass_line, "bypass_line")
    return _bypass(instance, None, min(line.main_cycle, line.bypass_cycle))
