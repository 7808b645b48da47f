"""The tokenizer and parser of expressions. Campaign files write `a and not b`, and irace's files R's `a & !b`."""

import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from mmal_core.common.errors import InputError

Language = Literal["plain", "r"]
_MAX_DEPTH = 100
_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|\#[^\n]*)
    |(?P<number>(?:0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?(?![\w.]))
    |(?P<name>[\w.]+|`[^`\n]+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<sign>%in%|%%|%/%|<<-|<-|[<>=!]=|&&|\|\||.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'", " ": " "}
COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class _Inactive:
    def __repr__(self) -> str:
        return "NA"

    def __reduce__(self) -> str:
        return "INACTIVE"


INACTIVE: Any = _Inactive()
"""An inactive parameter, and all that depends on it, has this value. None cannot serve, since it may be a choice."""

_CONSTANTS: dict[Language, dict[str, Any]] = {
    "plain": {"true": True, "false": False, "True": True, "False": False, "null": None},
    "r": {"TRUE": True, "FALSE": False, "NA": INACTIVE, "NULL": None, "Inf": float("inf")},
}
_OR, _AND, _NOT, _COMPARING, _ADDING, _MULTIPLYING, _SPECIAL, _RANGE, _SIGN, _POWER = range(1, 11)  # precedence
_SHARED = {"|": ("or", _OR), "||": ("or", _OR), "&": ("and", _AND), "&&": ("and", _AND), "^": ("^", _POWER)}
_SHARED |= {sign: (sign, _COMPARING) for sign in COMPARISONS}
_SHARED |= {"+": ("+", _ADDING), "-": ("-", _ADDING), "*": ("*", _MULTIPLYING), "/": ("/", _MULTIPLYING)}
_SHARED |= {"%in%": ("in", _SPECIAL), "%%": ("%", _SPECIAL), "%/%": ("//", _SPECIAL)}
_WORDS = {"or": ("or", _OR), "and": ("and", _AND), "in": ("in", _COMPARING), "not": ("not in", _COMPARING)}
_INFIX = {"plain": _SHARED | _WORDS | {"%": ("%", _MULTIPLYING)}, "r": _SHARED | {":": (":", _RANGE)}}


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


def tokenize(text: str) -> list[Token]:
    """Split any text into tokens, including newlines. This never fails."""
    found, line = [], 1
    for match in _TOKEN.finditer(text):
        if match.lastgroup != "skip":
            found.append(Token(str(match.lastgroup), match[0], line, match.start()))
        line += match[0].count("\n")
    return found


def _node(kind: str, *operands: Node) -> Node:
    if kind in ("and", "or") and operands[0].kind == kind:  # a long chain stays flat
        operands = operands[0].operands + operands[1:]
    if (depth := 1 + max((operand.depth for operand in operands), default=0)) > _MAX_DEPTH:
        raise InputError(f"is nested more than {_MAX_DEPTH} levels deep")
    return Node(kind, operands, depth=depth)


def _parse_number(text: str) -> float:
    digits = text.removesuffix("L")
    if len(digits) > 300:
        raise InputError(f"the number {digits[:20]}... is too long")
    if digits.startswith(("0x", "0X")):
        return int(digits, 16)
    return int(digits) if digits.isdigit() else float(digits)


def _unescape(match: re.Match[str]) -> str:
    if match[1] not in _ESCAPES:
        raise InputError(f"{match[0]} means nothing between quotes. Write a backslash twice.")
    return _ESCAPES[match[1]]


class _Parser:
    """A precedence-climbing parser."""

    def __init__(self, given: list[Token], language: Language) -> None:
        self._tokens = [token for token in reversed(given) if token.text != "\n"]
        self._language, self._infix, self._depth = language, _INFIX[language], 0

    def _next_is(self, *texts: str) -> bool:
        return bool(self._tokens) and self._tokens[-1].text in texts

    def _accept(self, text: str) -> bool:
        if found := self._next_is(text):
            self._tokens.pop()
        return found

    def _expect(self, text: str) -> None:
        if not self._accept(text):
            raise self._unexpected(repr(text))

    def _unexpected(self, expected: str) -> InputError:
        if not self._tokens:
            return InputError(f"ends where {expected} should follow")
        text = self._tokens[-1].text
        hints = {"=": " Compare with ==.", "<-": " Write < - with a space.", '"': " It is not closed."}
        return InputError(f"has {text[:40]!r} where {expected} should follow.{hints.get(text, '')}".removesuffix("."))

    def parse(self) -> Node:
        tree = self._expression(_OR)
        if self._tokens:
            raise self._unexpected("an operator")
        return tree

    def _expression(self, min_precedence: int) -> Node:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise InputError(f"is nested more than {_MAX_DEPTH} levels deep")
        tree, compared = self._operand(), False
        while self._tokens and self._tokens[-1].text in self._infix:
            kind, precedence = self._infix[self._tokens[-1].text]
            if precedence < min_precedence:
                break
            self._tokens.pop()
            if compared and precedence == _COMPARING:
                raise InputError("has two comparisons in a row. Write each on its own, and join them.")
            compared = precedence == _COMPARING
            if kind == "not in":
                self._expect("in")
            right = self._expression(_SIGN if kind == "^" else precedence + 1)
            tree = _node("not", _node("in", tree, right)) if kind == "not in" else _node(kind, tree, right)
        self._depth -= 1
        return tree

    def _items(self, closing: str) -> list[Node]:
        items = []
        while not self._accept(closing):
            items.append(self._expression(_OR))
            if not self._next_is(closing) and not self._accept(","):
                raise self._unexpected(f"',' or {closing!r}")
        return items

    def _operand(self) -> Node:
        plain = self._language == "plain"
        prefixes = "!-+([" if plain else "!-+("
        if not self._tokens or (self._tokens[-1].kind == "sign" and not self._next_is(*prefixes)):
            raise self._unexpected("a name or a value")
        token = self._tokens.pop()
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
            return Node("value", content=_parse_number(token.text))
        if token.kind == "text":
            return Node("value", content=re.sub(r"\\(.)", _unescape, token.text[1:-1], flags=re.DOTALL))
        if token.text in _CONSTANTS[self._language]:
            return Node("value", content=_CONSTANTS[self._language][token.text])
        if self._accept("("):
            return _node("list" if token.text == "c" else f"{token.text}()", *self._items(")"))
        return Node("name", content=token.text.strip("`"))


def parse_tokens(given: list[Token], language: Language) -> Node:
    """Parse tokens into a tree, or raise an InputError whose message reads on from the expression's text."""
    return _Parser(given, language).parse()
