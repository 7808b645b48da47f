"""Lookup tables for moves under short spacing rules, which give the cost of all windows over a cut.

A side of a cut is the options of the units next to it, read outwards, as a few bits for each rule. A move
only joins the same sides in other pairs.
"""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Ints, Struct, Units, Words
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move

_LONGEST_SIDE = 6


class CutTables(Struct):
    side: int  # in units; 0 where the rules are too long or too many for tables
    options: Ints  # per model: the lowest bit of each rule's field
    joined: Words  # per rule and pair of sides: the cost of the windows over the cut
    between: Words  # per rule and pair of sides: what a unit with the option between the two adds


def build_cut_tables(options: Words, most: Sequence[int], window: Sequence[int], counts_excess: bool) -> CutTables:
    rules, side = list(zip(most, window, strict=True)), max(1, max(window) - 1)
    if side > _LONGEST_SIDE or side * len(rules) > 63:
        nothing = np.zeros((1, 1), dtype=np.int64)
        return CutTables(side=0, options=nothing[0], joined=nothing, between=nothing)
    bits = np.arange(1 << side)[:, None] >> np.arange(side) & 1
    nearest = np.pad(bits.cumsum(axis=1), ((0, 0), (1, 0)))  # per side: the count among its nearest k units
    joined, between = np.zeros((2, len(rules), 1 << side, 1 << side), dtype=np.int64)
    cap = side + 1 if counts_excess else 1
    for row, (at_most, in_any) in enumerate(rules):
        for left in range(in_any):
            excess = nearest[:, None, left] + nearest[:, in_any - 1 - left] - at_most
            between[row] += (excess + 1).clip(0, cap) - excess.clip(0, cap)
            if left:
                joined[row] += (nearest[:, None, left] + nearest[:, in_any - left] - at_most).clip(0, cap)
    return CutTables(
        side=side,
        options=(options << np.arange(len(rules)) * side).sum(axis=1),
        joined=joined.reshape(len(rules), -1),
        between=between.reshape(len(rules), -1),
    )


@inline
def can_look_up(tables: CutTables, move: Move) -> bool:
    """Return whether every side of the move's cuts is clear of the other cuts and of the sequence's ends."""
    room = min(move.first, len(move.sequence) - 1 - move.last, move.last - move.first - 1)
    if move.kind == ROTATE:
        room = min(room, move.shift, move.last + 1 - move.first - move.shift)
    return 0 < tables.side <= room


@inline
def _sides(tables: CutTables, sequence: Units, left: int, right: int) -> tuple[int, int]:
    """Return the side that runs down from `left`, and the side that runs up from `right`."""
    options, down, up = tables.options, 0, 0
    distance = tables.side
    while distance:
        distance -= 1
        down = 2 * down + options[np.uint32(sequence[np.uint64(left - distance)])]
        up = 2 * up + options[np.uint32(sequence[np.uint64(right + distance)])]
    return down, up


@inline
def _look_up(table: Words, side: int, rule: int, one: int, other: int) -> int:
    shift, mask = rule * side, (1 << side) - 1
    return int(table[np.uint64(rule), np.uint64((one >> shift & mask) << side | other >> shift & mask)])


@inline
def look_up_change(tables: CutTables, move: Move) -> int:
    sequence, first, last, side, joined = move.sequence, move.first, move.last, tables.side, tables.joined
    delta = 0
    if move.kind == SWAP:
        before, after = _sides(tables, sequence, first - 1, first + 1)
        far_before, far_after = _sides(tables, sequence, last - 1, last + 1)
        leaving, coming = tables.options[sequence[first]], tables.options[sequence[last]]
        for rule in range(len(joined)):
            gained = (coming >> rule * side & 1) - (leaving >> rule * side & 1)
            delta += gained * _look_up(tables.between, side, rule, before, after)
            delta -= gained * _look_up(tables.between, side, rule, far_before, far_after)
        return delta
    before, head = _sides(tables, sequence, first - 1, first)
    tail, after = _sides(tables, sequence, last, last + 1)
    if move.kind == REVERSE:
        for rule in range(len(joined)):
            delta += _look_up(joined, side, rule, before, tail) + _look_up(joined, side, rule, head, after)
            delta -= _look_up(joined, side, rule, before, head) + _look_up(joined, side, rule, tail, after)
        return delta
    new_tail, new_head = _sides(tables, sequence, first + move.shift - 1, first + move.shift)
    for rule in range(len(joined)):
        delta += _look_up(joined, side, rule, before, new_head) - _look_up(joined, side, rule, before, head)
        delta += _look_up(joined, side, rule, tail, head) - _look_up(joined, side, rule, new_tail, new_head)
        delta += _look_up(joined, side, rule, new_tail, after) - _look_up(joined, side, rule, tail, after)
    return delta
