"""Budgets and parameters that grow with the size of the instance."""

import re
from collections.abc import Mapping
from typing import Any, Literal, get_args

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.expression import Expression
from mmal_core.common.validation import Flag, Positive, StrictModel, validate_input
from mmal_core.common.values import is_number, needs_quotes

SizeName = Literal["units", "models", "stations"]
SIZE_NAMES: tuple[str, ...] = get_args(SizeName)
Sizes = Mapping[str, int]
"""An instance has a count for each of `SIZE_NAMES`. That of the stations may be 0."""
_PRODUCT = re.compile(rf"(round\()? *([0-9.][0-9.eE+-]*) *\* *({'|'.join(SIZE_NAMES)}) *(?(1)\))")


def is_formula(value: Any) -> bool:
    return isinstance(value, str) and not needs_quotes(value)


def check_formula(text: str) -> str:
    """Return the text of an expression that names only sizes."""
    expression = Expression(text.strip())
    if unknown := [name for name in expression.names if name not in SIZE_NAMES]:
        hint = did_you_mean(unknown[0], SIZE_NAMES)
        raise InputError(f"should be a number, or an expression of sizes, and {unknown[0][:60]!r} is none. {hint}")
    return expression.text


def size_of(name: str, sizes: Sizes) -> int:
    if not sizes.get(name):
        raise InputError(f"the instance has no {name}")
    return sizes[name]


def formula_value(text: str, sizes: Sizes) -> float:
    expression = Expression(text)
    value = expression.value({name: size_of(name, sizes) for name in expression.names})
    if not (is_number(value) and 0 < value < float("inf")):
        raise InputError(f"{expression} gives no number above 0")
    return float(f"{value:.12g}")


class PerSize(StrictModel):
    """A parameter's value is a factor times this size."""

    per: SizeName
    integer: Flag = False

    def text(self, factor: float) -> str:
        """Return the value as tuned.yaml and `--param` have it."""
        product = f"{str(factor).removesuffix('.0')} * {self.per}"
        return f"round({product})" if self.integer else product


def with_sizes(setting: Mapping[str, Any], per: Mapping[str, PerSize]) -> dict[str, Any]:
    """Put values such as `0.5 * units` in place of the factors. A parameter without a factor is left out."""
    return {
        name: per[name].text(value) if name in per else value
        for name, value in setting.items()
        if value is not None or name not in per
    }


class _StatedFactor(PerSize):
    value: Positive


def parse_per_size(value: Any) -> tuple[float, PerSize] | None:
    """Split `0.5 * units`, `round(0.5 * units)` or `{value: 0.5, per: units}`. Any other value gives None."""
    if isinstance(value, str) and (match := _PRODUCT.fullmatch(value)):
        value = {"value": match[2], "per": match[3], "integer": bool(match[1])}
    if not isinstance(value, Mapping) or "per" not in value:
        return None
    stated = validate_input(_StatedFactor, value, "")
    return stated.value, PerSize(per=stated.per, integer=stated.integer)


def value_at_size(value: Any, sizes: Sizes) -> Any:
    """Return the number for a value that is given per size, and any other value unchanged."""
    if (parts := parse_per_size(value)) is None:
        return value
    product = float(f"{parts[0] * size_of(parts[1].per, sizes):.12g}")
    return round(product) if parts[1].integer else product
