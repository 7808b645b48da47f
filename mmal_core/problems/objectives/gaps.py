"""The excess over spacing rules on a line without ends, from the gaps between units with the option.

A window with c units holds c − p pairs that are p apart among the units with the option. So under "at most p in
any q", the excess is the sum of max(0, q − distance) over such pairs, and only those across a move's cuts change.

A rule has p SIMD lanes. Lane k of a *side* holds the distance to the k-th nearest unit with the option, up to q.
"""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.lanes import (
    SHORT_WIDTH,
    Lanes,
    blank,
    first_agreeing,
    if_above,
    larger,
    load,
    padded,
    permuted,
    shifted,
    smaller,
    spread,
    store,
    total,
)
from mmal_core.compiled.struct import Shorts, Struct, Units, Words
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, unit_after
from mmal_core.problems.objectives.term import Term, ViolationMarks, check_cells

_LARGEST = 8000  # of p × q, so that what four cuts change fits a short integer
_WINDOW, _SPAN, _LATER, _CLOSING, _MIRROR = range(5)
_BEHIND, _AHEAD = 0, 1
_Prefix = tuple[Lanes, Lanes]
"""This has the cost so far, and the side behind."""


class Gaps(Struct):
    """The tables for as many rules as fit the lanes of one vector."""

    rules: Shorts  # rows: q; q + 1; −1 but in a rule's first lane; q in its last; the lane's mirror image in its rule
    kinds: Units  # per model: its row of `options`
    options: Shorts  # 1 in the lanes of the options that the unit has
    long_range: int  # the longest window with p > 1. A shorter range is read unit by unit
    constant: int  # what pairs of previous units cost in the day's windows
    sides: Shorts  # two rows for each position of the kept sequence, from −1 to N: behind and ahead, with its own unit
    spare: Shorts


def fits(at_most: int, in_any: int) -> bool:
    return 1 <= at_most <= SHORT_WIDTH and at_most * in_any <= _LARGEST


@inline
def _row(table: Shorts, row: int) -> Lanes:
    """Load a row from the flat table, which lets the compiler know its width."""
    return load(table, 0, row * SHORT_WIDTH)


@inline
def _side(sides: Shorts, position: int, which: int) -> Lanes:
    return _row(sides, 2 * position + 2 + which)


@inline
def _set_side(sides: Shorts, position: int, which: int, side: Lanes) -> None:
    store(sides, 0, (2 * position + 2 + which) * SHORT_WIDTH, side)


@inline
def _append_unit(data: Gaps, prefix: _Prefix, model: int) -> _Prefix:
    """Return the cost and the side behind after one more unit."""
    (cost, side), has, zero = prefix, _row(data.options, data.kinds[np.uint32(model)]), spread(0)
    closed = if_above(has, zero, larger(_row(data.rules, _CLOSING) - side, zero), zero)
    moved_on = if_above(has, zero, shifted(side) & _row(data.rules, _LATER), side)
    return cost + closed, smaller(moved_on + spread(1), _row(data.rules, _WINDOW))


@inline
def _cost_with_cut(data: Gaps, prefix: _Prefix, ahead: Lanes) -> Lanes:
    """Return the cost with the pairs across a cut: the k-th unit on one side and the (p + 1 − k)-th on the other."""
    cost, behind = prefix
    return cost + larger(_row(data.rules, _SPAN) - behind - permuted(ahead, _row(data.rules, _MIRROR)), spread(0))


@inline
def _append_range(data: Gaps, prefix: _Prefix, sequence: Units, first: int, last: int, mirrored: bool) -> _Prefix:
    """Append a range of units. The pairs within it count only if it is short, since no move changes them."""
    if last - first + 1 < data.long_range:
        for at in range(first, last + 1):
            prefix = _append_unit(data, prefix, sequence[np.uint64(first + last - at if mirrored else at)])
        return prefix
    length, window = spread(min(last - first + 1, _LARGEST)), _row(data.rules, _WINDOW)
    head, tail = _side(data.sides, first, _AHEAD), _side(data.sides, last, _BEHIND)
    if mirrored:
        head, tail = tail, head
    cost = _cost_with_cut(data, prefix, if_above(head, length, window, head))
    return cost, if_above(tail, length, smaller(prefix[1] + length, window), tail)


