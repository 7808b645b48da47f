"""An instance from a table with a row for each model, or for each order."""

import logging
import math
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.common.limits import MODELS, UNITS
from mmal_core.common.validation import validated
from mmal_core.instances.instance import Instance, Line
from mmal_core.readers.cells import Cells
from mmal_core.readers.columns import TOTAL, Columns, assign_columns
from mmal_core.readers.grid import Grid
from mmal_core.readers.headers import folded


@dataclass(frozen=True)
class Table:
    """What it takes to write a launch order back in the file's own columns."""

    headers: list[str]
    rows: list[list[Any]]
    units: list[tuple[str, int]]
    """The file's own order: each unit's model, and its row."""


def _fields(cells: Cells, columns: Columns, grid: Grid, row: int) -> dict[str, Any]:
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
    return fields


def _data(columns: Columns, models: Iterable[dict[str, Any]]) -> dict[str, list[float]]:
    """Takes it out of the models. Spreadsheets do not tell 3 from 3.0, so a column that is all whole holds integers."""
    rows = [model.pop("data", {}) for model in models]
    lists = {name: [row[name] for row in rows] for name in columns.data}
    return {name: list(map(int, row)) if all(map(float.is_integer, row)) else row for name, row in lists.items()}


def _refuse_totals(grid: Grid, columns: Columns) -> None:
    for row, cells in enumerate(grid.rows):
        for column in (columns.model, columns.order):
            if column is not None and TOTAL.fullmatch(folded(cells[column][:100])):
                raise grid.fault(row, column, f"{cells[column]!r} looks like a totals row. Remove it, or rename it.")


def _refuse_sums(grid: Grid, columns: Columns, cells: Cells) -> None:
    last = len(grid.rows) - 1
    if last >= 2 and len(columns.times) + (columns.demand is not None) >= 2 + (last == 2):
        filled = [column for column in columns.numeric if all(grid.column(column))]
        sums = (sum(cells.number(row, column) for row in range(last)) for column in filled)
        if filled and all(
            total > 0 and math.isclose(total, cells.number(last, c)) for c, total in zip(filled, sums, strict=True)
        ):
            raise grid.fault(last, filled[0], "this row is the sum of those above. Remove it, or move it up.")


def _name_column(grid: Grid, columns: Columns, rows: list[dict[str, Any]]) -> int:
    """Orders of one model are its units if they agree in all their data. Otherwise each order is a model."""
    fault = None
    for column in (columns.model, columns.order):
        if column is None:
            continue
        first: dict[str, int] = {}
        for row, name in enumerate(grid.column(column)):
            if not name:
                raise grid.fault(row, column, "is empty. Name the row, or remove it if it holds totals.")
            earlier = first.setdefault(name, row)
            if earlier != row and (columns.demand is not None or column == columns.order or rows[earlier] != rows[row]):
                way_out = "Merge the rows, or tell them apart in a column `order`."
                fault = grid.fault(row, column, f"{name!r} is also in row {grid.numbers[earlier]}. {way_out}")
                break
        else:
            return column
    assert fault is not None
    raise fault


def _refuse_repeated_orders(grid: Grid, column: int) -> None:
    first: dict[str, int] = {}
    for row, name in enumerate(grid.column(column)):
        if name and first.setdefault(name, row) != row:
            cause = f"{name!r} is also in row {grid.numbers[first[name]]}. Remove one, or head the column `note:`."
            raise grid.fault(row, column, cause)


def _warn_of_lookalikes(source: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            logging.getLogger("mmal").warning("%s: %r and %r count as two models.", source, other, name)


def _describe(grid: Grid, columns: Columns, name: int, models: int) -> None:
    def listed(indices: Iterable[int | None]) -> str:
        names = [grid.headers[column] for column in indices if column is not None]
        return ", ".join(names if len(names) <= 12 else [*names[:6], f"... ({len(names)} in all)", names[-1]])

    groups: dict[str, Iterable[int | None]] = {
        "names": [name],
        "demand": [columns.demand],
        "station times": columns.times.values(),
        "variances": columns.variances.values(),
        "parts (empty is 0)": columns.parts.values(),
        "options": columns.options.values(),
        "bypass": [columns.bypass],
        "data": columns.data.values(),
    }
    taken = {column for indices in groups.values() for column in indices}
    left = listed(column for column, header in enumerate(grid.headers) if header and column not in taken)
    took = "; ".join(f"{what} from {listed(indices)}" for what, indices in groups.items() if listed(indices))
    rows = "" if columns.demand is not None else f" Each row is one unit: {len(grid.rows)} orders of {models} models."
    logging.getLogger("mmal").info("%s: took %s. Left: %s.%s", grid.source, took, left or "nothing", rows)


def read_table(grid: Grid, line: Line, name: str) -> tuple[Instance, Table]:
    if len(grid.rows) > UNITS:
        raise InputError(f"{grid.source}: has {len(grid.rows):,} rows; the limit is {UNITS:,}")
    columns = assign_columns(grid, line)
    _refuse_totals(grid, columns)
    cells = Cells(grid, columns.numeric, signed=set(columns.data.values()))
    rows = [_fields(cells, columns, grid, row) for row in range(len(grid.rows))]
    _refuse_sums(grid, columns, cells)
    if columns.order is not None and columns.demand is None:
        _refuse_repeated_orders(grid, columns.order)
    naming = _name_column(grid, columns, rows)
    models: dict[str, dict[str, Any]] = {}
    units = 0
    for row, (model, fields) in enumerate(zip(grid.column(naming), rows, strict=True)):
        models.setdefault(model, fields | {"name": model, "demand": 0})["demand"] += fields["demand"]
        units += fields["demand"]
        if units > UNITS or len(models) > MODELS:
            cause = f"brings the table beyond the limits of {UNITS:,} units and {MODELS:,} models"
            raise grid.fault(row, naming if columns.demand is None else columns.demand, cause)
        if len(model) > 200 or (not model.isprintable() and any(ord(letter) < 32 for letter in model)):
            raise grid.fault(row, naming, "a name must be one line of at most 200 characters")
    default = ["delay"] if columns.times and line.cycle_time else ["rule_violations"] if line.rules else None
    document = line.model_dump() | {
        "name": name,
        "objectives": line.objectives or default,
        "stations": line.stations or [{"name": station} for station in columns.times],
        "data": (line.data or {}) | _data(columns, models.values()),
        "models": list(models.values()),
    }
    instance = validated(Instance, document, grid.source)
    _describe(grid, columns, naming, len(models))
    _warn_of_lookalikes(grid.source, models)
    kept = [column for column, header in enumerate(grid.headers) if header and column != columns.demand]
    numeric = set(columns.numeric)

    def content(row: int, column: int) -> Any:
        cell = grid.rows[row][column]
        if column in numeric and cell:
            number = cells.number(row, column)
            return int(number) if number.is_integer() and column in columns.data.values() else number
        return str(cell) if column == naming else getattr(cell, "value", cell)

    return instance, Table(
        headers=[grid.headers[column] for column in kept],
        rows=[[content(row, column) for column in kept] for row in range(len(rows))],
        units=[(m.strip(), row) for row, m in enumerate(grid.column(naming)) for _ in range(rows[row]["demand"])],
    )
