"""A table's rows as the fields of models."""

from typing import Any

from mmal_core.common.limits import UNITS
from mmal_core.readers.cells import Cells
from mmal_core.readers.columns import Columns
from mmal_core.readers.grid import Grid

OF_ORDERS = ("attributes", "earliest", "latest")
"""Fields in which the orders of one model may differ."""


def check_name(grid: Grid, row: int, column: int) -> None:
    name = grid.rows[row][column]
    if len(name) > 200 or (not name.isprintable() and any(ord(letter) < 32 for letter in name)):
        raise grid.fault(row, column, "a name must be one line of at most 200 characters")


def _word(grid: Grid, row: int, column: int) -> str:
    if not grid.rows[row][column]:
        raise grid.fault(row, column, "is empty, but an objective or a batch goes by it. Write a word, such as `none`.")
    check_name(grid, row, column)
    return str(grid.rows[row][column])


def _position(cells: Cells, grid: Grid, row: int, column: int) -> int:
    if not 1 <= (position := cells.whole(row, column)) <= UNITS:
        raise grid.fault(row, column, f"{position} is no position from 1 to {UNITS:,}. Leave it empty for no limit.")
    return position


def fields_of(cells: Cells, columns: Columns, grid: Grid, row: int) -> dict[str, Any]:
    fields: dict[str, Any] = {"demand": 1 if columns.demand is None else cells.whole(row, columns.demand)}
    if columns.times:
        fields["times"] = [cells.number(row, column) for column in columns.times.values()]
    if columns.variances:
        places = (columns.variances.get(station) for station in columns.times)
        fields["variances"] = [0.0 if column is None else cells.number(row, column) for column in places]
    if columns.parts:
        fields["parts"] = [cells.number(row, c) if grid.rows[row][c] else 0.0 for c in columns.parts.values()]
    if columns.options:
        fields["options"] = [cells.flag(row, column) for column in columns.options.values()]
    if columns.bypass is not None:
        fields["bypass"] = cells.flag(row, columns.bypass)
    if columns.data:
        fields["data"] = {name: cells.number(row, column) for name, column in columns.data.items()}
    if columns.attributes:
        fields["attributes"] = {name: _word(grid, row, column) for name, column in columns.attributes.items()}
    for name, column in columns.due.items():
        if grid.rows[row][column] not in ("", "-", "–"):
            fields[name] = _position(cells, grid, row, column)
    return fields


def without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}
