"""What a column's cells, format and header show, before any role is given to it."""

import datetime
import math
import re
from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmal_core.readers import words
from mmal_core.readers.headers import is_clock_unit, is_unit, without_unit
from mmal_core.readers.sheets.cells import Number, Typed, Unreadable
from mmal_core.readers.sheets.formats import label_of
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.numbers import decimal_mark, usual_mark, value_of, with_unit

CLOCK = "clock"
SAMPLE = 200
_CLOCK = re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)(?: ?(?:min|h))?")
_SPELLED_CLOCK = re.compile(r"()([0-9]{1,4}) ?(?:m|min|'|′) ?([0-9]{1,2}) ?(?:s|sec|\"|''|″)?")  # noqa: RUF001
_ISO_CLOCK = re.compile(r"PT(?=[0-9])(?:([0-9]{1,4})H)?(?:([0-9]{1,4})M)?(?:([0-9]{1,6}(?:\.[0-9]+)?)S)?")
_LOOSE_NUMBER = re.compile(r"(?<![\w.,:/-])[0-9]{1,6}(?:[.,][0-9]+)?(?![0-9]*[.:/-][0-9]+[.:/-])")


class Measure(NamedTuple):
    value: float
    unit: str
    """As it is written, or CLOCK for seconds from a form such as 1:10."""


def clock_seconds(cell: str) -> float | None:
    if not (match := _CLOCK.fullmatch(cell) or _SPELLED_CLOCK.fullmatch(cell) or _ISO_CLOCK.fullmatch(cell)):
        return None
    hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in match.groups(""))
    return 3600 * hours + 60 * minutes + seconds


def time_unit_of(unit: str) -> str:
    return "s" if unit in (CLOCK, '"', "″") else words.time_unit(unit)


def _measure(cell: str, decimal: str) -> Measure | None:
    if cell[0].isalpha() and not cell.lower().startswith(("nan", "inf", "pt")):
        return None
    if (seconds := clock_seconds(cell)) is not None:
        return Measure(seconds, CLOCK)
    if isinstance(cell, Typed) or not (parts := with_unit(cell)):
        return None
    return Measure(value_of(parts[0], decimal_mark(cell) or decimal), parts[1])


