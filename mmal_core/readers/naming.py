"""Which of a table's rows are units of one model, and what that is called."""

from typing import Any, NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.readers.columns import Columns
from mmal_core.readers.fields import OF_ORDERS, without
from mmal_core.readers.grid import Grid


class Naming(NamedTuple):
    column: int
    names: list[str]
    """For each row."""
    keys: tuple[int, ...] = ()
    """The columns that a name is made of, if there are several."""


def _repeat(grid: Grid, columns: Columns, naming: Naming, rows: list[dict[str, Any]]) -> InputError | None:
    first: dict[str, int] = {}
    for row, name in enumerate(naming.names):
        if not grid.rows[row][naming.column]:
            raise grid.fault(row, naming.column, "is empty. Name the row, or remove it if it holds totals.")
        earlier = first.setdefault(name, row)
        if earlier != row and (columns.demand is not None or rows[earlier] != rows[row]):
            way_out = "Merge the rows, or tell them apart in a column `order`."
            return grid.fault(row, naming.column, f"{name!r} is also in row {grid.numbers[earlier]}. {way_out}")
    return None


def _with_particulars(grid: Grid, columns: Columns, model: int, rows: list[dict[str, Any]]) -> Naming:
    """Such as `Van red latest 12`."""
    attributes = [column for column in columns.attributes.values() if column != model]
    names = []
    for cells, fields in zip(grid.rows, rows, strict=True):
        due = [f"{word} {fields[word]}" for word in columns.due if word in fields]
        names.append(" ".join([cells[model], *(cells[column] for column in attributes), *due]))
    return Naming(model, names, (model, *attributes, *columns.due.values()))


def naming_of(grid: Grid, columns: Columns, rows: list[dict[str, Any]]) -> Naming:
    """Orders of one model are its units if they agree in all their data. Otherwise each order is a model."""
    namings = [Naming(column, grid.column(column)) for column in (columns.model, columns.order) if column is not None]
    if columns.model is not None and columns.order is None and (columns.attributes or columns.due):
        namings.append(_with_particulars(grid, columns, columns.model, rows))
    fault = None
    for naming in namings:
        if (fault := _repeat(grid, columns, naming, rows)) is None:
            return naming
    assert fault is not None
    raise fault


def differ_only_as_orders(grid: Grid, column: int, rows: list[dict[str, Any]]) -> bool:
    """Whether some rows of one model differ in their attributes or due positions, and none in anything else."""
    first: dict[str, dict[str, Any]] = {}
    pairs = [(first.setdefault(name, row), row) for name, row in zip(grid.column(column), rows, strict=True)]
    alike = all(without(one, "demand", *OF_ORDERS) == without(other, "demand", *OF_ORDERS) for one, other in pairs)
    return alike and any(without(one, "demand") != without(other, "demand") for one, other in pairs)