@inline
def _change(data: Gaps, move: Move) -> float:
    sequence, first, last = move.sequence, move.first, move.last
    old = new = spread(0), _side(data.sides, first - 1, _BEHIND)
    if move.kind == SWAP:
        one, other = sequence[np.uint64(first)], sequence[np.uint64(last)]
        if data.kinds[np.uint32(one)] == data.kinds[np.uint32(other)]:
            return 0.0
        old, new = _append_unit(data, old, one), _append_unit(data, new, other)
        if last > first + 1:
            old = _append_range(data, old, sequence, first + 1, last - 1, False)
            new = _append_range(data, new, sequence, first + 1, last - 1, False)
        old, new = _append_unit(data, old, other), _append_unit(data, new, one)
    elif move.kind == REVERSE:
        old = _append_range(data, old, sequence, first, last, False)
        new = _append_range(data, new, sequence, first, last, True)
    else:
        middle = first + move.shift
        old = _append_range(data, old, sequence, first, middle - 1, False)
        new = _append_range(data, new, sequence, middle, last, False)
        old = _append_range(data, old, sequence, middle, last, False)
        new = _append_range(data, new, sequence, first, middle - 1, False)
    after = _side(data.sides, last + 1, _AHEAD)
    return float(total(_cost_with_cut(data, new, after) - _cost_with_cut(data, old, after)))


@inline
def _copy_sides(source: Shorts, start: int, target: Shorts, target_start: int, count: int) -> None:
    """Copy the sides of `count` positions. The two ranges may overlap."""
    step, offset = (1, 0) if target_start <= start else (-1, count - 1)
    for _ in range(count):
        behind, ahead = _side(source, start + offset, _BEHIND), _side(source, start + offset, _AHEAD)
        _set_side(target, target_start + offset, _BEHIND, behind)
        _set_side(target, target_start + offset, _AHEAD, ahead)
        offset += step


@inline
def _move_sides(data: Gaps, move: Move) -> None:
    """Move the sides along with their units. They stay correct, except near the cuts."""
    sides, first, last, shift = data.sides, move.first, move.last, move.shift
    rest = last + 1 - first - shift
    if move.kind == REVERSE:
        for offset in range(last - first + 1):
            behind, ahead = _side(sides, first + offset, _BEHIND), _side(sides, last - offset, _AHEAD)
            _set_side(sides, first + offset, _BEHIND, ahead)
            _set_side(sides, last - offset, _AHEAD, behind)
    elif shift <= rest:
        _copy_sides(sides, first, data.spare, 0, shift)
        _copy_sides(sides, first + shift, sides, first, rest)
        _copy_sides(data.spare, 0, sides, first + rest, shift)
    else:
        _copy_sides(sides, first + shift, data.spare, 0, rest)
        _copy_sides(sides, first, sides, first + rest, shift)
        _copy_sides(data.spare, 0, sides, first, rest)


@inline
def _update_sides(data: Gaps, move: Move, position: int, which: int) -> None:
    """Recompute sides from this position on, up for those behind or down for those ahead, until one is unchanged."""
    sides, step = data.sides, 1 if which == _BEHIND else -1
    side = _side(sides, position - step, which)
    while 0 <= position < len(move.sequence):
        side = _append_unit(data, (side, side), unit_after(move, position))[1]
        if first_agreeing(side, _side(sides, position, which)) == SHORT_WIDTH:
            break
        _set_side(sides, position, which, side)
        position += step


