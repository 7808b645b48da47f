"""The evaluation of conditions and bounds. Their trees are interpreted here, and never run as code."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.r_values import R_BOOLEANS, parse_r_number, r_as_character
from mmal_core.common.syntax import COMPARISONS, INACTIVE, Language, Node, parse_tokens, tokenize
from mmal_core.common.values import find_index, is_number, is_one_of, same_value

Orders = Mapping[str, Sequence[Any]]
"""This maps each ordered parameter to its choices."""

_MAX_RANGE_LENGTH = 100_000
ARITHMETIC: dict[str, Callable[..., Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow},
    **{"%": operator.mod, "//": operator.floordiv},
    "min()": lambda *numbers: min(numbers),
    "max()": lambda *numbers: max(numbers),
    "round()": lambda number, digits=0: round(number, int(digits)),
    **{"floor()": math.floor, "ceiling()": math.ceil, "trunc()": math.trunc, "abs()": abs},
    **{"sqrt()": math.sqrt, "log()": math.log, "exp()": math.exp},
}
_R_CONVERSIONS = ("as.numeric()", "as.integer()", "as.character()", "is.na()")
_MAX_OPERANDS = {"min()": math.inf, "max()": math.inf, "round()": 2, "log()": 2}


def _convert(function: str, value: Any) -> Any:
    if function == "is.na()":
        return value is INACTIVE
    if value is INACTIVE:
        return INACTIVE
    if function == "as.character()":
        return r_as_character(value)
    number = parse_r_number(value) if isinstance(value, str) else float(value)
    if number is None:
        return INACTIVE
    return math.trunc(number) if function == "as.integer()" and math.isfinite(number) else number


def _compute(function: str, numbers: list[Any]) -> Any:
    if not all(isinstance(number, int | float) for number in numbers):
        return INACTIVE
    try:
        return ARITHMETIC[function](*map(float, numbers))
    except (ArithmeticError, ValueError):
        return math.nan


def _range(first: Any, last: Any) -> list[Any]:
    if not (is_number(first) and is_number(last) and abs(last - first) < _MAX_RANGE_LENGTH):
        return []
    return [first + math.copysign(step, last - first) for step in range(int(abs(last - first)) + 1)]


@dataclass(frozen=True)
class _Evaluator:
    """Three-valued logic: what depends on an inactive parameter is unknown, unless an `and` or `or` settles it."""

    values: Mapping[str, Any]
    orders: Orders
    in_r: bool

    def truth(self, node: Node) -> bool | None:
        value = self.value(node)
        if isinstance(value, str) and self.in_r:
            return R_BOOLEANS.get(value)
        return bool(value) if isinstance(value, int | float) and not math.isnan(value) else None

    def value(self, node: Node) -> Any:
        if node.kind == "value":
            return node.content
        if node.kind == "name":
            return self.values.get(node.content, INACTIVE)
        if node.kind in ("and", "or", "not"):
            truths = list(map(self.truth, node.operands))
            if node.kind == "or" and True in truths:
                return True
            if node.kind == "and" and False in truths:
                return False
            if None in truths:
                return INACTIVE
            return not truths[0] if node.kind == "not" else node.kind == "and"
        operands = list(map(self.value, node.operands))
        if node.kind == "list":
            return [x for item in operands for x in (item if self.in_r and isinstance(item, list) else [item])]
        if node.kind == ":":
            return _range(*operands)
        if node.kind == "in":
            return self._contains(*operands)
        if node.kind in COMPARISONS:
            return self._compare(node, *operands)
        return _convert(node.kind, *operands) if node.kind in _R_CONVERSIONS else _compute(node.kind, operands)

    def _contains(self, value: Any, items: Any) -> Any:
        if not self.in_r:
            return INACTIVE if value is INACTIVE or not isinstance(items, list) else is_one_of(value, items)
        items = items if isinstance(items, list) else [items]
        if value is INACTIVE:  # R's %in% is never NA
            return INACTIVE in items
        known = [item for item in items if item is not INACTIVE]
        as_texts = any(isinstance(item, str) for item in (value, *known))
        return r_as_character(value) in map(r_as_character, known) if as_texts else value in known

    def _compare(self, node: Node, left: Any, right: Any) -> Any:
        compare = COMPARISONS[node.kind]
        if any(side is INACTIVE or side != side for side in (left, right)):  # only NaN differs from itself
            return INACTIVE
        if self.in_r and (isinstance(left, str) or isinstance(right, str)):
            return compare(r_as_character(left), r_as_character(right))
        if self.in_r or (is_number(left) and is_number(right)):
            return compare(left, right)
        if node.kind in ("==", "!="):
            return compare(same_value(left, right), True)
        names = (side.content for side in node.operands if side.kind == "name")
        order = next((self.orders[name] for name in names if name in self.orders), ())
        first, second = find_index(left, order), find_index(right, order)
        return INACTIVE if first is None or second is None else compare(first, second)


def _check_calls(tree: Node, language: Language) -> None:
    known = [name for name in ARITHMETIC if name.endswith("()")]
    if language == "r":
        known += _R_CONVERSIONS
    for call in (node for node in tree.walk() if node.kind.endswith("()")):
        if call.kind not in known:
            raise InputError(f"calls {call.kind[:60]}, which mmal does not compute. {did_you_mean(call.kind, known)}")
        if not 1 <= len(call.operands) <= _MAX_OPERANDS.get(call.kind, 1):
            raise InputError(f"gives {call.kind} {len(call.operands)} values")


def evaluate_tree(tree: Node, values: Mapping[str, Any], language: Language) -> Any:
    return _Evaluator(values, {}, language == "r").value(tree)


@dataclass(frozen=True)
class Expression:
    text: str
    language: Language = "plain"
    tree: Node = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        try:
            object.__setattr__(self, "tree", parse_tokens(tokenize(self.text), self.language))
            _check_calls(self.tree, self.language)
        except InputError as error:
            raise InputError(f"{self} {error}") from None

    def __str__(self) -> str:
        return f"`{self.text if len(self.text) <= 200 else self.text[:200] + '...'}`"

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.content for node in self.tree.walk() if node.kind == "name"))

    def holds(self, values: Mapping[str, Any], orders: Orders) -> bool:
        """Return whether the condition is true. A name without a value counts as inactive."""
        return _Evaluator(values, orders, self.language == "r").truth(self.tree) is True

    def value(self, values: Mapping[str, Any]) -> Any:
        return evaluate_tree(self.tree, values, self.language)

    def stored(self) -> str | dict[str, str]:
        return self.text if self.language == "plain" else {"r": self.text}

    @classmethod
    def from_stored(cls, stored: str | Mapping[str, str]) -> Self:
        return cls(stored) if isinstance(stored, str) else cls(stored["r"], "r")
