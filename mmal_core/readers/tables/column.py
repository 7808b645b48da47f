"""A column's numbers and their unit, read leniently, so that its role can be decided."""

import math
from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mmal_core.readers.sheets.cells import Number, Typed
from mmal_core.readers.sheets.formats import format_label
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import SECONDS, is_clock_format, is_unit, split_unit, time_unit
from mmal_core.readers.tables.numbers import (
    DASHES,
    decimal_mark,
    parse_duration,
    parse_number,
    split_quantity,
    usual_decimal_mark,
)

CLOCK = "clock"
"""The unit of a cell such as 1:10, whose value is in seconds."""
LARGE = 1000
"""No order for a mixed-model line has so many units."""


def _parse_quantity(cell: str, decimal: str) -> tuple[float, str] | None:
    if cell[0].isalpha() and not cell.lower().startswith(("nan", "inf", "pt")):  # most text ends here
        return None
    if (seconds := parse_duration(cell)) is not None:
        return seconds, CLOCK
    if isinstance(cell, Typed) or not (parts := split_quantity(cell)):
        return None
    return parse_number(parts[0], decimal_mark(cell) or decimal), parts[1]


class Column:
    def __init__(self, grid: Grid, index: int, decimal: str | None = None) -> None:
        self.index, self.header, self.cells = index, grid.headers[index], grid.column(index)
        self.name, self.header_unit = split_unit(self.header)
        self.header_unit = self.header_unit or grid.units.get(index, "")
        decimal = decimal or usual_decimal_mark(grid.delimiter)
        written = dict.fromkeys(
            cell for cell in self.cells if not isinstance(cell, Number) and cell and cell not in DASHES
        )
        quantities = {cell: quantity for cell in written if (quantity := _parse_quantity(cell, decimal))}
        self.cell_units = Counter(unit for _, unit in quantities.values() if unit)
        self.texts = written.keys() - quantities.keys()
        values = (float(c) if isinstance(c, Number) else quantities.get(c, (math.nan,))[0] for c in self.cells)
        self.values: NDArray[np.float64] = np.fromiter(values, np.float64, len(self.cells))
        self.numbers = self.values[np.abs(self.values) < 1e100]
        # Mostly numbers are enough, so that a slip of the pen does not hide a station.
        text_count = sum(cell in self.texts for cell in self.cells) if self.texts else 0
        self.is_numeric = bool(quantities or len(self.numbers)) and text_count <= max(
            len(self.numbers), len(quantities)
        )

    @cached_property
    def stated_unit(self) -> str:
        """The unit of the cells that have none of their own, from their format or from the header."""
        formats = Counter(cell.number_format for cell in self.cells[:200] if isinstance(cell, Number))
        label = format_label(formats.most_common(1)[0][0]) if formats else ""
        return label if is_unit(label) else self.header_unit or label

    @property
    def unit(self) -> str:
        return self.cell_units.most_common(1)[0][0] if self.cell_units else self.stated_unit

    @property
    def time_unit(self) -> str:
        return "s" if self.unit == CLOCK else time_unit(self.unit)

    @property
    def is_duration(self) -> bool:
        return bool(self.time_unit) or is_clock_format(self.unit)

    @cached_property
    def size(self) -> float:
        """The usual value. One heavy model does not raise it, and nor do zeros lower it."""
        used = np.abs(self.numbers[self.numbers != 0])
        return float(min(used.mean(), np.median(used))) if len(used) else 0.0

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers % 1 == 0).all())

    @property
    def is_distinct(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @property
    def is_zero_padded(self) -> bool:
        return self.is_whole and any(cell[:1] == "0" != cell and cell.isdigit() for cell in set(self.cells))

    @property
    def is_consecutive(self) -> bool:
        return len(self.numbers) == len(self.cells) and bool((np.diff(self.numbers) == 1).all())

    def is_flag(self, cycle_time: float | None) -> bool:
        """Return whether it has only 0 and 1, unless the cycle time is so small that those may be times."""
        return bool(self.numbers.any() and np.isin(self.numbers, (0, 1)).all()) and (cycle_time or math.inf) > 3

    def varies_with_equal(self, other: "Column") -> bool:
        """Return whether some rows that agree in the other column differ in this one."""
        return len(set(zip(other.cells, self.cells, strict=True))) > len(set(other.cells))

    @property
    def mean(self) -> float:
        """The usual value, spread over all rows."""
        return self.size * np.count_nonzero(self.numbers) / len(self.cells)

    def is_of_size(self, cycle_time: float, tolerance: float = 1) -> bool:
        """Return whether the usual value is at least a quarter of the cycle time, and the mean at most twice it."""
        if self.size >= 0.25 / tolerance * cycle_time and self.mean <= 2 * tolerance * cycle_time:
            return True
        # A duration may come in another unit than the cycle time.
        seconds = self.size * SECONDS.get(self.time_unit, math.nan)
        return any(0.25 <= seconds / SECONDS[unit] / cycle_time <= 2 for unit in ("s", "min", "h"))

    def could_be_station(self, cycle_time: float | None) -> bool:
        if cycle_time:
            return self.is_of_size(cycle_time)
        return self.size > 0 and (self.is_duration or self.size < LARGE)