@helper
def _keep(data: Gaps, move: Move) -> None:
    first, last = move.first, move.last
    if move.kind != SWAP:
        _move_sides(data, move)
    elif data.kinds[move.sequence[first]] == data.kinds[move.sequence[last]]:
        return
    middle = last + 1 - move.shift if move.kind == ROTATE else first
    for position in (first, middle, last + (move.kind != SWAP)):
        _update_sides(data, move, position, _BEHIND)
    for position in (last, middle - 1 if move.kind == ROTATE else last, first - (move.kind != SWAP)):
        _update_sides(data, move, position, _AHEAD)


def score(data: Gaps, sequence: Units, keep: bool) -> float:
    cost, sides, size, zero = float(data.constant), data.sides, len(sequence), spread(0)
    behind, ahead = _side(sides, -1, _BEHIND), _side(sides, size, _AHEAD)
    for position in range(size):
        closed, behind = _append_unit(data, (zero, behind), sequence[position])
        cost += total(closed)
        if keep:
            ahead = _append_unit(data, (zero, ahead), sequence[size - 1 - position])[1]
            _set_side(sides, position, _BEHIND, behind)
            _set_side(sides, size - 1 - position, _AHEAD, ahead)
    return cost


def change(data: Gaps, move: Move, keep: bool) -> float:
    if not keep:
        return _change(data, move)
    _keep(data, move)
    return 0.0


def mark_violations(data: Gaps, violations: ViolationMarks, keep: bool) -> float:
    """Mark the units that close a pair with a cost, read in either direction."""
    sides, zero = data.sides, spread(0)
    for position, model in enumerate(violations.day):
        nearer = smaller(_side(sides, position - 1, _BEHIND), _side(sides, position + 1, _AHEAD))
        violations.marks[position] += first_agreeing(_append_unit(data, (zero, nearer), model)[0], zero) < SHORT_WIDTH
    return 0.0


def _term(options: Words, at_most: Sequence[int], in_any: Sequence[int], previous: Units, size: int) -> Term:
    distinct, kinds = np.unique(options, axis=0, return_inverse=True)
    rules, sides, constant = blank(5, 1, np.int16), blank(2 * size + 4, 1, np.int16), 0
    for rule, (end, p, q) in enumerate(zip(np.cumsum(at_most), at_most, in_any, strict=True)):
        lanes = np.arange(end - p, end)
        rules[_WINDOW, lanes], rules[_SPAN, lanes], rules[_LATER, lanes[1:]] = q, q + 1, -1
        rules[_CLOSING, lanes[-1]], rules[_MIRROR, lanes] = q, lanes[::-1]
        distances = 1 + np.flatnonzero(options[previous[::-1][: q - 1], rule])
        sides[_BEHIND, lanes], sides[-1, lanes] = np.append(distances, [q] * p)[:p], q
        constant += int((q - distances[p:]).sum())
    data = Gaps(
        rules=rules,
        kinds=kinds.ravel().astype(np.int32),
        options=padded(np.repeat(distinct, at_most, axis=1), np.int16),
        long_range=max(q if p > 1 else 1 for p, q in zip(at_most, in_any, strict=True)),
        constant=constant,
        sides=sides,
        spare=blank(size + 4, 1, np.int16),
    )
    return Term(data, score, change, mark_violations=mark_violations)


def gaps(options: Words, at_most: Sequence[int], in_any: Sequence[int], previous: Units, size: int) -> list[Term]:
    """Return the terms to add up. `options` has a row for each model, and a column for each rule."""
    blocks: list[list[int]] = []
    for rule in sorted(range(len(at_most)), key=lambda rule: -at_most[rule]):
        for block in blocks:  # first fit
            if sum(at_most[other] for other in (*block, rule)) <= SHORT_WIDTH:
                block.append(rule)
                break
        else:
            blocks.append([rule])
    check_cells(size, 12 * len(blocks), "positions and rules")
    return [_term(options[:, b], [at_most[r] for r in b], [in_any[r] for r in b], previous, size) for b in blocks]
