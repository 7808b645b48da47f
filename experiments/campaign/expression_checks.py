"""Type checks of conditions and bounds. Without them, a mistaken condition would silently be false."""

from collections.abc import Iterator
from typing import Any

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.expression import ARITHMETIC, Expression, evaluate_tree
from mmal_core.common.r_values import R_BOOLEANS, parse_r_number, r_as_character
from mmal_core.common.space import Space
from mmal_core.common.syntax import COMPARISONS, INACTIVE, Node
from mmal_core.common.values import format_value, is_number, is_one_of

NUMBER, BOOLEAN, _TEXT, _LIST = "a number", "true or false", "text", "a list"
_RESULT_KINDS = {"as.character()": _TEXT, "is.na()": BOOLEAN, "list": _LIST, ":": _LIST}


def _kind(value: Any) -> str:
    if isinstance(value, bool) or value is INACTIVE:
        return BOOLEAN
    if is_number(value):
        return NUMBER
    if isinstance(value, str):
        return _TEXT
    return "null" if value is None else _LIST


def _describe(node: Node) -> str:
    return {"name": str(node.content), "value": repr(node.content)}.get(node.kind, "a part of it")


class _TypeChecker:
    def __init__(self, space: Space, in_r: bool) -> None:
        self._space, self._in_r = space, in_r
        self.warnings: list[str] = []

    def _choices(self, node: Node) -> tuple[Any, ...]:
        return self._space[node.content].choices if node.kind == "name" and node.content in self._space else ()

    def require(self, node: Node, wanted: str) -> None:
        kinds = self._kinds(node)
        has_boolean_choice = wanted == BOOLEAN and any(choice in R_BOOLEANS for choice in self._choices(node))
        if self._in_r and (has_boolean_choice or kinds & {NUMBER, BOOLEAN}):
            kinds |= {NUMBER, BOOLEAN}  # R converts between the two
        if wanted not in kinds:
            needs_conversion = self._in_r and wanted == NUMBER and _TEXT in kinds
            hint = " Choices are text in irace: use as.numeric()." if needs_conversion else ""
            raise InputError(f"needs {wanted} where {_describe(node)} is {' or '.join(sorted(kinds))}.{hint}")

    def _kinds(self, node: Node) -> set[str]:
        if node.kind == "value":
            return {_kind(node.content)}
        if node.kind == "name":
            return self._parameter_kinds(node.content)
        if node.kind in ("and", "or", "not"):
            for operand in node.operands:
                self.require(operand, BOOLEAN)
            return {BOOLEAN}
        if node.kind in ("in", *COMPARISONS):
            self._check_comparison(node)
            return {BOOLEAN}
        for operand in node.operands:
            if node.kind in (*ARITHMETIC, ":"):
                self.require(operand, NUMBER)
            elif node.kind == "list":
                self._kinds(operand)
            else:
                self._scalar_kinds(operand)
        return {_RESULT_KINDS.get(node.kind, NUMBER)}

    def _parameter_kinds(self, name: str) -> set[str]:
        space = self._space
        if name in space:
            return set(map(_kind, space[name].choices)) or {NUMBER}
        if name in space.constants:
            return {_kind(space.constants[name])}
        is_choice = any(is_one_of(name, item.choices) for item in space.values())
        hint = f"Put a choice in quotes: '{name}'." if is_choice else did_you_mean(name, [*space, *space.constants])
        raise InputError(f"names {name[:60]!r}, which is no parameter. {hint}")

    def _scalar_kinds(self, node: Node) -> set[str]:
        kinds = self._kinds(node)
        if self._in_r and kinds & {_LIST, "null"}:
            raise InputError(f"needs one value where it has {min(kinds)}. For several, use %in%.")
        return kinds

    def _check_comparison(self, node: Node) -> None:
        left, right = node.operands
        if node.kind == "in":
            self._scalar_kinds(left)
            if self._in_r:
                self._kinds(right)
            else:
                self.require(right, _LIST)
            pairs = [(left, item) for item in (right.operands if right.kind == "list" else [right])]
        else:
            kinds = self._scalar_kinds(left) & self._scalar_kinds(right)
            if not self._in_r and node.kind not in ("==", "!="):
                self._check_order(left, right, NUMBER in kinds)
                return
            if not self._in_r and not kinds and not any(map(self._choices, node.operands)):
                raise InputError(f"compares {_describe(left)} with {_describe(right)}, which can never be equal.")
            pairs = [(left, right), (right, left)]
        for name, value in pairs:
            if self._choices(name) and value.kind == "value":
                self._check_choice(node, name.content, value.content)

    def _check_order(self, left: Node, right: Node, numbers: bool) -> None:
        if numbers:
            return
        for one, other in ((left, right), (right, left)):
            if one.kind == "name" and (name := one.content) in self._space.orders:
                values = [other.content] if other.kind == "value" else self._choices(other)
                if values and all(is_one_of(value, self._choices(one)) for value in values):
                    return
                raise InputError(f"compares {name} with what is none of its choices: {self._space[name]}.")
        raise InputError(
            f"asks which of {_describe(left)} and {_describe(right)} is less. "
            "That takes numbers, or choices with `ordered: true`."
        )

    def _check_choice(self, node: Node, name: str, value: Any) -> None:
        dimension = self._space[name]
        if not self._in_r:
            if not dimension.holds(value):
                text = format_value(value)
                raise InputError(f"compares {name} with {text}, which is none of its choices: {dimension}.")
        elif value is INACTIVE or value is None:
            return
        elif node.kind not in ("in", "==", "!="):
            self.warnings += self._alphabetical_order_warning(node, name, value)
        elif (text := r_as_character(value)) not in dimension.choices:
            self.warnings.append(f"compares {name} with the text {text!r}, which is none of its choices")

    def _alphabetical_order_warning(self, node: Node, name: str, value: Any) -> Iterator[str]:
        """Warn if comparing choices as text gives another answer than their numbers, or their order, would."""
        choices, text = self._space[name].choices, r_as_character(value)
        ranks = {choice: parse_r_number(choice) for choice in (*choices, text)}
        if None in ranks.values():
            ranks = {choice: rank for rank, choice in enumerate(choices)}
        sides = tuple(side if side.kind == "name" else Node("value", content=ranks.get(text)) for side in node.operands)
        if text not in ranks or any(
            evaluate_tree(node, {name: choice}, "r")
            != evaluate_tree(Node(node.kind, sides), {name: ranks[choice]}, "r")
            for choice in choices
        ):
            yield f"puts the choices of {name} in the order of the alphabet, since they are text"


def check_expression(expression: Expression, wanted: str, space: Space, place: str) -> list[str]:
    """Raise an InputError unless the expression is of the `wanted` kind, and return any warnings."""
    check = _TypeChecker(space, expression.language == "r")
    try:
        check.require(expression.tree, wanted)
    except InputError as error:
        raise InputError(f"{place}: {expression} {error}") from None
    return [f"{place}: {expression} {text}. irace reads it in the same way." for text in dict.fromkeys(check.warnings)]
