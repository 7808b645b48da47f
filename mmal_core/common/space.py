"""The values over which parameters are tuned, and the rules between them."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import PlainSerializer, PlainValidator

from mmal_core.common.expression import Expression, Orders
from mmal_core.common.syntax import INACTIVE
from mmal_core.common.values import find_index, format_value, is_number, is_one_of

Setting = dict[str, Any]
"""A setting has values for an algorithm's parameters."""
_SLACK = 1e-9  # in units of the last decimal, so that a bound of 0.1 + 0.2 counts as 0.3


def _as_expression(value: Any) -> Expression:
    return value if isinstance(value, Expression) else Expression.from_stored(value)


StoredExpression = Annotated[Expression, PlainValidator(_as_expression), PlainSerializer(Expression.stored)]
"""Pydantic reads and writes such an expression as its text."""


@dataclass(frozen=True)
class Dimension:
    """A range, or a list of `choices`. With `when`, it applies only while those parameters have those values."""

    low: int | float = 0.0
    high: int | float = 0.0
    log: bool = False
    integer: bool = False
    choices: tuple[Any, ...] = ()
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict, hash=False)
    ordered: bool = False
    digits: int | None = None  # the decimals of a real number
    condition: StoredExpression | None = None  # replaces `when`
    bounds: tuple[StoredExpression, StoredExpression] | None = (
        None  # replace `low` and `high` if those depend on others
    )

    @property
    def needs(self) -> list[str]:
        """Return the parameters that must be known before this one."""
        expressions = [*(self.bounds or ()), *filter(None, [self.condition])]
        return list(dict.fromkeys([*self.when, *(name for item in expressions for name in item.names)]))

    @property
    def unordered(self) -> bool:
        return bool(self.choices) and not self.ordered

    @property
    def empty(self) -> bool:
        return not self.choices and (self.low > self.high or (self.log and self.low <= 0))

    def holds(self, value: Any) -> bool:
        if self.choices:
            return is_one_of(value, self.choices)
        return is_number(value) and self.low <= value <= self.high and not self.empty

    def position(self, choice: Any) -> int:
        found = find_index(choice, self.choices)
        assert found is not None
        return found

    def rounded(self, value: float) -> float:
        """Round to a whole number, to its decimals, or to about four digits of the range, so that it reads well."""
        if self.integer:
            return round(value)
        if self.digits is not None:
            return float(min(max(round(value, self.digits), self.low), self.high)) + 0.0
        digits = 4 + int(math.log10(max(1.0, abs(self.high) / (self.high - self.low or 1))))
        return float(min(max(float(f"{value:.{digits}g}"), self.low), self.high))

    def with_bounds(self, low: float, high: float) -> Self:
        """Return the plain range that these values of its `bounds` give."""
        scale = 1 if self.integer else 10 ** (self.digits or 0)
        if not math.isfinite(scale * (high - low)):
            low, high = 1, 0
        elif self.integer or self.digits is not None:
            low, high = math.ceil(low * scale - _SLACK) / scale, math.floor(high * scale + _SLACK) / scale
        return replace(self, low=low, high=high, bounds=None)

    def __str__(self) -> str:
        if self.choices:
            return ", ".join(format_value(choice, self.choices) for choice in self.choices)
        low, high = (bound.text for bound in self.bounds) if self.bounds else (f"{self.low:g}", f"{self.high:g}")
        return f"{low} to {high}{' (log)' if self.log else ''}"


@dataclass(frozen=True)
class Violation:
    """The reason why a setting may not run."""

    words: str
    names: tuple[str, ...]  # the parameters that are involved


@dataclass(frozen=True)
class Space(Mapping[str, Dimension]):
    """Dimensions by name, each after those that it depends on. A point has a value for each active one."""

    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    forbidden: tuple[Expression, ...] = ()
    constants: Setting = field(default_factory=dict)
    """These parameters are not tuned, but an expression may name them."""

    def __getitem__(self, name: str) -> Dimension:
        return self.dimensions[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.dimensions)

    def __len__(self) -> int:
        return len(self.dimensions)

    @cached_property
    def orders(self) -> Orders:
        return {name: item.choices for name, item in self.items() if item.ordered}

    @cached_property
    def constrained(self) -> bool:
        """Tell whether some points may not run."""
        return bool(self.forbidden) or any(item.bounds for item in self.values())

    def _with_constants(self, point: Setting) -> Setting:
        return self.constants | point if self.constants else point

    def at(self, name: str, point: Setting) -> Dimension | None:
        """Return a dimension with its bounds at a point that has the earlier ones, or None if it is inactive."""
        item = self.dimensions[name]
        if not all(other in point and is_one_of(point[other], values) for other, values in item.when.items()):
            return None
        if item.condition and not item.condition.holds(self._with_constants(point), self.orders):
            return None
        if not item.bounds:
            return item
        low, high = (bound.value(self._with_constants(point)) for bound in item.bounds)
        return item.with_bounds(low, high) if low is not INACTIVE and high is not INACTIVE else None

    def active(self, setting: Setting) -> Setting:
        """Return the setting's values for the active dimensions, whether or not they are in range."""
        point: Setting = {}
        for name in self:
            if name in setting and self.at(name, point):
                point[name] = setting[name]
        return point

    def forbids(self, rule: Expression, point: Setting) -> bool:
        return rule.holds(self._with_constants(point), self.orders)

    def violation(self, point: Setting) -> Violation | None:
        """Return why the point may not run, if so. Plain ranges are not checked, since a default may lie outside."""
        for name, value in point.items():
            item = self.dimensions[name]
            bounded = self.at(name, point) if item.bounds and value is not None else None
            if bounded and not bounded.holds(value):
                return Violation(f"{name} must lie from {item}", (name, *item.needs))
        rule = next((rule for rule in self.forbidden if self.forbids(rule, point)), None)
        return Violation(f"{rule} is forbidden", rule.names) if rule else None


def between(low: float, high: float, log: bool = False) -> Dimension:
    return Dimension(low, high, log, integer=isinstance(low, int) and isinstance(high, int))


def among(*choices: Any) -> Dimension:
    return Dimension(choices=choices)
