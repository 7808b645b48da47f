"""Windows: at most p units with an option in any q consecutive ones.

Each rule has a field of a few bits in a 64-bit word, so one addition counts a unit for all rules at once.
"""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import count_ones, inline
from mmal_core.compiled.struct import Ints, Struct, Units, Words
from mmal_core.problems.moves import ROTATE, SWAP, Move, unit_after
from mmal_core.problems.objectives.cut_tables import CutTables, build_cut_tables, can_look_up, look_up_change
from mmal_core.problems.objectives.term import Term, check_cells


class Windows(Struct):
    """The bit fields of the rules. Each table has a row for each 64-bit word."""

    counts_excess: bool  # otherwise a broken window costs 1
    width: int  # of a field
    longest: int  # the length of the longest window
    options: Words  # per model: 1 in the field of each rule whose option it has
    lengths: Ints  # the distinct window lengths
    of_length: Words  # per such length: the fields of its rules
    longer_than: Words  # per number: the top bit of each rule with a longer window
    bias: Ints  # added to a count, it sets the field's top bit exactly when the rule is broken
    running: Ints  # the counts up to each position of the range being scored
    tables: CutTables


@inline
def _cost_at(data: Windows, word: int, end: int, rules: int) -> int:
    """Return the cost, under these rules, of the windows that end at `running[end]`."""
    running, counts = data.running, data.bias[word]
    for group in range(len(data.lengths)):
        start = np.uint64(end - data.lengths[group])  # an unsigned index needs no check for wrapping
        counts += (running[np.uint64(end)] - running[start]) & data.of_length[word, group]
    over = counts & rules
    cost = count_ones(over)
    if data.counts_excess:
        for bit in range(data.width - 1):
            cost += count_ones(counts & (over >> (data.width - 1 - bit))) << bit
    return cost


@inline
def _cost_across(data: Windows, move: Move, moved: bool, cut: int, following: int) -> int:
    """Return the cost of the windows that reach over this cut, but not over the following one.

    A cut lies before its position. The cut of a swap is the position itself.
    """
    sequence, longest, running = move.sequence, data.longest, data.running
    wide = 1 if move.kind == SWAP else 0
    start, stop = cut - longest, min(cut + longest - 1 + wide, following)
    cost = 0
    for word in range(len(data.bias)):
        options, longer_than, counts = data.options[word], data.longer_than[word], 0
        for position in range(start + 1, stop):
            if position >= 0:
                model = unit_after(move, position) if moved else sequence[np.uint64(position)]
                counts += options[np.uint32(model)]
            running[np.uint64(position - start)] = counts
        for position in range(cut, stop):
            rules = longer_than[np.uint64(position - cut + 1 - wide)] & ~longer_than[min(position + 1, longest)]
            cost += _cost_at(data, word, position - start, rules)
    return cost


def score(data: Windows, sequence: Units, keep: bool) -> float:
    cost, longest, running = 0, data.longest, data.running
    for word in range(len(data.bias)):
        longer_than = data.longer_than[word]
        for end in range(longest):
            running[end] = 0
        for position in range(len(sequence)):
            end = longest + position
            running[end] = running[end - 1] + data.options[word, sequence[position]]
            cost += _cost_at(data, word, end, longer_than[0] & ~longer_than[min(position + 1, longest)])
    return float(cost)


def change(data: Windows, move: Move, keep: bool) -> float:
    """Rescore only the windows over the cuts, since one inside a shifted or reversed range keeps its cost."""
    if keep:
        return 0.0  # there is nothing to keep
    if can_look_up(data.tables, move):
        return float(look_up_change(data.tables, move))
    size, first = len(move.sequence), move.first
    end = move.last if move.kind == SWAP else move.last + 1
    old_middle, new_middle = (first + move.shift, end - move.shift) if move.kind == ROTATE else (end, end)
    delta = _cost_across(data, move, True, first, new_middle) - _cost_across(data, move, False, first, old_middle)
    if move.kind == ROTATE:
        delta += _cost_across(data, move, True, new_middle, end) - _cost_across(data, move, False, old_middle, end)
    return float(delta + _cost_across(data, move, True, end, size) - _cost_across(data, move, False, end, size))


def windows(options: Words, most: Sequence[int], window: Sequence[int], size: int, counts_excess: bool) -> Term:
    """Count the windows that lie wholly within the day. `options` has a row per model and a column per rule."""
    rules, in_any = len(most), np.minimum(window, size + 1)
    at_most = np.minimum(most, in_any)
    longest, lengths = int(in_any.max()), np.unique(in_any)
    width = longest.bit_length() + 1
    top, per_word = 1 << (width - 1), 63 // width

    def packed(fields: Words) -> Words:
        """Pack a column for each rule into a row for each word."""
        shifted = fields << (np.arange(rules) % per_word * width)
        return np.ascontiguousarray(np.add.reduceat(shifted, np.arange(0, rules, per_word), axis=1).T)

    check_cells(longest, rules, "window positions and rules")
    data = Windows(
        counts_excess=counts_excess,
        width=width,
        longest=longest,
        options=packed(options),
        lengths=lengths,
        of_length=packed((lengths[:, None] == in_any) * (2 * top - 1)),
        longer_than=packed((np.arange(longest + 1)[:, None] < in_any) * top),
        bias=packed((top - 1 - at_most)[None, :]).ravel(),
        running=np.zeros(size + 2 * longest, dtype=np.int64),
        tables=build_cut_tables(options, most, window, counts_excess),
    )
    return Term(data, score, change)
