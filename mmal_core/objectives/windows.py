"""Windows: at most p units with an option in any q consecutive ones."""

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Ints, Sequences, Struct, Units
from mmal_core.instance import Instance
from mmal_core.moves import ROTATE, SWAP, Move, unit_after
from mmal_core.objectives.term import Term, needed


class Windows(Struct):
    options: Sequences  # per rule and model: 0 or 1
    at_most: Ints
    in_any: Ints
    longest: int
    cap: int  # the most that one window can cost
    moved: Units  # the sequence after a move, filled in around its cuts


@inline
def _ending_in(data: Windows, rule: int, sequence: Units, start: int, stop: int) -> int:
    """The cost of the rule's windows whose last position is in `start..stop-1`."""
    has, length, cap = data.options[rule], data.in_any[rule], data.cap
    start, stop = max(start, length - 1), min(stop, len(sequence))
    if start >= stop:
        return 0
    excess = -data.at_most[rule]
    for position in range(np.uint64(start - length + 1), np.uint64(start)):
        excess += has[np.uint32(sequence[position])]
    cost = 0
    for position in range(np.uint64(start), np.uint64(stop)):  # unsigned indices need no check for wrapping
        excess += has[np.uint32(sequence[position])]
        cost += min(max(excess, 0), cap)
        excess -= has[np.uint32(sequence[np.uint64(position - np.uint64(length - 1))])]
    return cost


@inline
def _across(data: Windows, rule: int, sequence: Units, move: Move, middle: int) -> int:
    """The cost of the windows that the move cuts. Those inside a shifted or mirrored stretch keep theirs."""
    reach = data.in_any[rule] - 1
    swap = 1 if move.kind == SWAP else 0
    done = move.first + reach + swap
    cost = _ending_in(data, rule, sequence, move.first, done)
    if move.kind == ROTATE:
        cost += _ending_in(data, rule, sequence, max(middle, done), middle + reach)
        done = middle + reach
    return cost + _ending_in(data, rule, sequence, max(move.last + 1 - swap, done), move.last + 1 + reach)


@inline
def _fill(data: Windows, move: Move, cut: int) -> None:
    moved = data.moved
    for position in range(max(cut - data.longest + 1, 0), min(cut + data.longest, len(moved))):
        moved[position] = unit_after(move, position)


def score(data: Windows, sequence: Units, keep: bool) -> float:
    cost = 0
    for rule in range(len(data.in_any)):
        cost += _ending_in(data, rule, sequence, 0, len(sequence))
    return float(cost)


def change(data: Windows, move: Move, keep: bool) -> float:
    if keep:
        return 0.0  # there is nothing to keep
    sequence, first, last = move.sequence, move.first, move.last
    old_middle, new_middle = first + move.shift, last + 1 - move.shift
    _fill(data, move, first)
    _fill(data, move, last)
    if move.kind == ROTATE:
        _fill(data, move, new_middle)
    delta = 0
    for rule in range(len(data.in_any)):
        has = data.options[rule]
        if move.kind == SWAP and has[sequence[first]] == has[sequence[last]]:
            continue
        delta += _across(data, rule, data.moved, move, new_middle)
        delta -= _across(data, rule, sequence, move, old_middle)
    return float(delta)


def _windows(instance: Instance, cap: int) -> Term:
    rules = needed(instance.rules, "rules")
    data = Windows(
        options=np.ascontiguousarray(instance.matrix("options").T, dtype=np.int32),
        at_most=np.array([rule.at_most for rule in rules]),
        in_any=np.array([rule.in_any for rule in rules]),
        longest=max(rule.in_any for rule in rules),
        cap=cap,
        moved=instance.units,
    )
    return Term(data, score, change)


def rule_violations(instance: Instance) -> Term:
    return _windows(instance, cap=1)


def rule_excess(instance: Instance) -> Term:
    return _windows(instance, cap=instance.size)
