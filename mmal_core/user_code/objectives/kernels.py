"""The two kernels of a term, around a user's functions, which they call by address."""

import math

from mmal_core.compiled.jit import call, helper, inline, kernel
from mmal_core.compiled.struct import Struct, Units, Words
from mmal_core.problems.moves import SWAP, Move, apply, copy, write_moved

SOUND, VALUE_FAILED, CHANGE_FAILED, DRIFTED = 0, 1, 2, 3
LARGEST = 1e200  # so that no weighted sum overflows
NO_ANSWER = math.inf
"""What stands for a change function's None. A failure of either function is NaN."""
_AGREEMENT = 1e-9


class Callee(Struct):
    function: int = 0
    arguments: int = 0
    second_try: int = 0  # after a failure, if there is one


class Own(Struct):
    """The functions see only `current` and `moved`, never a run's own sequence. After a fault both stay as they are."""

    value_of: Callee  # of `moved`
    change_of: Callee  # from `current` to `moved`; without one, each move is evaluated in full
    shows_moved: bool = False  # whether `change_of` looks at it. Between its calls, `moved` equals `current`
    current: Units
    moved: Units
    value: float = 0.0  # of `current`
    tried: Move  # the move last scored, and the value after it
    has_tried: bool = False
    tried_value: float = 0.0
    calls: int = 0  # odd while one lasts
    fault: int = SOUND

    audited: Units  # what `current` was when its value last came from a full evaluation
    made: Words  # the moves since
    made_count: int = 0
    scale: float = 0.0  # the largest value since
    magnitude: float = 0.0


@kernel
def agree(one: float, other: float, scale: float) -> bool:
    return abs(one - other) <= _AGREEMENT * scale


@inline
def _ask(data: Own, callee: Callee, fault: int) -> float:
    data.calls += 1
    answer = call(callee.function, callee.arguments, data.tried, False)
    if math.isnan(answer) and callee.second_try:
        answer = call(callee.second_try, callee.arguments, data.tried, False)
    data.calls += 1
    if math.isnan(answer):
        data.fault = fault
        return 0.0
    return answer


@inline
def _restore(data: Own, move: Move) -> None:
    if move.kind == SWAP:
        data.moved[move.first], data.moved[move.last] = data.current[move.first], data.current[move.last]
    else:
        copy(data.current[move.first : move.last + 1], data.moved[move.first :])


@helper
def _note_audit(data: Own, value: float) -> None:
    copy(data.current, data.audited)
    data.value, data.scale, data.made_count = value, abs(value), 0


@kernel
def audit(data: Own) -> None:
    """Compares the sum of the changes with a full evaluation."""
    if data.made_count and not data.fault:
        copy(data.current, data.moved)
        value = _ask(data, data.value_of, VALUE_FAILED)
        if not data.fault and agree(value, data.value, max(data.scale, data.magnitude)):
            _note_audit(data, value)
        elif not data.fault:
            data.fault = DRIFTED


def score(data: Own, sequence: Units, keep: bool) -> float:
    if keep:
        audit(data)
    if data.fault:
        return 0.0
    copy(sequence, data.moved)
    value = _ask(data, data.value_of, VALUE_FAILED)
    if keep:
        copy(sequence, data.current)
        _note_audit(data, value)
        data.has_tried = False
    if data.change_of.function and not data.fault:
        copy(data.current, data.moved)
    return value


@inline
def _by_change(data: Own, move: Move) -> float:
    if data.shows_moved:
        write_moved(move, move.sequence, data.moved)
    delta = _ask(data, data.change_of, CHANGE_FAILED)
    if data.shows_moved and not data.fault:
        _restore(data, move)
    return data.value + delta


@inline
def _value_after(data: Own, move: Move) -> float:
    if move.first == move.last:
        return data.value
    value = _by_change(data, move) if data.change_of.function else NO_ANSWER
    if value != NO_ANSWER:
        return value
    copy(move.sequence, data.moved)
    write_moved(move, move.sequence, data.moved)
    value = _ask(data, data.value_of, VALUE_FAILED)
    if data.change_of.function and not data.fault:
        _restore(data, move)
    return value


@inline
def _keep(data: Own, move: Move) -> None:
    apply(move, data.current)
    _restore(data, move)
    row = data.made[data.made_count]
    row[0], row[1], row[2], row[3] = move.kind, move.first, move.last, move.shift
    data.scale = max(data.scale, abs(data.value))
    data.made_count += 1
    if data.made_count == len(data.made):
        audit(data)


def change(data: Own, move: Move, keep: bool) -> float:
    """The value after the move."""
    if data.fault:
        return 0.0
    tried = data.tried
    same = (tried.first == move.first) & (tried.last == move.last) & (tried.kind == move.kind)
    if not (data.has_tried & same & (tried.shift == move.shift)):
        tried.kind, tried.first, tried.last, tried.shift = move.kind, move.first, move.last, move.shift
        data.tried_value = _value_after(data, move)
    data.has_tried = not keep
    if keep and not data.fault:
        data.value = data.tried_value
        if data.change_of.function:
            _keep(data, move)
    return data.tried_value
