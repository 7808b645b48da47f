"""The first part of the rule for tables: a role comes from the line file, from a prefix, or from an exact alias."""

import re
from collections.abc import Collection

from mmal_core.common.errors import did_you_mean
from mmal_core.readers.tables.column import LARGE, Column
from mmal_core.readers.tables.grid import PLAN_HEADERS, Grid
from mmal_core.readers.tables.headers import find_alias, is_alias, is_date, is_other_unit, name_key
from mmal_core.readers.tables.line_file import ANY_DATE, LineFile, Role
from mmal_core.readers.tables.numbers import DASHES

HIDDEN, ADDED_BY_MMAL, SECOND_NAME = "hidden", "added to a plan", "another column names the rows"
BY_ALIAS, CODE = "a known note", "a code"
_DATE_OR_WORD = re.compile(r"\d[-/:]\d|\d\.\d+\.|\d.*\b(19|20)\d\d\b|\d\W?[a-z]{3}|\b(cw|kw|w|week) ?\d|^\D*$", re.I)


class Roles(dict[int, Role]):
    """The roles that a grid's columns have so far."""

    def __init__(self, grid: Grid, line: LineFile) -> None:
        self.grid, self.line = grid, line
        self.columns = {index: Column(grid, index, line.decimal) for index, name in enumerate(grid.headers) if name}

    def having(self, *kinds: str) -> list[Column]:
        return [column for index, column in self.columns.items() if index in self and self[index].kind in kinds]

    def free(self) -> list[Column]:
        return [column for index, column in self.columns.items() if index not in self]

    def aliased(self, kind: str) -> list[Column]:
        """Return the free columns with an alias of this kind, the best first."""
        found = [column for column in self.free() if find_alias(column.header)[0] == kind]
        return sorted(found, key=lambda c: (c.index in self.grid.hidden_columns, find_alias(c.header)[1]))

    def leave_out(self, column: Column, reason: str, warning: str = "") -> None:
        self[column.index] = Role("note", reason=reason)
        if warning:
            self.grid.warn(None, column.index, warning)

    def guess(self, column: Column, cause: str, kind: str, is_sure: bool = False) -> None:
        self.grid.ask_role(column.index, cause, kind, is_sure)
        self[column.index] = Role(kind, column.header, cause)


def _check_listed_columns(grid: Grid, line: LineFile) -> None:
    """Raise an InputError if the line file names a column that the table lacks."""
    present = {name_key(header) for header in (*grid.headers, *grid.merged_headers)}
    listed = set(map(name_key, line.columns or ()))
    dates = [header for header in grid.headers if is_date(header) and name_key(header) not in listed]
    if ANY_DATE in listed and len(dates) > 1:
        raise grid.header_error(f"{ANY_DATE} in the line file may be {dates[0]!r} or {dates[1]!r}. List each of them.")
    optional = {"note"}
    if grid.is_plan:  # it has no demand, and a column for each station of a routing
        optional |= {"demand", "station", "time"} if "station" in (line.columns or {}).values() else {"demand"}
    required = {header: "columns" for header, role in (line.columns or {}).items() if role not in optional}
    required |= {header: "skip_rows" for pattern in line.skip_rows for header in pattern if header}
    for header, key in required.items():
        if name_key(header) not in present and grid.find(header) is None and not (header == ANY_DATE and dates):
            hint = did_you_mean(header, filter(None, grid.headers))
            if is_date(header) and dates:
                hint = f"For a header that changes with the day, write {ANY_DATE} there."
            raise grid.header_error(f"no column {header!r}, which the line file has under `{key}`. {hint}")


