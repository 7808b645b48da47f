"""The values over which a parameter is tuned."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Setting = dict[str, Any]
"""Values for an algorithm's parameters."""


@dataclass(frozen=True)
class Dimension:
    """A range, or a list of `choices`. With `when`, it applies only while those parameters have those values."""

    low: float = 0.0
    high: float = 0.0
    log: bool = False
    integer: bool = False
    choices: tuple[Any, ...] = ()
    when: Mapping[str, tuple[Any, ...]] = field(default_factory=dict, hash=False)

    def applies(self, setting: Mapping[str, Any]) -> bool:
        return all(name in setting and setting[name] in values for name, values in self.when.items())

    def holds(self, value: Any) -> bool:
        if self.choices:
            return value in self.choices
        return isinstance(value, int | float) and self.low <= value <= self.high

    def rounded(self, value: float) -> float:
        """To a whole number, or to about four digits of the range, so that a setting reads well."""
        if self.integer:
            return round(value)
        digits = 4 + int(math.log10(max(1.0, abs(self.high) / (self.high - self.low or 1))))
        return float(min(max(float(f"{value:.{digits}g}"), self.low), self.high))

    def __str__(self) -> str:
        if self.choices:
            return ", ".join(map(str, self.choices))
        return f"{self.low:g} to {self.high:g}{' (log)' if self.log else ''}"


Space = Mapping[str, Dimension]


def between(low: float, high: float, log: bool = False) -> Dimension:
    return Dimension(low, high, log, integer=isinstance(low, int) and isinstance(high, int))


def among(*choices: Any) -> Dimension:
    return Dimension(choices=choices)
