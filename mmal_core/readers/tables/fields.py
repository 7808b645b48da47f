"""A table's rows as the fields of models."""

from collections.abc import Mapping
from typing import Any

from mmal_core.common.limits import MAGNITUDE, UNITS
from mmal_core.readers import words
from mmal_core.readers.sheets.cells import Unreadable
from mmal_core.readers.tables.columns import Columns
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.numbers import Numbers, with_unit

OF_ORDERS = ("attributes", "earliest", "latest")
"""Fields in which the orders of one model may differ."""


def check_name(grid: Grid, row: int, column: int) -> None:
    name = grid.rows[row][column]
    if isinstance(name, Unreadable):
        raise grid.fault(row, column, name)
    if len(name) > 200 or (not name.isprintable() and any(ord(letter) < 32 for letter in name)):
        raise grid.fault(row, column, "a name must be one line of at most 200 characters")


def _word(grid: Grid, row: int, column: int) -> str:
    if not grid.rows[row][column]:
        raise grid.fault(row, column, "is empty, but an objective or a batch goes by it. Write a word, such as `none`.")
    check_name(grid, row, column)
    return str(grid.rows[row][column])


def _position(numbers: Numbers, row: int, column: int) -> int:
    if not 1 <= (position := numbers.whole(row, column)) <= UNITS:
        cause = f"{position} is no position from 1 to {UNITS:,}. Leave it empty for no limit."
        raise numbers.grid.fault(row, column, cause)
    return position


def _demand(numbers: Numbers, row: int, column: int) -> int:
    text, unit = with_unit(numbers.grid.rows[row][column]) or (None, "")
    return numbers.whole(row, column, text if words.PIECES.are(unit) else None)


def fields_of(numbers: Numbers, columns: Columns, times: Mapping[str, list[float]], row: int) -> dict[str, Any]:
    """`times` has each station's column."""
    grid = numbers.grid
    demand = sum(_demand(numbers, row, column) for column in columns.demands) if columns.demands else 1
    fields: dict[str, Any] = {"demand": demand}
    if times:
        fields["times"] = [column[row] for column in times.values()]
    if columns.variances:
        places = (columns.variances.get(station) for station in columns.times)
        fields["variances"] = [0.0 if column is None else numbers.number(row, column) for column in places]
    if columns.parts:
        fields["parts"] = [numbers.number(row, c) if grid.rows[row][c] else 0.0 for c in columns.parts.values()]
    if columns.options:
        fields["options"] = [numbers.flag(row, column) for column in columns.options.values()]
    if columns.bypass is not None:
        fields["bypass"] = numbers.flag(row, columns.bypass)
    if columns.data:
        fields["data"] = {name: numbers.number(row, column, least=-MAGNITUDE) for name, column in columns.data.items()}
    if columns.attributes:
        fields["attributes"] = {name: _word(grid, row, column) for name, column in columns.attributes.items()}
    for name, column in columns.due.items():
        if grid.rows[row][column] and grid.rows[row][column] not in words.DASHES:
            fields[name] = _position(numbers, row, column)
    return fields


def without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}
