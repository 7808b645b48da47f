"""Comparison and formatting of parameter values. Unlike Python, mmal does not take 1 for true or 0 for false."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from mmal_core.common.validation import UnquotedScalar, parse_scalars


def same_value(one: Any, other: Any) -> bool:
    """Compare two values, so that 1 equals 1.0, while 1, true and "1" all differ."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(same_value, one, other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same_value(one[key], other[key]) for key in one)
    return isinstance(one, bool) == isinstance(other, bool) and bool(one == other)


def find_index(value: Any, values: Iterable[Any]) -> int | None:
    return next((index for index, other in enumerate(values) if same_value(value, other)), None)


def is_one_of(value: Any, values: Iterable[Any]) -> bool:
    return find_index(value, values) is not None


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def needs_quotes(value: Any) -> bool:
    """Return whether the value is text that would be read as a number, a boolean or null."""
    return isinstance(value, str) and not isinstance(parse_scalars(UnquotedScalar(value)), str)


def format_argument(value: Any) -> str:
    """Format a value as a command-line argument for a program."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def quote_if_ambiguous(value: Any, choices: Iterable[Any]) -> Any:
    """Quote text that could be mistaken for a choice of another type. Return any other value unchanged."""
    mixed = needs_quotes(value) and not all(isinstance(choice, str) for choice in choices)
    return json.dumps(value, ensure_ascii=False) if mixed else value


def format_value(value: Any, choices: Iterable[Any] = (None,)) -> str:
    """Format a value as a campaign file or `--param` takes it. No quotes are needed if all choices are text."""
    return format_argument(quote_if_ambiguous(value, choices))
