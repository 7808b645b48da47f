"""The two kernels of a user's term, which call the user's functions by address."""

import math

from mmal_core.compiled.jit import call, helper, inline, kernel
from mmal_core.compiled.struct import Struct, Units, Words
from mmal_core.problems.moves import SWAP, Move, apply, copy, write_moved

NO_FAULT, VALUE_FAILED, CHANGE_FAILED, DRIFTED = 0, 1, 2, 3
NO_ANSWER = math.inf
"""This stands for a change function's None, and NaN for a failure of either function."""
_RELATIVE_TOLERANCE = 1e-9


class Callee(Struct):
    function: int = 0
    arguments: int = 0
    fallback: int = 0  # the callback into Python that repeats a failed compiled call


class UserTerm(Struct):
    """The functions see only `current` and `moved`, never a run's own sequence. After a fault both stay as they are."""

    value_function: Callee  # evaluates `moved`
    change_function: Callee  # from `current` to `moved`; without one, each move is evaluated in full
    change_reads_moved: bool = False  # between its calls, `moved` equals `current`
    current: Units
    moved: Units
    value: float = 0.0  # of `current`
    tried: Move  # the move last scored, and the value after it
    has_tried: bool = False
    tried_value: float = 0.0
    calls: int = 0  # odd during a call
    fault: int = NO_FAULT

    audited: Units  # what `current` was when its value last came from a full evaluation
    accepted: Words  # the moves since
    accepted_count: int = 0
    scale: float = 0.0  # the largest value since
    magnitude: float = 0.0


@kernel
def agree(one: float, other: float, scale: float) -> bool:
    return abs(one - other) <= _RELATIVE_TOLERANCE * scale


@inline
def _call_user(data: UserTerm, callee: Callee, fault: int) -> float:
    data.calls += 1
    answer = call(callee.function, callee.arguments, data.tried, False)
    if math.isnan(answer) and callee.fallback:
        answer = call(callee.fallback, callee.arguments, data.tried, False)
    data.calls += 1
    if math.isnan(answer):
        data.fault = fault
        return 0.0
    return answer


@inline
def _undo_in_moved(data: UserTerm, move: Move) -> None:
    if move.kind == SWAP:
        data.moved[move.first], data.moved[move.last] = data.current[move.first], data.current[move.last]
    else:
        copy(data.current[move.first : move.last + 1], data.moved[move.first :])


@helper
def _restart_audit(data: UserTerm, value: float) -> None:
    copy(data.current, data.audited)
    data.value, data.scale, data.accepted_count = value, abs(value), 0


@kernel
def audit(data: UserTerm) -> None:
    """Compare the sum of the changes with a full evaluation."""
    if data.accepted_count and not data.fault:
        copy(data.current, data.moved)
        value = _call_user(data, data.value_function, VALUE_FAILED)
        if not data.fault and agree(value, data.value, max(data.scale, data.magnitude)):
            _restart_audit(data, value)
        elif not data.fault:
            data.fault = DRIFTED


def score(data: UserTerm, sequence: Units, keep: bool) -> float:
    if keep:
        audit(data)
    if data.fault:
        return 0.0
    copy(sequence, data.moved)
    value = _call_user(data, data.value_function, VALUE_FAILED)
    if keep:
        copy(sequence, data.current)
        _restart_audit(data, value)
        data.has_tried = False
    if data.change_function.function and not data.fault:
        copy(data.current, data.moved)
    return value


@inline
def _value_by_change(data: UserTerm, move: Move) -> float:
    if data.change_reads_moved:
        write_moved(move, move.sequence, data.moved)
    delta = _call_user(data, data.change_function, CHANGE_FAILED)
    if data.change_reads_moved and not data.fault:
        _undo_in_moved(data, move)
    return data.value + delta


@inline
def _value_after(data: UserTerm, move: Move) -> float:
    if move.first == move.last:
        return data.value
    value = _value_by_change(data, move) if data.change_function.function else NO_ANSWER
    if value != NO_ANSWER:
        return value
    copy(move.sequence, data.moved)
    write_moved(move, move.sequence, data.moved)
    value = _call_user(data, data.value_function, VALUE_FAILED)
    if data.change_function.function and not data.fault:
        _undo_in_moved(data, move)
    return value


@inline
def _accept(data: UserTerm, move: Move) -> None:
    apply(move, data.current)
    _undo_in_moved(data, move)
    row = data.accepted[data.accepted_count]
    row[0], row[1], row[2], row[3] = move.kind, move.first, move.last, move.shift
    data.scale = max(data.scale, abs(data.value))
    data.accepted_count += 1
    if data.accepted_count == len(data.accepted):
        audit(data)


def change(data: UserTerm, move: Move, keep: bool) -> float:
    """Return the value after the move."""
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
        if data.change_function.function:
            _accept(data, move)
    return data.tried_value
