"""A day whose demand is on one sheet, and whose times are on another."""

from dataclasses import replace
from typing import NamedTuple

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import VALUES
from mmal_core.readers.headers import Role, key_of, precedence
from mmal_core.readers.tables.claims import NAMING, named_role
from mmal_core.readers.tables.evidence import SAMPLE, Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.signs import Signs


class Join(NamedTuple):
    day: Grid
    times: Grid
    day_key: int
    times_key: int


def _having(grid: Grid, line: LineFile, *roles: Role) -> list[int]:
    found = [column for column, header in enumerate(grid.headers) if header and named_role(header, line) in roles]
    return sorted(found, key=lambda column: precedence(grid.headers[column]))


def _figures(grid: Grid, line: LineFile) -> list[Evidence]:
    top = grid.only(range(min(len(grid.rows), SAMPLE)))
    columns = (Evidence(top, column) for column in _having(grid, line, "other", "time", "part", "data", "option"))
    return [column for column in columns if column.is_numeric]


def _stations(grid: Grid, line: LineFile) -> int:
    figures = _figures(grid, line)
    signs = Signs(figures, None)
    return sum(signs.is_named(column) or named_role(column.header, line) == "time" for column in figures)


def is_a_day(grid: Grid, line: LineFile) -> bool:
    """Whether it says how many units to build."""
    repeats = any(not Evidence(grid, column).is_distinct for column in _having(grid, line, "model")[:1])
    return repeats or bool(_having(grid, line, "demand", "order"))


def is_whole(grid: Grid, line: LineFile) -> bool:
    return is_a_day(grid, line) and _stations(grid, line) > 0


def _one_way(day: Grid, times: Grid, line: LineFile) -> Join | None:
    figures, known = _figures(times, line), {key_of(header) for header in day.headers}
    if _having(times, line, "demand") or not figures or any(key_of(column.header) in known for column in figures):
        return None
    for times_key in _having(times, line, *NAMING) or [0]:
        names = {*map(key_of, times.column(times_key))}
        for day_key in _having(day, line, *NAMING) or [0]:
            if len(names) == len(times.rows) and not names.isdisjoint(map(key_of, day.column(day_key))):
                return Join(day, times, day_key, times_key)
    return None


def join_of(one: Grid, other: Grid, line: LineFile) -> Join | None:
    """If they name the same models, and one has figures that the other lacks."""
    day, times = sorted(
        (one, other), key=lambda grid: (not is_a_day(grid, line), _stations(grid, line), len(grid.headers))
    )
    return None if _stations(day, line) and not is_a_day(day, line) else _one_way(day, times, line)


def joined(join: Join) -> Grid:
    day, times, day_key, times_key = join
    places = {key_of(name): row for row, name in enumerate(times.column(times_key))}
    known, width = {key_of(header) for header in day.headers}, len(day.headers)
    added = [c for c, header in enumerate(times.headers) if header and c != times_key and key_of(header) not in known]
    if (width + len(added)) * len(day.rows) > VALUES:
        raise InputError(f"{day.source}: with its times, holds more than the limit of {VALUES:,} cells")
    for row, name in enumerate(day.column(day_key)):
        if key_of(name) not in places:
            hint = suggest(name, times.column(times_key))
            raise day.row_doubt(row, day_key, f"{name!r} has no times in {times.source}. {hint.removesuffix('.')}")
    rows = [places[key_of(name)] for name in day.column(day_key)]
    unused = sorted({*places.values()} - {*rows})
    return replace(
        day,
        headers=[*day.headers, *(times.headers[column] for column in added)],
        rows=[
            [*cells, *(times.rows[row][column] for column in added)] for cells, row in zip(day.rows, rows, strict=True)
        ],
        place=lambda row, column: (
            day.place(row, column)
            if column < width
            else times.place(None if row is None else rows[row], added[column - width])
        ),
        groups=day.groups
        | {width + at: times.groups[column] for at, column in enumerate(added) if column in times.groups},
        hidden=day.hidden | {width + at for at, column in enumerate(added) if column in times.hidden},
        left_out=(*day.left_out, *(LeftOut(times.rows[row][times_key], "has times, but no demand") for row in unused)),
        notes=(*day.notes, f"joined by {day.headers[day_key]} with {times.source}", *times.notes),
    )
