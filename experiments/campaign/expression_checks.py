"""Whether a condition or a bound makes sense in its space. A mistake in one would otherwise just be false."""

from collections.abc import Iterator
from typing import Any

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.expression import ARITHMETIC, Expression, evaluate_tree
from mmal_core.common.r_values import R_BOOLEANS, parse_r_number, r_as_character
from mmal_core.common.space import Space
from mmal_core.common.syntax import COMPARISONS, INACTIVE, Node
from mmal_core.common.values import format_value, is_number, is_one_of

NUMBER, TRUTH, _TEXT, _LIST = "a number", "true or false", "text", "a list"
_GIVING = {"as.character()": _TEXT, "is.na()": TRUTH, "list": _LIST, ":": _LIST}


def _kind(value: Any) -> str:
    if isinstance(value, bool) or value is INACTIVE:
        return TRUTH
    return NUMBER if is_number(value) else _TEXT if isinstance(value, str) else _LIST if value is not None else "null"


def _in_words(node: Node) -> str:
    return node.content if node.kind == "name" else repr(node.content) if node.kind == "value" else "a part of it"


class _Check:
    def __init__(self, space: Space, in_r: bool) -> None:
        self._space, self._in_r = space, in_r
        self.doubts: list[str] = []

    def _choices(self, node: Node) -> tuple[Any, ...]:
        return self._space[node.content].choices if node.kind == "name" and node.content in self._space else ()

    def require(self, node: Node, wanted: str) -> None:
        kinds = self._kinds(node)
        if self._in_r:
            truths = wanted == TRUTH and any(choice in R_BOOLEANS for choice in self._choices(node))
            kinds |= {NUMBER, TRUTH} if truths or kinds & {NUMBER, TRUTH} else set()
        if wanted not in kinds:
            hint = " Choices are text in irace: use as.numeric()." * (
                self._in_r and wanted == NUMBER and _TEXT in kinds
            )
            raise InputError(f"needs {wanted} where {_in_words(node)} is {' or '.join(sorted(kinds))}.{hint}")

    def _kinds(self, node: Node) -> set[str]:
        if node.kind == "value":
            return {_kind(node.content)}
        if node.kind == "name":
            return self._kinds_of_name(node.content)
        if node.kind in ("and", "or", "not"):
            for operand in node.operands:
                self.require(operand, TRUTH)
            return {TRUTH}
        if node.kind in ("in", *COMPARISONS):
            self._comparison(node)
            return {TRUTH}
        for operand in node.operands:
            if node.kind in (*ARITHMETIC, ":"):
                self.require(operand, NUMBER)
            elif node.kind == "list":
                self._kinds(operand)
            else:
                self._single(operand)
        return {_GIVING.get(node.kind, NUMBER)}

    def _kinds_of_name(self, name: str) -> set[str]:
        space = self._space
        if name in space:
            return set(map(_kind, space[name].choices)) or {NUMBER}
        if name in space.constants:
            return {_kind(space.constants[name])}
        is_choice = any(is_one_of(name, item.choices) for item in space.values())
        hint = f"Put a choice in quotes: '{name}'." if is_choice else did_you_mean(name, [*space, *space.constants])
        raise InputError(f"names {name[:60]!r}, which is no parameter. {hint}")

    def _single(self, node: Node) -> set[str]:
        kinds = self._kinds(node)
        if self._in_r and kinds & {_LIST, "null"}:
            raise InputError(f"needs one value where it has {min(kinds)}. For several, use %in%.")
        return kinds

    def _comparison(self, node: Node) -> None:
        left, right = node.operands
        if node.kind == "in":
            self._single(left)
            self._kinds(right) if self._in_r else self.require(right, _LIST)
            pairs = [(left, item) for item in (right.operands if right.kind == "list" else [right] * self._in_r)]
        else:
            kinds, pairs = self._single(left) & self._single(right), [(left, right), (right, left)]
            if not self._in_r and node.kind not in ("==", "!="):
                return self._order(left, right, NUMBER in kinds)
            if not self._in_r and not kinds and not any(map(self._choices, node.operands)):
                raise InputError(f"compares {_in_words(left)} with {_in_words(right)}, which can never be equal.")
        for name, value in pairs:
            if self._choices(name) and value.kind == "value":
                self._choice(node, name.content, value.content)
        return None

    def _order(self, left: Node, right: Node, numbers: bool) -> None:
        for one, other in ((left, right), (right, left)):
            if one.kind == "name" and one.content in self._space.orders and not numbers:
                rest = [other.content] if other.kind == "value" else self._choices(other)
                if rest and all(is_one_of(value, self._choices(one)) for value in rest):
                    return
                raise InputError(
                    f"compares {one.content} with what is none of its choices: {self._space[one.content]}."
                )
        if not numbers:
            raise InputError(
                f"asks which of {_in_words(left)} and {_in_words(right)} is less. "
                "That takes numbers, or choices with `ordered: true`."
            )

    def _choice(self, node: Node, name: str, value: Any) -> None:
        dimension = self._space[name]
        if not self._in_r:
            if not dimension.holds(value):
                raise InputError(
                    f"compares {name} with {format_value(value)}, which is none of its choices: {dimension}."
                )
        elif value is INACTIVE or value is None:
            return
        elif node.kind not in ("in", "==", "!="):
            self.doubts += self._by_the_alphabet(node, name, value)
        elif r_as_character(value) not in dimension.choices:
            self.doubts.append(f"compares {name} with the text {r_as_character(value)!r}, which is none of its choices")

    def _by_the_alphabet(self, node: Node, name: str, value: Any) -> Iterator[str]:
        """Where that gives another answer than the numbers, or the order of the choices, would."""
        choices, text = self._space[name].choices, r_as_character(value)
        places = {choice: parse_r_number(choice) for choice in (*choices, text)}
        if None in places.values():
            places = {choice: place for place, choice in enumerate(choices)}
        sides = tuple(
            side if side.kind == "name" else Node("value", content=places.get(text)) for side in node.operands
        )
        if text not in places or any(
            evaluate_tree(node, {name: choice}, "r")
            != evaluate_tree(Node(node.kind, sides), {name: places[choice]}, "r")
            for choice in choices
        ):
            yield f"puts the choices of {name} in the order of the alphabet, since they are text"


def checked(expression: Expression, wanted: str, space: Space, place: str) -> list[str]:
    """Returns warnings. `wanted` is NUMBER or TRUTH."""
    check = _Check(space, expression.language == "r")
    try:
        check.require(expression.tree, wanted)
    except InputError as error:
        raise InputError(f"{place}: {expression} {error}") from None
    return [f"{place}: {expression} {doubt}. irace reads it in the same way." for doubt in dict.fromkeys(check.doubts)]
