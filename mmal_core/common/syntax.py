"""From the text of an expression to its tree. Campaign files write `a and not b`, and irace's files R's `a & !b`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mmal_core.common.errors import InputError

Language = Literal["plain", "r"]
_DEEPEST = 100
_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|\#[^\n]*)
    |(?P<number>(?:0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?(?![\w.]))
    |(?P<name>[\w.]+|`[^`\n]+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<sign>%in%|%%|%/%|<<-|<-|[<>=!]=|&&|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'", " ": " "}
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


class _Inactive:
    def __repr__(self) -> str:
        return "NA"

    def __reduce__(self) -> str:
        return "INACTIVE"


INACTIVE: Any = _Inactive()
"""The value of a parameter that does not apply, and of all that rests on it. None can be a choice."""

_CONSTANTS: dict[Language, dict[str, Any]] = {
    "plain": {"true": True, "false": False, "True": True, "False": False, "null": None},
    "r": {"TRUE": True, "FALSE": False, "NA": INACTIVE, "NULL": None, "Inf": float("inf")},
}
_OR, _AND, _NOT, _COMPARING, _ADDING, _MULTIPLYING, _SPECIAL, _RANGE, _SIGN, _POWER = range(1, 11)
_BOTH = {"|": ("or", _OR), "||": ("or", _OR), "&": ("and", _AND), "&&": ("and", _AND), "^": ("^", _POWER)}
_BOTH |= {sign: (sign, _COMPARING) for sign in COMPARISONS}
_BOTH |= {"+": ("+", _ADDING), "-": ("-", _ADDING), "*": ("*", _MULTIPLYING), "/": ("/", _MULTIPLYING)}
_BOTH |= {"%in%": ("in", _SPECIAL), "%%": ("%", _SPECIAL), "%/%": ("//", _SPECIAL)}
_WORDS = {"or": ("or", _OR), "and": ("and", _AND), "in": ("in", _COMPARING), "not": ("not in", _COMPARING)}
_INFIX = {"plain": _BOTH | _WORDS | {"%": ("%", _MULTIPLYING)}, "r": _BOTH | {":": (":", _RANGE)}}


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    line: int
    start: int


@dataclass(frozen=True)
class Node:
    """A `value`, a `name`, a `list`, an operator or a function, with its operands."""

    kind: str
    operands: tuple["Node", ...] = ()
    content: Any = None
    depth: int = 0

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()


def tokens(text: str) -> list[Token]:
    """Any text has them. A line's end is one too."""
    found, line = [], 1
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "skip":
            found.append(Token(str(match.lastgroup), match[0], line, match.start()))
        line += match[0].count("\n")
    return found


def _node(kind: str, *operands: Node) -> Node:
    if kind in ("and", "or") and operands[0].kind == kind:  # a long chain stays flat
        operands = operands[0].operands + operands[1:]
    if (depth := 1 + max((operand.depth for operand in operands), default=0)) > _DEEPEST:
        raise InputError(f"is nested more than {_DEEPEST} levels deep")
    return Node(kind, operands, depth=depth)


def _number(text: str) -> float:
    digits = text.removesuffix("L")
    if len(digits) > 300:
        raise InputError(f"the number {digits[:20]}... is too long")
    return int(digits, 16) if digits[:2] in ("0x", "0X") else int(digits) if digits.isdigit() else float(digits)


def _unescaped(match: re.Match[str]) -> str:
    if match[1] not in _ESCAPES:
        raise InputError(f"{match[0]} means nothing between quotes. Write a backslash twice.")
    return _ESCAPES[match[1]]


class _Parser:
    def __init__(self, given: list[Token], language: Language) -> None:
        self._left = [token for token in reversed(given) if token.text != "\n"]
        self._language, self._depth = language, 0

    def _next_is(self, *texts: str) -> bool:
        return bool(self._left) and self._left[-1].text in texts

    def _expect(self, text: str) -> None:
        if not self._next_is(text):
            raise self._unexpected(f"{text!r}")
        self._left.pop()

    def _unexpected(self, wanted: str) -> InputError:
        if not self._left:
            return InputError(f"ends where {wanted} should follow")
        text = self._left[-1].text
        hints = {"=": " Compare with ==.", "<-": " Write < - with a space.", '"': " It is not closed."}
        return InputError(f"has {text[:40]!r} where {wanted} should follow.{hints.get(text, '')}".removesuffix("."))

    def whole(self) -> Node:
        tree = self._expression(_OR)
        if self._left:
            raise self._unexpected("an operator")
        return tree

    def _expression(self, weakest: int) -> Node:
        self._depth += 1
        if self._depth > _DEEPEST:
            raise InputError(f"is nested more than {_DEEPEST} levels deep")
        tree, compared = self._operand(), False
        while self._left and (infix := _INFIX[self._language].get(self._left[-1].text)) and infix[1] >= weakest:
            (kind, strength), _ = infix, self._left.pop()
            if compared and strength == _COMPARING:
                raise InputError("has two comparisons in a row. Write each on its own, and join them.")
            compared = strength == _COMPARING
            if kind == "not in":
                self._expect("in")
            right = self._expression(_SIGN if kind == "^" else strength + 1)
            tree = _node("not", _node("in", tree, right)) if kind == "not in" else _node(kind, tree, right)
        self._depth -= 1
        return tree

    def _items(self, closing: str) -> list[Node]:
        items = []
        while not self._next_is(closing):
            items.append(self._expression(_OR))
            if not self._next_is(closing):
                if not self._next_is(","):
                    raise self._unexpected(f"',' or {closing!r}")
                self._left.pop()
        self._left.pop()
        return items

    def _operand(self) -> Node:
        plain = self._language == "plain"
        if not self._left or (self._left[-1].kind == "sign" and not self._next_is(*"!-+(", *"[" * plain)):
            raise self._unexpected("a name or a value")
        token = self._left.pop()
        if token.text == "!" or (plain and token.text == "not"):
            return _node("not", self._expression(_NOT))
        if token.text in ("-", "+"):
            operand = self._expression(_SIGN)
            if operand.kind == "value" and type(operand.content) in (int, float):
                return Node("value", content=-operand.content if token.text == "-" else operand.content)
            return _node(token.text, Node("value", content=0), operand)
        if token.text == "(":
            inner = self._expression(_OR)
            self._expect(")")
            return inner
        if token.text == "[":
            return _node("list", *self._items("]"))
        if token.kind == "number":
            return Node("value", content=_number(token.text))
        if token.kind == "text":
            return Node("value", content=re.sub(r"\\(.)", _unescaped, token.text[1:-1], flags=re.DOTALL))
        if token.text in _CONSTANTS[self._language]:
            return Node("value", content=_CONSTANTS[self._language][token.text])
        if self._next_is("("):
            self._left.pop()
            return _node("list" if token.text == "c" else f"{token.text}()", *self._items(")"))
        return Node("name", content=token.text.strip("`"))


def parsed(given: list[Token], language: Language) -> Node:
    """Raises an InputError whose words follow the expression."""
    return _Parser(given, language).whole()
