"""Reads a table of values by instance, as copied from a paper into a CSV file or a workbook."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.sheets.cells import Sheet, Unreadable, column_letter
from mmal_core.readers.tables.files import open_sheets
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import header_key
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.numbers import DASHES, NumberReader, is_number

_COLUMNS = ("instance", "value", "seed", "seconds")
_NO_VALUE = {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", *DASHES}
_FOOTNOTE_MARKS = "*†‡ "


class Row(NamedTuple):
    place: str
    instance: str
    value: float
    seed: int | None
    seconds: float | None


def _header_row(sheet: Sheet) -> int | None:
    return next(
        (at for at, (_, cells) in enumerate(sheet.rows) if {"instance", "value"} <= {*map(header_key, cells)}), None
    )


def _find_table(path: Path) -> tuple[Sheet, int]:
    book = open_sheets(path, None)
    sheets = [book] if isinstance(book, Sheet) else list(map(book.sheet, book.visible_names))
    tables = [(sheet, row) for sheet in sheets if (row := _header_row(sheet)) is not None]
    if not tables:
        raise InputError(f"{path}: needs a row of headers with `instance` and `value`")
    if len(tables) > 1:
        names = ", ".join(repr(sheet.name) for sheet, _ in tables)
        raise InputError(f"{path}: the sheets {names} each hold such a table. Save the one that is meant by itself.")
    return tables[0]


def _read_grid(path: Path) -> Grid:
    sheet, top = _find_table(path)
    first, headers = sheet.rows[top]
    rows = [(number, cells) for number, cells in sheet.rows[top + 1 :] if cells != headers]
    width = 1 + max(column for column, header in enumerate(headers) if header)
    for number, cells in rows if sheet.delimiter == "," else ():
        if any(map(is_number, cells[width:])):
            raise InputError(f"{path}: row {number}: has more cells than headers. Write numbers with a decimal point.")

    def place(row: int | None, column: int) -> str:
        return f"{sheet.source}: row {first if row is None else rows[row][0]}, column {column_letter(column)}"

    padded = [cells + [""] * (width - len(cells)) for _, cells in rows]
    return Grid(sheet.source, headers, padded, [f"row {n}" for n, _ in rows], place, f"row {first}", sheet.delimiter)


def read_values(path: Path) -> Iterator[Row]:
    """Yield the rows that have a value. Other columns than `instance`, `value`, `seed` and `seconds` are notes."""
    grid = _read_grid(path)
    keys = list(map(header_key, grid.headers))
    if twice := next((name for name in _COLUMNS if keys.count(name) > 1), None):
        raise grid.header_error(f"has two columns `{twice}`. Give each table a file of its own.")
    columns = {name: keys.index(name) for name in _COLUMNS if name in keys}
    reader = NumberReader(grid, [columns[name] for name in ("value", "seconds") if name in columns], LineFile())

    def number(row: int, name: str, minimum: float = 0) -> float | None:
        cell = grid.rows[row][columns[name]] if name in columns else ""
        if cell.casefold() in _NO_VALUE:
            return None
        text = cell.rstrip(_FOOTNOTE_MARKS) if type(cell) is str else cell
        if not is_number(text) and not isinstance(cell, Unreadable):
            raise grid.error(row, columns[name], f"{cell[:40]!r} is not a number. Leave it empty if there is none.")
        value = reader.number(row, columns[name], text, minimum)
        for place, cause, *_ in grid.remarks.ambiguities:
            raise InputError(f"{place}: {cause}. Write it without a separator, or with a fourth decimal.")
        return value

    for row, cells in enumerate(grid.rows):
        if (value := number(row, "value", -MAGNITUDE)) is None:
            continue
        if not (instance := str(cells[columns["instance"]])):
            raise grid.error(row, columns["instance"], "is empty, but its row has a value")
        if (seed := number(row, "seed")) is not None and not seed.is_integer():
            raise grid.error(row, columns["seed"], "should be a whole number")
        place = f"{grid.source}: {grid.labels[row]}"
        yield Row(place, instance, value, None if seed is None else int(seed), number(row, "seconds"))
