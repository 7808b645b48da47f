"""Yesterday's plan, as the units that are on the line before a table's."""

import logging
from collections.abc import Callable
from typing import Any

from mmal_core.common.errors import first_of
from mmal_core.readers.headers import meaning
from mmal_core.readers.tables.claims import is_plan
from mmal_core.readers.tables.columns import Columns
from mmal_core.readers.tables.fields import check_name, without
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.naming import Fields

Models = dict[str, dict[str, Any]]


def _same_columns(today: Grid, columns: Columns, grid: Grid) -> tuple[Columns, list[str]]:
    """Today's columns in yesterday's plan, and those with data that it lacks."""
    lacking: list[str] = []

    def find(column: int | None, role: str = "") -> int | None:
        found = None if column is None else grid.find(today.headers[column])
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
    found = {find(column, "demand") for column in columns.demands} or {find(None, "demand")}
    demand = [] if is_plan(grid) else sorted(column for column in found if column is not None)
    return Columns(find(columns.model, "model"), find(columns.order, "order"), demand, bypass, **groups), lacking


def _warn_of_todays_orders(today: Grid, order: int | None, grid: Grid, column: int | None) -> None:
    if order is None or column is None:
        return
    if both := sorted({*today.column(order)} & {*grid.column(column)} - {""}):
        logging.getLogger("mmal").warning(
            "%s: has orders that are also today's: %s. If they are launched, use --launched, and not --previous.",
            grid.source,
            first_of(both, 5),
        )


def previous_units(
    grid: Grid, today: Grid, columns: Columns, models: Models, read: Callable[[Grid, Columns], Fields]
) -> tuple[list[str], Models]:
    """Their models, and those of them that today lacks, which have no demand. `read` does as for today's rows."""
    grid = grid.spelled_as(today.headers, today.rows, [*columns.naming, *columns.attributes.values()])
    found, lacking = _same_columns(today, columns, grid)
    _warn_of_todays_orders(today, columns.order, grid, found.order)
    names, added, by_content, first = [], {}, {}, (found.naming or [0])[0]
    for row, (texts, fields) in enumerate(zip(grid.rows, read(grid, found), strict=True)):
        content = without(fields, "demand")
        known = [texts[column] for column in found.naming if texts[column] in models]
        same = [
            name
            for name in known
            if lacking or content == without(models[name], "name", "demand", "earliest", "latest")
        ]
        if lacking and not same:
            cause = f"needs its own data, but the file lacks {first_of(lacking, 5)}. Give a plan with all columns."
            raise grid.fault(row, first, f"{texts[first]!r} {cause}")
        if found.model is not None and texts[found.model]:
            check_name(grid, row, found.model)
            content["attributes"] = {"model": str(texts[found.model])} | content.get("attributes", {})
        if not same and repr(content) not in by_content:
            name = by_content[repr(content)] = f"previous {grid.labels[row]}"
            added[name] = content | {"name": name, "demand": 0}
        names += [same[0] if same else by_content[repr(content)]] * fields["demand"]
    return names, added
