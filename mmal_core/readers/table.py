"""An instance from a table with a row for each model, or for each order."""

import logging
import math
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.common.limits import MODELS, UNITS, VALUES
from mmal_core.common.validation import validated
from mmal_core.instances.instance import Instance, Line
from mmal_core.readers.cells import Cells
from mmal_core.readers.columns import TOTAL, Columns, assign_columns
from mmal_core.readers.fields import check_name, fields_of
from mmal_core.readers.grid import Grid
from mmal_core.readers.headers import folded
from mmal_core.readers.naming import Naming, differ_only_as_orders, naming_of
from mmal_core.readers.plan_checks import column_of
from mmal_core.readers.previous import Models, previous_units
from mmal_core.readers.rows import Table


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


def _refuse_repeated_orders(grid: Grid, column: int) -> None:
    """In a plan, an order of several units has a row for each, with a position of its own."""
    first: dict[str, int] = {}
    numbered = column_of(grid, "position")
    positions = [""] * len(grid.rows) if numbered is None else grid.column(numbered)
    uses = Counter(positions)
    for row, name in enumerate(grid.column(column)):
        if name and first.setdefault(name, row) != row and not (positions[row] and uses[positions[row]] == 1):
            cause = f"{name!r} is also in row {grid.numbers[first[name]]}. Remove one, or head the column `note:`."
            raise grid.fault(row, column, cause)


def _warn_of_lookalikes(source: str, names: Iterable[str], what: str) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            logging.getLogger("mmal").warning("%s: %r and %r count as two %s.", source, other, name, what)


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
        "attributes": columns.attributes.values(),
        "due positions": columns.due.values(),
    }
    taken = {column for indices in groups.values() for column in indices}
    left = listed(column for column, header in enumerate(grid.headers) if header and column not in taken)
    took = "; ".join(f"{what} from {listed(indices)}" for what, indices in groups.items() if listed(indices))
    rows = "" if columns.demand is not None else f" Each row is one unit: {len(grid.rows)} orders of {models} models."
    logging.getLogger("mmal").info("%s: took %s. Left: %s.%s", grid.source, took, left or "nothing", rows)


def _models(grid: Grid, columns: Columns, naming: Naming, rows: list[dict[str, Any]]) -> Models:
    models: Models = {}
    units = 0
    for row, (model, fields) in enumerate(zip(naming.names, rows, strict=True)):
        models.setdefault(model, fields | {"name": model, "demand": 0})["demand"] += fields["demand"]
        units += fields["demand"]
        if units > UNITS or len(models) > MODELS:
            cause = f"brings the table beyond the limits of {UNITS:,} units and {MODELS:,} models"
            raise grid.fault(row, naming.column if columns.demand is None else columns.demand, cause)
        check_name(grid, row, naming.column)
    return models


def _setup_costs(line: Line, today: Models, added: Models, source: str) -> Any:
    """The line file has them by model. Orders that stand apart only as orders, or on another day, share them."""
    origins = [fields.get("attributes", {}).get("model", name) for name, fields in (today | added).items()]
    costs, known = line.setup_costs, {name: at for at, name in enumerate(dict.fromkeys(origins[: len(today)]))}
    if costs is None or {len(costs), *map(len, costs)} != {len(known)}:
        return costs
    if lacking := [name for name in origins if name not in known]:
        raise InputError(
            f"{source}: setup_costs has no row for {lacking[0]!r}, a previous model. List it, with demand 0."
        )
    if len(origins) ** 2 > max(VALUES, len(costs) ** 2):
        raise InputError(
            f"{source}: setup_costs for its {len(origins):,} orders are beyond the limit of {VALUES:,} values"
        )
    return [[costs[known[one]][known[other]] for other in origins] for one in origins]


def _default_goals(line: Line, columns: Columns) -> list[str] | None:
    if columns.times and line.cycle_time:
        return ["delay"]
    if line.batches and all(rule.hard for rule in line.rules):
        return [f"changes:{line.batches[0].of}"]
    return ["rule_violations"] if line.rules else None


def _table(grid: Grid, columns: Columns, cells: Cells, naming: Naming, rows: list[dict[str, Any]]) -> Table:
    kept = [column for column, header in enumerate(grid.headers) if header and column != columns.demand]
    numeric, due = set(columns.numeric), {column: name for name, column in columns.due.items()}

    def content(row: int, column: int) -> Any:
        cell = grid.rows[row][column]
        if column in numeric and cell:
            number = cells.number(row, column)
            return int(number) if number.is_integer() and column in columns.data.values() else number
        if column in due:
            return rows[row].get(due[column], "")
        return str(cell) if column == naming.column else getattr(cell, "value", cell)

    others = [*columns.options.values(), *columns.attributes.values(), *due, columns.bypass, columns.model]
    return Table(
        headers=[grid.headers[column] for column in kept],
        rows=[[content(row, column) for column in kept] for row in range(len(rows))],
        units=[(m.strip(), row) for row, m in enumerate(naming.names) for _ in range(rows[row]["demand"])],
        keys=tuple(kept.index(column) for column in naming.keys if column in kept),
        order=None if columns.order is None else kept.index(columns.order),
        data=tuple(at for at, column in enumerate(kept) if column in numeric or column in others),
    )


def read_table(
    grid: Grid, line: Line, name: str, attributes: Iterable[str] = (), previous: Path | None = None
) -> tuple[Instance, Table]:
    if len(grid.rows) > UNITS:
        raise InputError(f"{grid.source}: has {len(grid.rows):,} rows; the limit is {UNITS:,}")
    columns = assign_columns(grid, line, attributes)
    _refuse_totals(grid, columns)
    cells = Cells(grid, columns.numeric, signed=set(columns.data.values()))
    rows = [fields_of(cells, columns, grid, row) for row in range(len(grid.rows))]
    _refuse_sums(grid, columns, cells)
    if columns.order is not None and columns.demand is None:
        _refuse_repeated_orders(grid, columns.order)
    naming = naming_of(grid, columns, rows)
    if columns.model is not None and differ_only_as_orders(grid, columns.model, rows):
        columns.attributes["model"] = columns.model  # by which set-ups and levelling still know the models
        rows = [fields_of(cells, columns, grid, row) for row in range(len(grid.rows))]
    models = _models(grid, columns, naming, rows)
    before, added = previous_units(previous, grid, columns, models) if previous else (list(line.previous), {})
    document = line.model_dump() | {
        "name": name,
        "objectives": line.objectives or _default_goals(line, columns),
        "stations": line.stations or [{"name": station} for station in columns.times],
        "setup_costs": _setup_costs(line, models, added, grid.source),
        "data": (line.data or {}) | _data(columns, (models | added).values()),
        "models": [*models.values(), *added.values()],
        "previous": before,
    }
    instance = validated(Instance, document, grid.source)
    _describe(grid, columns, naming.column, len(models))
    _warn_of_lookalikes(grid.source, models, "models")
    for attribute, column in columns.attributes.items():
        if column != naming.column:
            words = (fields["attributes"].get(attribute, "") for fields in (models | added).values())
            _warn_of_lookalikes(grid.source, dict.fromkeys(words), f"values of {attribute}")
    return instance, _table(grid, columns, cells, naming, rows)
