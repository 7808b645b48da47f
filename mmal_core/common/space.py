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
"""Values for an algorithm's parameters."""
_SLACK = 1e-9  # of the last decimal: 0.1 + 0.2 is a bound of 0.3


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
    digits: int | None = None
    """The decimals of a real."""
    condition: StoredExpression | None = None
    """In place of `when`."""
    bounds: tuple[StoredExpression, StoredExpression] | None = None
    """In place of `low` and `high`, if they depend on other parameters."""

    @property
    def needs(self) -> list[str]:
        """The parameters that must be known before this one."""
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
        """To a whole number, to its decimals, or to about four digits of the range, so that a setting reads well."""
        if self.integer:
            return round(value)
        if self.digits is not None:
            return float(min(max(round(value, self.digits), self.low), self.high)) + 0.0
        digits = 4 + int(math.log10(max(1.0, abs(self.high) / (self.high - self.low or 1))))
        return float(min(max(float(f"{value:.{digits}g}"), self.low), self.high))

    def within(self, low: float, high: float) -> Self:
        """With these values of its `bounds`."""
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
class Breach:
    """Why a setting may not run."""

    words: str
    names: tuple[str, ...]
    """The parameters that have a part in it."""


@dataclass(frozen=True)
class Space(Mapping[str, Dimension]):
    """Each dimension stands after those that it needs. A point has a value for each one that applies."""

    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    forbidden: tuple[Expression, ...] = ()
    constants: Setting = field(default_factory=dict)
    """The parameters that are not tuned, which an expression may name all the same."""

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
        """Whether some points may not run."""
        return bool(self.forbidden) or any(item.bounds for item in self.values())

    def _known(self, point: Setting) -> Setting:
        return self.constants | point if self.constants else point

    def at(self, name: str, point: Setting) -> Dimension | None:
        """With its bounds at this point, which has those before it. None if it does not apply there."""
        item = self.dimensions[name]
        if not all(other in point and is_one_of(point[other], values) for other, values in item.when.items()):
            return None
        if item.condition and not item.condition.holds(self._known(point), self.orders):
            return None
        if not item.bounds:
            return item
        low, high = (bound.value(self._known(point)) for bound in item.bounds)
        return item.within(low, high) if low is not INACTIVE and high is not INACTIVE else None

    def active(self, setting: Setting) -> Setting:
        """Its values for the dimensions that apply, within their ranges or not."""
        point: Setting = {}
        for name in self:
            if name in setting and self.at(name, point):
                point[name] = setting[name]
        return point

    def forbids(self, rule: Expression, point: Setting) -> bool:
        return rule.holds(self._known(point), self.orders)

    def breach(self, point: Setting) -> Breach | None:
        """A default may lie outside a plain range, so only bounds that depend on others count here."""
        for name, value in point.items():
            item = self.dimensions[name]
            if item.bounds and value is not None and (there := self.at(name, point)) and not there.holds(value):
                return Breach(f"{name} must lie from {item}", (name, *item.needs))
        rule = next((rule for rule in self.forbidden if self.forbids(rule, point)), None)
        return Breach(f"{rule} is forbidden", rule.names) if rule else None


def between(low: float, high: float, log: bool = False) -> Dimension:
    return Dimension(low, high, log, integer=isinstance(low, int) and isinstance(high, int))


def among(*choices: Any) -> Dimension:
    return Dimension(choices=choices)
