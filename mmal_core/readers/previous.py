"""Yesterday's plan, as the units that are on the line before a table's."""

import logging
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, first_of
from mmal_core.readers.cells import Cells
from mmal_core.readers.columns import Columns
from mmal_core.readers.fields import check_name, fields_of, without
from mmal_core.readers.grid import Grid
from mmal_core.readers.headers import folded, meaning
from mmal_core.readers.plan_checks import warn_of_positions
from mmal_core.readers.plans import SOLUTION, plan_grid, solutions_in

Models = dict[str, dict[str, Any]]


def previous_grid(path: Path) -> Grid:
    grid = plan_grid(path)
    if (count := len(solutions_in(grid))) > 1:
        raise InputError(f"{path}: holds {count} solutions. Keep only the `{SOLUTION}` that was built.")
    warn_of_positions(grid, range(len(grid.rows)))
    return grid


def _same_columns(today: Grid, columns: Columns, grid: Grid) -> tuple[Columns, list[str]]:
    """Today's columns in yesterday's plan, and those with data that it lacks."""
    places = {folded(header): column for column, header in enumerate(grid.headers)}
    lacking: list[str] = []

    def find(column: int | None, role: str = "") -> int | None:
        found = None if column is None else places.get(folded(today.headers[column]))
        in_role = (at for at, header in enumerate(grid.headers) if meaning(header)[0] == role)
        return next(in_role, None) if found is None else found

    def find_all(group: dict[str, int]) -> dict[str, int]:
        lacking.extend(today.headers[column] for column in group.values() if find(column) is None)
        return {name: found for name, column in group.items() if (found := find(column)) is not None}

    groups = {
        name: find_all(getattr(columns, name))
        for name in ("times", "variances", "parts", "options", "data", "attributes")
    }
    bypass = find_all({} if columns.bypass is None else {"bypass": columns.bypass}).get("bypass")
    return Columns(
        find(columns.model, "model"), find(columns.order, "order"), find(None, "demand"), bypass, **groups
    ), lacking


def _warn_of_todays_orders(today: Grid, order: int | None, grid: Grid, column: int | None) -> None:
    if (
        order is not None
        and column is not None
        and (both := sorted({*today.column(order)} & {*grid.column(column)} - {""}))
    ):
        logging.getLogger("mmal").warning(
            "%s: has orders that are also today's: %s. If they are launched, use --launched, and not --previous.",
            grid.source,
            first_of(both, 5),
        )


def previous_units(path: Path, today: Grid, columns: Columns, models: Models) -> tuple[list[str], Models]:
    """Their models, and those of them that today lacks, which have no demand."""
    grid = previous_grid(path)
    found, lacking = _same_columns(today, columns, grid)
    _warn_of_todays_orders(today, columns.order, grid, found.order)
    cells = Cells(grid, found.numeric, signed=set(found.data.values()))
    naming = [column for column in (found.model, found.order) if column is not None]
    names, added, by_content = [], {}, {}
    for row, texts in enumerate(grid.rows):
        fields = fields_of(cells, found, grid, row)
        content = without(fields, "demand")
        known = [texts[column] for column in naming if texts[column] in models]
        same = [
            name
            for name in known
            if lacking or content == without(models[name], "name", "demand", "earliest", "latest")
        ]
        if lacking and not same:
            cause = f"needs its own data, but the file lacks {first_of(lacking, 5)}. Give a plan with all columns."
            raise grid.fault(row, (naming or [0])[0], f"{texts[(naming or [0])[0]]!r} {cause}")
        if found.model is not None and texts[found.model]:
            check_name(grid, row, found.model)
            content["attributes"] = {"model": str(texts[found.model])} | content.get("attributes", {})
        if not same and repr(content) not in by_content:
            name = by_content[repr(content)] = f"previous row {grid.numbers[row]}"
            added[name] = content | {"name": name, "demand": 0}
        names += [same[0] if same else by_content[repr(content)]] * fields["demand"]
    return names, added
