"""The roles that columns get by name: from the line file, from a prefix, or from a word in the header."""

import re
from collections.abc import Iterable, Sequence

from mmal_core.common.errors import suggest
from mmal_core.readers import words
from mmal_core.readers.headers import (
    FURTHER,
    Role,
    folded,
    has_prefix,
    is_date,
    key_of,
    meaning,
    precedence,
    without_unit,
)
from mmal_core.readers.tables.chassis import is_a_station
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import ANY_DATE, LineFile
from mmal_core.readers.tables.signs import Signs
from mmal_core.readers.tables.verdicts import BY_HEADER, BY_LINE, OF_THE_PLAN, Verdict, Verdicts, having, left_out

POSITION, SOLUTION, BROKEN = "position", "solution no", "rules broken"
TIMING = ("launch time", "lateness", "worst station")
OF_A_PLAN = (POSITION, SOLUTION, BROKEN, *TIMING)
"""The columns that mmal adds."""
NAMING: tuple[Role, Role] = ("model", "order")
_BEYOND_DOUBT = ("model", "order", "id", "vin", "position", "pos", "seq", "no", "nr", "number")
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.|\d.*\b(19|20)\d\d\b|\d\W?[a-z]{3}|\b(cw|kw|w|week) ?\d", re.IGNORECASE)
_DUE = re.compile(r"(earliest|latest)( pos| position)?")


def is_plan(grid: Grid) -> bool:
    """As mmal writes one, even with rows moved, added or removed. An export's positions within orders are unlike it."""
    if POSITION not in grid.headers[:2]:
        return False
    positions = {*grid.column(grid.headers.index(POSITION))}
    return SOLUTION in grid.headers or 2 * sum(str(row + 1) in positions for row in range(len(grid.rows))) > len(
        grid.rows
    )


def named_role(header: str, line: LineFile) -> Role:
    return (line.role_of(header) or meaning(header))[0]


def naming_columns(headers: Sequence[str], line: LineFile) -> list[int]:
    """Before the values are looked at. Where no header is known, the first."""
    found = [column for column, header in enumerate(headers) if header and named_role(header, line) in NAMING]
    return found or [next((column for column, header in enumerate(headers) if header), 0)]


def _headed(grid: Grid, names: Iterable[str], free: Sequence[int]) -> dict[int, str]:
    """The columns that have these names, if need be with a unit."""
    columns = {key_of(without_unit(grid.headers[column])[0]): column for column in reversed(free)}
    columns |= {key_of(grid.headers[column]): column for column in reversed(free)}
    return {columns[key_of(name)]: name for name in names if key_of(name) in columns}


def _require_columns(grid: Grid, line: LineFile) -> None:
    present = {key_of(header) for header in (*grid.headers, *grid.former_headers)}
    listed, optional = {*map(key_of, line.columns or ())}, ["note"]
    dates = [header for header in grid.headers if is_date(header) and key_of(header) not in listed]
    if len(dates) > 1 and ANY_DATE in listed:
        cause = f"{ANY_DATE} in the line file may be {dates[0]!r} or {dates[1]!r}"
        raise grid.header_fault(f"{cause}. Give each of them its role there.")
    present |= {ANY_DATE} if dates else set()
    if is_plan(grid):  # it has no demand, and a column for each station
        optional += ["demand", *(["station", "time"] if "station" in (line.columns or {}).values() else [])]
    for header, role in (line.columns or {}).items():
        if key_of(header) not in present and role not in optional:
            hint = suggest(header, filter(None, grid.headers))
            if is_date(header) and len(dates) == 1:
                hint = f"For a header that changes with the day, write {ANY_DATE} there."
            raise grid.header_fault(f"no column {header!r}, which the line file has under `columns`. {hint}")
    for header in (header for skip in line.skip_rows for header in skip):
        if header and grid.find(header) is None and key_of(header) not in present:
            hint = suggest(header, filter(None, grid.headers))
            raise grid.header_fault(f"no column {header!r}, which the line file has under `skip_rows`. {hint}")


