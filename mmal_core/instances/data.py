"""An instance's `data`: numbers, lists and matrices that only a user's own code reads."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from mmal_core.common.limits import MAGNITUDE
from mmal_core.common.validation import UnquotedScalar, parse_scalars

_MOST_DIMENSIONS = 4


def _parse_number(value: Any, place: str) -> int | float:
    number = parse_scalars(UnquotedScalar(value)) if isinstance(value, str) else value
    if not isinstance(number, int | float) or not abs(number) <= MAGNITUDE:
        raise ValueError(f"{place}: should be a number from {-MAGNITUDE:g} to {MAGNITUDE:g} (got {str(value)[:60]!r})")
    return float(number) if isinstance(number, float) else int(number)


def _parse_entry(value: Any, place: str, depth: int = 0) -> tuple[Any, tuple[int, ...]]:
    """Return the value as nested tuples, and its shape."""
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if not isinstance(value, list | tuple):
        return _parse_number(value, place), ()
    if depth == _MOST_DIMENSIONS:
        raise ValueError(f"{place}: lists may be nested {_MOST_DIMENSIONS} deep")
    rows = [_parse_entry(row, f"{place}[{at}]", depth + 1) for at, row in enumerate(value)]
    for at, (_, shape) in enumerate(rows):
        if shape != rows[0][1]:
            raise ValueError(
                f"{place}[{at}]: is {_describe_shape(shape)}, but {place}[0] is {_describe_shape(rows[0][1])}"
            )
    return tuple(row for row, _ in rows), (len(rows), *(rows[0][1] if rows else ()))


def _describe_shape(shape: tuple[int, ...]) -> str:
    return f"a list of {' × '.join(map(str, shape))}" if shape else "one number"


def _check_data(data: Any) -> dict[str, Any] | None:
    """Check the entries and sort them by name, so that their order is no part of a job's key."""
    if data is None:
        return None
    if not isinstance(data, Mapping) or not all(isinstance(name, str) and name.strip() for name in data):
        raise ValueError("should be a map from names to numbers, lists or matrices")
    return {str(name): _parse_entry(data[name], name[:200])[0] for name in sorted(data)} or None


Data = Annotated[dict[str, Any] | None, BeforeValidator(_check_data)]