def assign_stated_roles(roles: Roles) -> None:
    """Assign the roles from `columns`, from prefixes, and from the names of the line's stations and rules."""
    grid, line = roles.grid, roles.line
    _check_listed_columns(grid, line)
    for column in roles.free():
        role = line.stated_role(column.header)
        if grid.is_plan and column.header in PLAN_HEADERS:
            roles.leave_out(column, ADDED_BY_MMAL)
        elif role and role.kind in ("model", "order") and column.header in grid.headers[: column.index]:
            roles.leave_out(column, SECOND_NAME)
        elif role or column.index in grid.routing_stations:
            roles[column.index] = role or Role("time", column.header)
    for kind, items in (("time", line.stations), ("option", line.rules)):
        found = {name_key(role.name) for role in roles.values() if role.kind == kind}
        usable = roles.having("note") + roles.free()
        usable.sort(key=lambda column: (column.index in grid.hidden_columns, column.index), reverse=True)
        by_name = {name_key(c.name): c.index for c in usable} | {name_key(c.header): c.index for c in usable}
        for item in items:
            if name_key(item.name) in by_name.keys() - found:
                roles[by_name[name_key(item.name)]] = Role(kind, item.name)


def _assign_names(roles: Roles) -> None:
    grid = roles.grid
    for kind in ("model", "order"):
        for column in roles.aliased(kind):
            if not (chosen := roles.having(kind)):
                roles[column.index] = Role(kind)
            elif column.header == chosen[0].header and column.cells != chosen[0].cells:
                raise grid.error(None, column.index, "begins a second table. Put it on a sheet of its own.")
            else:
                roles.leave_out(column, SECOND_NAME)
    for column in roles.aliased("maybe_order"):
        if column.is_numeric and column.could_be_station(roles.line.cycle_time):
            if any(column.varies_with_equal(model) for model in roles.having("model")):
                roles.guess(
                    column, "may hold times, or the cars' numbers", "note" if roles.having("order") else "order"
                )
        elif column.is_distinct and (len(column.cells) > 1 or not is_alias(column.cells[0], "piece")):
            roles[column.index] = Role("note", reason=SECOND_NAME) if roles.having("order") else Role("order")
    if grid.join_key is not None and grid.join_key not in roles and not roles.having("model"):
        roles[grid.join_key] = Role("model")
    for column in roles.aliased("material"):
        roles[column.index] = Role("note", reason=CODE) if roles.having("model", "order") else Role("model")


def _assign_demand(roles: Roles) -> None:
    found = [c for c in roles.free() if find_alias(c.header)[0] == "demand" and not is_other_unit(c.unit)]
    found = found or [c for c in roles.aliased("amount") if c.is_whole and 0 < c.size < 100 and not c.unit]
    found = [column for column in found if column.is_numeric] or found
    found = [column for column in found if column.index not in roles.grid.hidden_columns] or found
    if found and not roles.having("demand"):
        roles[found[0].index] = Role("demand")
        for column in found[1:]:
            roles.guess(column, f"may be the demand, and so may {found[0].header!r}. Several are added up", "note")


def assign_aliased_roles(roles: Roles, attributes: Collection[int]) -> None:
    """Assign the roles from aliases.yaml. `attributes` are the columns that objectives and batches name."""
    _assign_names(roles)
    _assign_demand(roles)
    line = roles.line
    for column in roles.free():
        kind = find_alias(column.header)[0]
        filled = set(column.cells) - {"", *DASHES} if kind else set()
        if column.index in attributes:
            roles.leave_out(column, "an attribute")
        elif column.index in roles.grid.hidden_columns and line.hidden != "read":
            warning = "is hidden or struck through, so it is left out. `hidden: read` in the line file reads it."
            roles.leave_out(column, HIDDEN, warning if column.is_numeric and not (line.hidden or line.stations) else "")
        elif kind in ("earliest", "latest") and filled and all(map(_DATE_OR_WORD.search, filled)):
            roles.leave_out(column, "no positions", "holds no positions, so it is no limit.")
        elif kind in ("bypass", "earliest", "latest"):
            roles[column.index] = Role(kind)
        elif kind == "amount" and roles.having("demand"):
            roles.leave_out(column, "money")
        elif kind == "amount" and roles.having("order") and (column.size >= LARGE or not column.is_whole):
            roles.leave_out(
                column, "money", "looks like money, so it is left out. The role `demand` counts it as units."
            )
        elif kind in ("note", "position", "status", "colour", "line_figure", "demand") and (
            column.is_numeric or filled
        ):
            roles.leave_out(column, BY_ALIAS if column.is_numeric else "text")
