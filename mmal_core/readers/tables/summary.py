"""Summarises a table that has been read."""

from mmal_core.readers.tables.fields import FieldColumns, Fields
from mmal_core.readers.tables.grid import PLAN_HEADERS, Grid, LeftOut
from mmal_core.readers.tables.headers import find_alias, normalize, split_prefix
from mmal_core.readers.tables.models import (
    RowNames,
)
from mmal_core.readers.tables.reading import Reading, Table
from mmal_core.readers.tables.roles import (
    ADDED_BY_MMAL,
    HIDDEN,
    Roles,
)


def summarize(
    grid: Grid, roles: Roles, columns: FieldColumns, named: RowNames, rows: list[Fields], decimal: str
) -> Table:
    groups = {
        "variances": columns.variances,
        "parts": columns.parts,
        "options": columns.options,
        "bypass": columns.bypass,
        "data": columns.data,
        "attributes": {name: column for name, column in columns.attributes.items() if column != columns.model},
        "due positions": columns.due,
    }
    unused = roles.keys() - {*columns.names, *columns.numeric, *(c for each in groups.values() for c in each.values())}
    reasons = {"option": "no rule of the line", "time": "no station of the line"}
    left_out = [LeftOut(grid.headers[c], reasons.get(roles[c].kind, roles[c].reason)) for c in sorted(unused)]
    reading = Reading(
        source=grid.source,
        units=sum(fields["demand"] for fields in rows),
        models=len(set(grid.column(columns.attributes["model"]) if "model" in columns.attributes else named.names)),
        rows=len(rows),
        names=grid.headers[columns.attributes.get("model", named.column)],
        orders=None if columns.order is None else grid.headers[columns.order],
        demand=" + ".join(grid.headers[column] for column in columns.demands) or None,
        stations=[grid.headers[column] for column in columns.times.values()],
        others={what: [grid.headers[column] for column in group.values()] for what, group in groups.items() if group},
        left_out=left_out + grid.remarks.left_out,
        notes=grid.remarks.notes,
    )
    kept = [c for c, role in sorted(roles.items()) if c not in columns.demands and role.reason != ADDED_BY_MMAL]
    moved = {column: index for index, column in enumerate(kept)}

    def plan_header(column: int) -> str:
        # A plan has no demand, one row of headers and nothing hidden, so there these would pass for something else.
        header = grid.headers[column]
        is_known = find_alias(header)[0] in ("demand", "amount") or normalize(header) in PLAN_HEADERS
        is_misleading = is_known or grid.units.get(column) or roles[column].reason == HIDDEN
        return f"note:{header}" if column in unused and is_misleading and not split_prefix(header) else header

    return Table(
        headers=list(map(plan_header, kept)),
        rows=grid.rows if len(kept) == len(grid.headers) else [[cells[c] for c in kept] for cells in grid.rows],
        units=[(name.strip(), row) for row, name in enumerate(named.names) for _ in range(rows[row]["demand"])],
        reading=reading,
        keys=tuple(moved[column] for column in named.keys if column in moved),
        model=None if columns.model is None else moved[columns.model],
        order=None if columns.order is None else moved[columns.order],
        data=tuple(moved[column] for column in kept if column not in unused and column != columns.order),
        numeric=frozenset(moved[column] for column in (*columns.numeric, *columns.due.values()) if column in moved),
        hidden=frozenset(moved[column] for column in grid.hidden_columns if column in moved),
        delimiter=grid.delimiter,
        decimal=decimal,
    )
