"""Cells and sheets, as a text file or a workbook gives them. Every cell is a string; a workbook's may know more."""

import datetime
import functools
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.common.limits import VALUES

Rows = list[tuple[int, list[str]]]
"""Each row's number in the file, and its cells. Empty rows are left out."""
GENERAL = "General"
MAX_COLUMNS = 2**14


class Number(str):
    """A workbook's number. Its text has a decimal point and no grouping, whatever its format shows."""

    __slots__ = ()
    number_format = GENERAL

    @property
    def value(self) -> int | float:
        return int(self) if self.lstrip("-").isdigit() else float(self)


class MergedNumber(Number):
    """A number in the lower rows of a merged cell."""

    __slots__ = ("number_format",)


class Typed(str):
    """A date, a time or a truth value."""

    __slots__ = ("number_format", "value")
    number_format: str
    value: Any


class Unreadable(str):
    """A cell without a usable value. Its text is the cause, which matters only if the cell is needed."""

    __slots__ = ()


UNSAVED_FORMULA = Unreadable("holds a formula without a saved value. Open the workbook and save it again.")


class Style(NamedTuple):
    number_format: str = GENERAL
    struck: bool = False


class Merge(NamedTuple):
    """A range of merged cells, with both ends included. Rows count from 1 and columns from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Sheet:
    source: str
    name: str = ""
    rows: Rows = field(default_factory=list)
    delimiter: str = ""  # empty for a workbook
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck_cells: set[tuple[int, int]] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    width: int = 0

    def check_size(self, height: int, width: int) -> None:
        """Raise an InputError if values that reach so far would fill too large a rectangle."""
        self.width = max(self.width, width)
        if height * self.width > VALUES:
            raise InputError(
                f"{self.source}: holds more than the limit of {VALUES:,} cells: it reaches at least to row {height} "
                f"and column {column_letter(self.width - 1)}. Delete any stray cells, or choose another with --sheet."
            )

    def add_row(self, number: int, values: list[tuple[int, Any, Style]]) -> None:
        """Append a workbook's row, from the column, the value and the style of each cell that is not empty."""
        if not values:
            return
        self.check_size(number, 1 + max(column for column, _, _ in values))
        cells = [""] * self.width
        for column, value, (number_format, struck) in values:
            cells[column] = make_cell(value, number_format)
            if struck:
                self.struck_cells.add((number, column))
        if any(cells):
            self.rows.append((number, cells))


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def trim(text: str) -> str:
    """Strip the text, and give each accented letter one spelling."""
    return unicodedata.normalize("NFC", text.strip(" \t\r\n\xa0\u200b"))


def _duration_text(seconds: float, number_format: str) -> str:
    # Whoever types 1:10 for seventy seconds gets an hour and ten minutes, so that stays as it was typed.
    minutes, rest = divmod(round(seconds, 3), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return text if not rest and "s" not in number_format.lower() else f"{text}:{rest:06.3f}".removesuffix(".000")


def _typed_text(value: Any, number_format: str) -> str:
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(datetime.date.min, value) - datetime.datetime.min
    if isinstance(value, datetime.timedelta):
        return _duration_text(value.total_seconds(), number_format)
    return str(value).removesuffix(" 00:00:00")


@functools.lru_cache(maxsize=1000)
def _number_class(number_format: str) -> type[Number]:
    # The class holds the format, since a slot for it in each of a million cells costs 20 MB.
    return type("Number", (Number,), {"__slots__": (), "number_format": number_format})


@functools.lru_cache(maxsize=30_000, typed=True)  # so that equal cells share their memory
def make_cell(value: Any, number_format: str = GENERAL) -> str:
    if isinstance(value, str):
        return value if isinstance(value, Unreadable) else trim(value)
    if type(value) not in (int, float):
        typed = Typed(_typed_text(value, number_format))
        typed.value, typed.number_format = value, number_format
        return typed
    if value % 1 == 0 and abs(value) < 1e21:
        text = str(int(value)).zfill(0 if number_format.strip("0") else len(number_format))  # it shows as 007
    else:
        text = f"{value:.15g}"
    return _number_class(number_format)(text)
