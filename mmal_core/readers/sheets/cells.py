"""Cells and rows, as a text file or a workbook gives them. Every cell is text; a workbook's may know more."""

import datetime
import functools
import unicodedata
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Rows = list[tuple[int, list[str]]]
"""Each row's number in the file, and its cells. Empty rows are left out."""
GENERAL = "General"
UNSAVED = "holds a formula without a saved value. Open the workbook and save it again."


class Number(str):
    """Its text has a decimal point and no grouping, whatever the format shows."""

    __slots__ = ()
    number_format = GENERAL

    @property
    def value(self) -> int | float:
        return int(self) if self.lstrip("-").isdigit() else float(self)


class Repeated(Number):
    """In the further rows of a merged cell."""

    __slots__ = ("number_format",)


class Typed(str):
    """A date, a time or a truth value."""

    __slots__ = ("number_format", "value")
    number_format: str
    value: Any


class Unreadable(str):
    """Its text is the cause, which matters only if the cell is needed."""

    __slots__ = ()


class Style(NamedTuple):
    number_format: str = GENERAL
    struck: bool = False


class Merge(NamedTuple):
    """Rows count from 1 and columns from 0, and the last ones belong to it."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Looks:
    """What a sheet has besides its values, by the number of the row and the index of the column."""

    styles: dict[int, dict[int, Style]] = field(default_factory=dict)
    overrides: dict[int, dict[int, str]] = field(default_factory=dict)
    """Errors such as #N/A, and formulas without a value."""
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    height: int = 0
    width: int = 0
    """How far the values reach."""


@dataclass(frozen=True)
class Sheet:
    source: str
    rows: Rows
    delimiter: str = ""  # empty for a workbook
    looks: Looks = field(default_factory=Looks)
    name: str = ""


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def trimmed(text: str) -> str:
    """With one spelling for each accented letter."""
    return unicodedata.normalize("NFC", text.strip(" \t\r\n\xa0\u200b"))


def _clock(seconds: float, number_format: str) -> str:
    """Who types 1:10 for seventy seconds gets an hour and ten minutes, so that stays as it was typed."""
    minutes, rest = divmod(round(seconds, 3), 60)
    text = f"{minutes // 60:.0f}:{minutes % 60:02.0f}"
    return text if not rest and "s" not in number_format.lower() else f"{text}:{rest:06.3f}".removesuffix(".000")


def _text(value: Any, number_format: str) -> str:
    if isinstance(value, datetime.timedelta):
        return _clock(value.total_seconds(), number_format)
    if isinstance(value, datetime.time):
        return _clock(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6, number_format)
    return str(value).removesuffix(" 00:00:00")


@functools.lru_cache(maxsize=1000)
def _number_type(number_format: str) -> type[Number]:
    """The class holds the format, since a slot for it in each of a million cells costs 20 MB."""
    return type("Number", (Number,), {"__slots__": (), "number_format": number_format})


def cell_of(value: Any, number_format: str = GENERAL) -> str:
    if isinstance(value, str):
        return trimmed(value)
    if type(value) not in (int, float):
        typed = Typed(_text(value, number_format))
        typed.value, typed.number_format = value, number_format
        return typed
    if value % 1 == 0 and abs(value) < 1e21:
        text = str(int(value)).zfill(0 if number_format.strip("0") else len(number_format))  # it shows as 007
    else:
        text = f"{value:.15g}"
    return _number_type(number_format)(text)