def given_roles(grid: Grid, line: LineFile) -> Verdicts:
    """By the line file, or by a prefix."""
    _require_columns(grid, line)
    headers = {column: header for column, header in enumerate(grid.headers) if header}
    stations, verdicts = {key_of(station.name) for station in line.stations}, {}
    of_the_plan = OF_A_PLAN if is_plan(grid) else ()
    for column, header in headers.items():
        if header in of_the_plan:
            verdicts[column] = left_out(OF_THE_PLAN)
        elif (given := line.role_of(header)) and not (given[0] in NAMING and header in grid.headers[:column]):
            verdicts[column] = Verdict(*given, BY_LINE)
        elif has_prefix(header) and key_of(header) not in stations:
            verdicts[column] = Verdict(*meaning(header), BY_HEADER)
    wanted: dict[Role, list[str]] = {"time": [s.name for s in line.stations], "option": [r.name for r in line.rules]}
    for role, names in wanted.items():
        found = {key_of(verdict.name) for verdict in verdicts.values() if verdict.role == role}
        claimed = {
            column for column, verdict in verdicts.items() if verdict != Verdict("note", headers[column], BY_LINE)
        }
        free = sorted(headers.keys() - claimed, key=lambda column: (column in grid.hidden, column))
        named = _headed(grid, (name for name in names if key_of(name) not in found), free)
        verdicts |= {column: Verdict(role, name) for column, name in named.items()}
    return verdicts


def due_role(column: Evidence) -> Verdict | None:
    """A column of dates or words under such a name is only carried along."""
    if not (match := _DUE.fullmatch(folded(column.header))):
        return None
    filled = [cell for cell in column.cells if cell and cell not in words.DASHES]
    if filled and all(_DATE.search(cell) or not any(map(str.isdigit, cell)) for cell in filled):
        return left_out("no positions", "holds no positions, so it is no limit.")
    return Verdict("earliest" if match[1] == "earliest" else "latest")


def holds_units(column: Evidence) -> bool:
    """As a column `Unit` may, which otherwise names the orders."""
    return folded(column.header) == "unit" and all(words.PIECES.are(c) or words.time_unit(c) for c in {*column.cells})


def may_name_models(column: Evidence) -> bool:
    """Unlike dates, customers and prices."""
    is_dated = all(is_date(cell.partition(" ")[0]) for cell in column.cells if cell)
    return not (is_dated or words.NO_STATION.within(column.name) or words.PRICE.are(column.name))


def holds_data(column: Evidence, others: Sequence[Evidence], signs: Signs, has_demand: bool) -> bool:
    """Though its header is that of a key, as `Chassis` and `Orders` are. The `others` could name the rows too."""
    if not (others and column.is_numeric):
        return False
    if words.STATION.are(column.name):
        return is_a_station(column, others, signs, has_demand)
    is_plain = len(words.spelled(column.name).split()) > 1 or folded(column.name) in _BEYOND_DOUBT
    if not (is_plain or column.rises) and column.column > others[0].column and signs.is_like_times(column):
        return True
    is_serial = column.size >= 1000 and (column.rises or column.column < others[0].column)
    is_key = column.is_distinct and (is_serial or not all(other.is_distinct for other in others))
    return words.DEMAND_PERHAPS.within(column.name) and not (has_demand or is_key)


def naming_roles(named: Sequence[Evidence], given: Verdicts) -> Verdicts:
    """The best for the models and for the orders. Beside a usual header, a less usual one must be fit for it."""
    verdicts = {column.column: left_out("another column names the rows") for column in named}
    has_usual = any(precedence(column.header) < FURTHER for column in named)
    for role in NAMING:
        rivals = [column for column in named if meaning(column.header)[0] == role]
        if rivals and not having(given, role):
            best = min(rivals, key=lambda column: precedence(column.header))
            tells_apart = len(set(zip(*(column.cells for column in named), strict=True))) == len(best.cells)
            if (
                precedence(best.header) < FURTHER
                or not has_usual
                or (all(best.cells) and (role == "model" or tells_apart))
            ):
                verdicts[best.column] = Verdict(role)
    return verdicts
