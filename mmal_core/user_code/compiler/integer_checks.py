"""Stops a user's compiled code where integers would differ from Python's: Numba wraps round, and 2 ** -1 is 0."""

import operator
from typing import Any

import numba
from numba.core import cgutils, types

from mmal_core.user_code.compiler.tracebacks import LowerWithTracebacks

_WITH_OVERFLOW = {
    operator.add: "sadd_with_overflow",
    operator.sub: "ssub_with_overflow",
    operator.mul: "smul_with_overflow",
}
_TOO_LARGE = "a whole number outgrows the 64 bits of compiled code. Use a float, as in 10.0 ** n"
_NEGATIVE_POWER = "compiled code cannot raise a whole number to a negative power. Use a float, as in 2.0 ** -n"
_SMALL_LITERAL = 1024


class IntegerError(ArithmeticError):
    """An operation on integers has a result in Python, but not in 64 bits."""


def _operation(lower: Any, expression: Any) -> tuple[Any, list[Any]]:
    if expression.op == "binop":
        return expression.fn, [expression.lhs, expression.rhs]
    if expression.op == "inplace_binop":
        return expression.immutable_fn, [expression.lhs, expression.rhs]
    if expression.op == "call" and getattr(lower.typeof(expression.func.name), "typing_key", None) is pow:
        return operator.pow, list(expression.args)
    return None, []


def _is_checked(kind: Any) -> bool:
    return isinstance(kind, types.Integer) and kind != numba.uint64  # hashes use uint64, which wraps in Python too


def _is_small_literal(kind: Any) -> bool:
    """Tell whether it is a counter's step. Counting never overflows, and a check would prevent vectorising."""
    return isinstance(kind, types.IntegerLiteral) and abs(kind.literal_value) <= _SMALL_LITERAL


def _power_overflows(base: int, exponent: int) -> bool:
    return bool(abs(float(base)) ** exponent >= 2.0**63)


def _shift_overflows(number: int, bits: int) -> bool:
    return number != 0 and (bits > 63 or (number << bits) >> bits != number)


class LowerWithIntegerChecks(LowerWithTracebacks):
    def lower_expr(self, kind: Any, expression: Any) -> Any:
        operation, operands = _operation(self, expression)
        kinds = [self.typeof(operand.name) for operand in operands]
        counts = operation in (operator.add, operator.sub) and any(map(_is_small_literal, kinds))
        if len(kinds) == 2 and all(map(_is_checked, kinds)) and not counts:
            self._check(operation, *map(self._as_int64, operands))
        return super().lower_expr(kind, expression)

    def _as_int64(self, operand: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(operand.name), self.typeof(operand.name), numba.int64)

    def _check(self, operation: Any, left: Any, right: Any) -> None:
        builder = self.builder
        if operation in _WITH_OVERFLOW:
            answer = getattr(builder, _WITH_OVERFLOW[operation])(left, right)
            self._raise_if(builder.extract_value(answer, 1), _TOO_LARGE)
        if operation is operator.pow:
            self._raise_if(cgutils.is_neg_int(builder, right), _NEGATIVE_POWER)
        if overflows := {operator.pow: _power_overflows, operator.lshift: _shift_overflows}.get(operation):
            signature = numba.boolean(numba.int64, numba.int64)
            self._raise_if(self.context.compile_internal(builder, overflows, signature, [left, right]), _TOO_LARGE)

    def _raise_if(self, condition: Any, message: str) -> None:
        with self.builder.if_then(condition, likely=False):
            self.context.call_conv.return_user_exc(self.builder, IntegerError, (message,))
