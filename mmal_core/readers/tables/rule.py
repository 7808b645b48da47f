"""The rule that gives each column of a table its role, step by step. docs/sheets.md states it."""

from collections.abc import Collection

from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import split_prefix
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.roles import (
    HIDDEN,
    SECOND_NAME,
    Roles,
    assign_aliased_roles,
    assign_stated_roles,
)
from mmal_core.readers.tables.stations import assign_notes, assign_stations, require_demand, require_names


def assign_roles(grid: Grid, line: LineFile, attributes: Collection[int], needs_demand: bool) -> Roles:
    """Return the roles, and note each column's entry for a draft of the line file."""
    roles = Roles(grid, line)
    assign_stated_roles(roles)
    named = {station.name for station in line.stations} | {rule.name for rule in line.rules}
    is_closed = line.lists_all_columns and not grid.is_plan
    assign_aliased_roles(roles, attributes)
    assign_notes(roles)
    require_names(roles)
    if needs_demand and not roles.having("demand") and not grid.is_plan:
        require_demand(roles)
    assign_stations(roles)
    entries = {}
    for index, (kind, name, reason) in sorted(roles.items()):
        header = grid.headers[index]
        is_routing_key = reason == SECOND_NAME and header in grid.merged_headers  # as a note, it would be no key
        if is_routing_key or index in grid.routing_stations or header in entries:
            continue
        is_accounted_for = line.listed_role(header) or name in named or reason == HIDDEN or header.startswith("note:")
        if is_closed and not is_accounted_for:
            grid.ask_role(index, "is not in the line file, which lists the other columns", kind)
        if kind != "note" and name not in ("", header, (split_prefix(header) or ("", ""))[1]):
            kind = f"{kind}:{name}"
        entries[header] = kind, reason if kind == "note" and not line.stated_role(header) else ""
    grid.remarks.roles = entries | grid.remarks.roles
    return roles
