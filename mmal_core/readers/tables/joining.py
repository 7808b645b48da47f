"""A day whose demand is on one sheet, and whose times are on another."""

from dataclasses import replace
from typing import NamedTuple

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import VALUES
from mmal_core.readers import words
from mmal_core.readers.headers import Role, key_of, precedence
from mmal_core.readers.tables.claims import NAMING, named_role
from mmal_core.readers.tables.doubts import of_each, skipping
from mmal_core.readers.tables.evidence import SAMPLE, Evidence
from mmal_core.readers.tables.grid import Grid, without_zeros
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.namesakes import are_alike, header_beside
from mmal_core.readers.tables.other_rows import without_named_rows
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.signs import Signs, sounds_like_a_quantity


class Join(NamedTuple):
    day: Grid
    times: Grid
    day_key: int
    times_key: int
    ignored: list[int]
    """The demand on the sheet of the times."""


def _key(name: str) -> str:
    return without_zeros(key_of(name))


def _columns_by_key(grid: Grid) -> dict[str, int]:
    return {key_of(header): column for column, header in reversed(list(enumerate(grid.headers)))}


def _role(grid: Grid, column: int, line: LineFile) -> Role:
    role, evidence = named_role(grid.headers[column], line), Evidence(grid, column)
    is_free = role in NAMING and not line.role_of(evidence.header) and words.STATION.are(evidence.name)
    return "other" if is_free and evidence.is_numeric and evidence.size < 1000 else role


def _having(grid: Grid, line: LineFile, *roles: Role) -> list[int]:
    found = [column for column, header in enumerate(grid.headers) if header and _role(grid, column, line) in roles]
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


def is_aside(grid: Grid, line: LineFile) -> bool:
    """As a list of prices or of stock is, whose words show that it has neither times nor a demand."""
    figures = _figures(grid, line)
    if not figures or is_a_day(grid, line) or _stations(grid, line):
        return False
    return all(
        named_role(column.header, line) == "other"
        and (words.NO_STATION.within(column.name) or words.PRICE.are(column.name))
        and not sounds_like_a_quantity(column)
        for column in figures
    )


def models_column(grid: Grid, line: LineFile) -> int:
    return [*_having(grid, line, *NAMING), 0][0]


def _keys(day: Grid, line: LineFile, header: str, names: set[str]) -> list[int]:
    """The columns that may hold the `names` of the other sheet, which has them under this `header`."""
    free = _having(day, line, "other", "note")
    namesakes = [column for column in free if key_of(day.headers[column]) == key_of(header)]
    texts = (column for column in free if not Evidence(day, column).is_numeric)
    alike = [column for column in texts if names.issuperset(map(_key, day.column(column)))]
    return [*namesakes, *_having(day, line, *NAMING), *alike] or [0]


def _one_way(day: Grid, times: Grid, line: LineFile, is_asked: bool) -> Join | None:
    figures, known = _figures(times, line), _columns_by_key(day)
    shared = [column for column in figures if column.column and key_of(column.header) in known]
    repeats = any(are_alike(column, Evidence(day, known[key_of(column.header)])) for column in shared)
    stands_alone = _having(times, line, "demand") or repeats
    # The role `note` of a header that both sheets have is for the day's column.
    noted = (Evidence(times, c) for c in _having(times, line, "note") if key_of(times.headers[c]) in known)
    has_figures = figures or any(column.is_numeric and line.role_of(column.header) for column in noted)
    if not has_figures or (stands_alone and not is_asked):
        return None
    for times_key in _having(times, line, *NAMING) or [0]:
        names = {*map(_key, times.column(times_key))}
        for day_key in _keys(day, line, times.headers[times_key], names):
            if 2 * len(names) > len(times.rows) and not names.isdisjoint(map(_key, day.column(day_key))):
                return Join(day, times, day_key, times_key, _having(times, line, "demand"))
    return None


def join_of(one: Grid, other: Grid, line: LineFile, is_asked: bool = False) -> Join | None:
    """If they name the same models, and one has figures that the other lacks."""
    day, times = sorted(
        (one, other), key=lambda grid: (not is_a_day(grid, line), _stations(grid, line), len(grid.headers))
    )
    return None if _stations(day, line) and not is_a_day(day, line) else _one_way(day, times, line, is_asked)


def join_in_order(day: Grid, times: Grid, line: LineFile) -> Join | None:
    """Where both have a quantity and stations, only the line file's order tells which is the day."""
    return _one_way(day, times, line, is_asked=True) if is_a_day(day, line) and _stations(times, line) else None


def _rows_of_times(join: Join, line: LineFile) -> tuple[list[int], list[int]]:
    """For each row of the day, and then those that no row uses."""
    day, times, day_key, times_key, _ = join
    places: dict[str, int] = {}
    for row, name in enumerate(times.column(times_key)):
        if times.rows[earlier := places.setdefault(_key(name), row)] != times.rows[row]:
            raise times.fault(
                row, times_key, f"{name!r} is also in {times.labels[earlier]}, with other times. Keep one."
            )
    for row, name in enumerate(day.column(day_key)):
        if _key(name) not in places:
            hint = suggest(name, times.column(times_key))
            answer, skip = skipping(name, f"it has no times in {times.source}")
            way_out = f"Add them, or put {skip} in the line file."
            if times.hidden_rows and line.hidden != "read":
                way_out = f"If they are in a hidden row, `hidden: read` in the line file reads it. {way_out}"
            raise day.doubt(row, day_key, f"{name!r} has no times in {times.source}. {hint} {way_out}", answer)
    rows = [places[_key(name)] for name in day.column(day_key)]
    return rows, sorted({*places.values()} - {*rows})


def _taken(join: Join, rows: list[int], line: LineFile) -> dict[int, str]:
    """The columns of the times that the day gets, with their headers there."""
    day, times, _, times_key, ignored = join
    known = _columns_by_key(day)

    def header_of(column: int) -> str:
        if (own := known.get(key_of(times.headers[column]))) is None:
            return times.headers[column]
        return header_beside(Evidence(day, own), Evidence(times, column), rows, line)

    columns = [column for column, header in enumerate(times.headers) if header and column not in (times_key, *ignored)]
    return {column: header for column, header in zip(columns, of_each(columns, header_of), strict=True) if header}


def joined(join: Join, line: LineFile) -> Grid:
    day, times = (without_named_rows(grid.taken(), line) for grid in (join.day, join.times))
    join, width = join._replace(day=day, times=times), len(day.headers)
    rows, unused = _rows_of_times(join, line)
    taken = _taken(join, rows, line)
    headers, added = [*day.headers, *taken.values()], [*taken]
    theirs = _columns_by_key(times)
    own = day.beside_demand if day.joined_by is not None else range(width)
    if len(headers) * len(day.rows) > VALUES:
        raise InputError(f"{day.source}: with its times, holds more than the limit of {VALUES:,} cells")
    return replace(
        day,
        headers=headers,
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
        left_out=(
            *day.left_out,
            *(LeftOut(f"{name} of {times.sheets[0]}", why) for name, why in times.left_out),
            *(LeftOut(times.rows[row][join.times_key], "has times, but no demand") for row in unused),
        ),
        notes=(*day.notes, f"joined by {day.headers[join.day_key]} with {times.source}", *times.notes),
        sheets=day.sheets + times.sheets,
        joined_by=join.day_key if day.joined_by is None else day.joined_by,
        beside_demand=frozenset(column for column in own if key_of(day.headers[column]) not in theirs),
    )
