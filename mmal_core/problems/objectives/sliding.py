"""Windows of any rule, counted one after the other: lower limits, parts of the day, and the line's ends."""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Ints, Struct, Units, Words
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import RuleWindows, model_indices, window_limits
from mmal_core.problems.moves import ROTATE, SWAP, Move, unit_after
from mmal_core.problems.objectives.term import Term


class Sliding(Struct):
    """The tables of the rules. Each array has an entry for each rule."""

    counts_excess: bool  # otherwise a broken window costs 1
    options: Words  # and a column for each model
    least: Ints
    most: Ints
    length: Ints
    first_end: Ints
    last_end: Ints
    previous: Units
    no_move: Move


@inline
def window_cost(counts_excess: bool, count: int, least: int, most: int) -> int:
    excess = max(count - most, least - count, 0)
    return excess if counts_excess else min(excess, 1)


@inline
def _has_option(data: Sliding, rule: int, sequence: Units, move: Move, moved: bool, position: int) -> int:
    if position >= len(sequence) or position < -len(data.previous):
        return 0
    if position < 0:
        return int(data.options[rule, data.previous[position]])
    return int(data.options[rule, unit_after(move, position) if moved else sequence[position]])


@helper
def _cost(data: Sliding, rule: int, sequence: Units, move: Move, moved: bool, first: int, last: int) -> int:
    """Return the cost of the rule's windows that end from `first` to `last`."""
    first, last, length = max(first, data.first_end[rule]), min(last, data.last_end[rule]), data.length[rule]
    count = cost = 0
    for position in range(first - length + 1, first if first <= last else first - length):
        count += _has_option(data, rule, sequence, move, moved, position)
    for end in range(first, last + 1):
        count += _has_option(data, rule, sequence, move, moved, end)
        cost += window_cost(data.counts_excess, count, data.least[rule], data.most[rule])
        count -= _has_option(data, rule, sequence, move, moved, end - length + 1)
    return cost


@inline
def _changed_cost(data: Sliding, rule: int, move: Move, moved: bool) -> int:
    """Return the cost of the windows that the move can change.

    A window inside a shifted or reversed range keeps its cost, if the rule applies to all of that range.
    """
    sequence, first, last, length = move.sequence, move.first, move.last, data.length[rule]
    if move.kind == SWAP:
        cost = _cost(data, rule, sequence, move, moved, first, min(first + length, last) - 1)
        return cost + _cost(data, rule, sequence, move, moved, last, last + length - 1)
    if first + length - 1 < data.first_end[rule] or last > data.last_end[rule]:
        return _cost(data, rule, sequence, move, moved, first, last + length - 1)
    middle = (last + 1 - move.shift if moved else first + move.shift) if move.kind == ROTATE else first
    cost = _cost(data, rule, sequence, move, moved, first, min(first + length - 1, middle) - 1)
    cost += _cost(data, rule, sequence, move, moved, middle, min(middle + length - 2, last))
    return cost + _cost(data, rule, sequence, move, moved, last + 1, last + length - 1)


def score(data: Sliding, sequence: Units, keep: bool) -> float:
    cost = 0
    for rule in range(len(data.length)):
        cost += _cost(data, rule, sequence, data.no_move, False, data.first_end[rule], data.last_end[rule])
    return float(cost)


def change(data: Sliding, move: Move, keep: bool) -> float:
    if keep:
        return 0.0
    delta, one, other = 0, move.sequence[move.first], move.sequence[move.last]
    for rule in range(len(data.length)):
        touched = move.first <= data.last_end[rule] and move.last + data.length[rule] > data.first_end[rule]
        if touched and (move.kind != SWAP or data.options[rule, one] != data.options[rule, other]):
            delta += _changed_cost(data, rule, move, True) - _changed_cost(data, rule, move, False)
    return float(delta)


def sliding(
    instance: Instance, options: Words, reaches: Sequence[tuple[int, RuleWindows]], counts_excess: bool
) -> Term:
    """Build the term. `reaches` has the numbers of rules, each with the windows to count."""
    columns = [(*window_limits(instance.rules[rule], reach), *reach) for rule, reach in reaches]
    least, most, length, first_end, last_end = np.array(columns, dtype=np.int64).T.copy()
    data = Sliding(
        counts_excess=counts_excess,
        options=options.T[[rule for rule, _ in reaches]].copy(),
        least=least,
        most=most,
        length=length,
        first_end=first_end,
        last_end=last_end,
        previous=model_indices(instance, instance.previous),
        no_move=Move(sequence=np.zeros(1, dtype=np.int32)),
    )
    return Term(data, score, change)
