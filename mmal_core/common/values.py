"""The values of parameters. Python takes 1 for true and 0 for false, and mmal does not."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from mmal_core.common.validation import Plain, literal


def same(one: Any, other: Any) -> bool:
    """1 and 1.0 are the same; 1, true and "1" are three values."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    return isinstance(one, bool) == isinstance(other, bool) and bool(one == other)


def position(value: Any, values: Iterable[Any]) -> int | None:
    return next((at for at, other in enumerate(values) if same(value, other)), None)


def is_among(value: Any, values: Iterable[Any]) -> bool:
    return position(value, values) is not None


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def needs_quotes(value: Any) -> bool:
    """Whether it is text that would be read as a number, as true or false, or as null."""
    return isinstance(value, str) and not isinstance(literal(Plain(value)), str)


def as_word(value: Any) -> str:
    """As a program gets it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def told_apart(value: Any, choices: Iterable[Any]) -> Any:
    """Text in quotes, if it looks like a choice of another kind. Any other value stays."""
    mixed = needs_quotes(value) and not all(isinstance(choice, str) for choice in choices)
    return json.dumps(value, ensure_ascii=False) if mixed else value


def as_text(value: Any, choices: Iterable[Any] = (None,)) -> str:
    """As a campaign file or `--param` takes it. Among choices that are all text, none needs quotes."""
    return as_word(told_apart(value, choices))