class Evidence:
    def __init__(self, grid: Grid, column: int) -> None:
        self.grid, self.column, self.header = grid, column, grid.headers[column]
        self.name, self.header_unit = without_unit(self.header)
        self.group = grid.groups.get(column, "")

    @cached_property
    def cells(self) -> list[str]:
        return self.grid.column(self.column)

    def release(self) -> None:
        """Frees what it keeps for each row: 20 MB for a large table. That is found again on demand."""
        for name in ("cells", "values", "numbers"):
            vars(self).pop(name, None)

    @cached_property
    def all_numbers(self) -> bool:
        """Whether it is nothing but a workbook's numbers, as most of a large sheet is."""
        return bool(self.cells) and all(issubclass(kind, Number) for kind in {*map(type, self.cells)})

    @cached_property
    def _texts(self) -> dict[str, Measure | None]:
        """Each distinct cell that is neither a workbook's number nor empty nor a dash."""
        decimal = self.grid.decimal or usual_mark(self.grid.delimiter)
        return {
            cell: _measure(cell, decimal)
            for cell in dict.fromkeys(() if self.all_numbers else self.cells)
            if cell and cell not in words.DASHES and not isinstance(cell, Number)
        }

    @cached_property
    def values(self) -> NDArray[np.float64]:
        """For each row; not a number where it has none."""
        if self.all_numbers:
            return np.fromiter(map(float, self.cells), np.float64)
        known = {cell: measure.value for cell, measure in self._texts.items() if measure}
        if not known and not any(issubclass(kind, Number) for kind in {*map(type, self.cells)}):
            return np.full(len(self.cells), math.nan)
        return np.array([float(cell) if isinstance(cell, Number) else known.get(cell, math.nan) for cell in self.cells])

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        usable = np.abs(self.values) < 1e100
        return self.values if usable.all() else self.values[usable]

    @cached_property
    def others(self) -> list[str]:
        """The cells that are text."""
        texts = {cell for cell, measure in self._texts.items() if measure is None}
        return [cell for cell in self.cells if cell in texts] if texts else []

    @cached_property
    def is_numeric(self) -> bool:
        """Mostly, so that a slip of the pen does not hide a station."""
        measured = sum(measure is not None for measure in self._texts.values())
        return bool(measured or len(self.numbers)) and len(self.others) <= max(len(self.numbers), measured)

    @cached_property
    def is_unreadable(self) -> bool:
        return Unreadable in map(type, self._texts)

    @cached_property
    def loose_numbers(self) -> list[float]:
        """Of its first short texts, such as `ca. 52` or `50-55`."""
        found = (_LOOSE_NUMBER.search(cell) for cell in self.others[:SAMPLE] if len(cell) <= 16 and type(cell) is str)
        return [float(match[0].replace(",", ".")) for match in found if match]

    @cached_property
    def cell_units(self) -> Counter[str]:
        return Counter(measure.unit for measure in self._texts.values() if measure and measure.unit)

    @cached_property
    def stated_unit(self) -> str:
        """That of the cells which have none of their own: from the format, the header or its second row."""
        formats = Counter(cell.number_format for cell in self.cells[:SAMPLE] if isinstance(cell, Number))
        label = label_of(formats.most_common(1)[0][0]) if formats else ""
        group = self.group if is_unit(self.group) or words.PIECES.are(self.group) else without_unit(self.group)[1]
        return (label if is_unit(label) or not self.header_unit else "") or self.header_unit or group

    @property
    def has_unit_by_format(self) -> bool:
        return self.unit not in ("", self.header_unit, *self.cell_units) and self.unit not in self.group

    @property
    def is_misdated(self) -> bool:
        """A workbook counts days from 1900 or 1904, so a time with a date's format falls into those years."""
        values = [cell.value for cell in self._texts if isinstance(cell, Typed)]
        return len(values) > 1 and all(isinstance(value, datetime.date) and value.year < 1915 for value in values)

    @cached_property
    def unit(self) -> str:
        return self.cell_units.most_common(1)[0][0] if self.cell_units else self.stated_unit

    @cached_property
    def is_timed(self) -> bool:
        """Whether a unit says that these are durations. A bare 6:30 could be the time of day."""
        formats = (cell.number_format.lower() for cell in self._texts if isinstance(cell, Typed))
        if self.unit == CLOCK and not self.stated_unit:
            return any("s" in each and "h" not in each for each in formats)
        return bool(time_unit_of(self.stated_unit if self.unit == CLOCK else self.unit)) or is_clock_unit(
            self.stated_unit
        )

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.numbers % 1 == 0).all())

    @property
    def is_flag(self) -> bool:
        return bool(self.numbers.any() and np.isin(self.numbers, (0, 1)).all())

    @cached_property
    def is_padded(self) -> bool:
        """As codes are: 040."""
        return (
            bool(len(self.numbers))
            and self.is_whole
            and any(cell[:1] == "0" != cell and cell.isdigit() for cell in {*self.cells})
        )

    @cached_property
    def is_distinct(self) -> bool:
        return len(set(self.cells)) == len(self.cells)

    @property
    def is_running(self) -> bool:
        """Whether it counts the rows."""
        return len(self.numbers) == len(self.cells) > 1 and self.is_whole and bool((np.diff(self.numbers) == 1).all())

    @property
    def rises(self) -> bool:
        """As serial numbers do."""
        return self.is_whole and len(self.numbers) > 2 and bool((np.diff(self.numbers) > 0).all())

    @cached_property
    def size(self) -> float:
        """Of its usual value. One heavy model does not raise it, and nor do empty cells lower it."""
        used = np.abs(self.numbers[self.numbers != 0])
        return float(min(used.mean(), np.median(used))) if len(used) else 0.0

    @property
    def load(self) -> float:
        """The same over all rows."""
        return self.size * np.count_nonzero(self.numbers) / len(self.cells)

    def is_fixed_by(self, other: "Evidence") -> bool:
        """Whether rows with the same cell there have the same one here."""
        return len(set(zip(other.cells, self.cells, strict=True))) == len(set(other.cells))

    def is_one_to_one_with(self, other: "Evidence") -> bool:
        """As an operation's number is with its description."""
        return self.is_fixed_by(other) and other.is_fixed_by(self)
