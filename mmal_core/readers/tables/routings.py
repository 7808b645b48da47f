"""A routing lists operations. Which column has their stations, and what is a station's time if it has several?"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from mmal_core.common.limits import COLUMNS
from mmal_core.readers import words
from mmal_core.readers.headers import key_of
from mmal_core.readers.sheets.cells import Number
from mmal_core.readers.tables.doubts import Doubt, entry
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.numbers import Numbers
from mmal_core.readers.tables.signs import sounds_like_a_station
from mmal_core.readers.tables.times import common_unit, times_in

Owners = list[tuple[str, ...]]
"""For each row, the names of its model and its order."""
_MOST_LOAD = 1.5
"""In cycle times. Above it, a work centre may be a whole shop, whose operations are the stations."""


def names_stations(grid: Grid, column: int) -> bool:
    names = {*grid.column(column)}
    by_cells = len(names) <= COLUMNS and 2 * sum(map(sounds_like_a_station, names)) > len(names)
    return words.STATION_HEADING.are(grid.headers[column]) or by_cells


def _is_a_place(header: str) -> bool:
    return words.PLACE.are(words.NUMBERING.removed_from(header))


def _names_operations(grid: Grid, column: int) -> bool:
    return words.OPERATION.are(words.NUMBERING.removed_from(grid.headers[column])) or names_stations(grid, column)


def names_work(grid: Grid, column: int) -> bool:
    return _is_a_place(grid.headers[column]) or _names_operations(grid, column)


def station_column(grid: Grid, free: Sequence[int], keys: Sequence[int]) -> int | None:
    """`keys` are headed like numbers or names of something, as Station No is."""
    found = [at for at in sorted((*free, *keys)) if _is_a_place(grid.headers[at])]
    found += [at for at in free if names_stations(grid, at)]
    return next((at for at in found if len({*grid.column(at)}) > 1), None)


def _doubt(grid: Grid, station: int, other: int, why: str) -> Doubt:
    header = grid.headers[station]
    way_out = f"If it names the stations, put {entry('columns', header, 'station')} in the line file."
    way_out += f" If {grid.headers[other]!r} does, give that column this role."
    return grid.role_doubt(station, why, way_out, "station")


def _may_be_places(column: Evidence, owners: Owners) -> bool:
    """Names or codes that change within a model's rows, and that several models share."""
    is_coded = column.is_padded or (column.is_whole and column.size >= 1000)
    if not all(column.cells) or (column.is_numeric and not is_coded) or words.NO_STATION.within(column.name):
        return False
    pairs = {*zip(owners, column.cells, strict=True)}
    return len(pairs) > max(len({*owners}), len({*column.cells})) and not words.time_unit(column.cells[0])


def refuse_other_stations(station: Evidence, others: Sequence[Evidence], owners: Owners) -> None:
    """Columns that could name the stations as well, and would give other ones."""
    for other in others:
        if _is_a_place(other.header):
            is_a_rival = len({*other.cells}) > 1
        else:
            is_a_rival = not _is_a_place(station.header) and _may_be_places(other, owners)
        if is_a_rival and not other.is_one_to_one_with(station):
            why = f"may name the stations, and so may {station.header!r}"
            raise _doubt(station.grid, other.column, station.column, why)


def refuse_an_unread_routing(grid: Grid) -> None:
    """For a sheet that ought to give the times, but still has its stations in a column."""
    every = range(len(grid.headers))
    worded = [at for at in every if not Evidence(grid, at).is_numeric]
    if not grid.routing_keys and (station := station_column(grid, worded, every)) is not None:
        way_out = f"If so, put {entry('columns', grid.headers[station], 'station')} in the line file."
        why = "may name the stations, with a row for each"
        raise grid.fault(None, station, f"{why}. {way_out} Give the one column of their times the role `time`.")


def added_up(grid: Grid, line: LineFile, station: int, time: int, owners: Owners) -> tuple[Grid, str] | None:
    """With the station's whole time in each of its operations' rows, and its unit. Nothing if there are none to add."""
    works = [(owner, key_of(cell)) for owner, cell in zip(owners, grid.column(station), strict=True)]
    if len({*works}) == len(works):
        return None
    named = (at for at in range(len(grid.headers)) if _names_operations(grid, at))
    apart = (at for at in named if len({*zip(works, grid.column(at), strict=True)}) == len(works))
    if (operation := next(apart, None)) is None:
        return None
    column = Evidence(grid, time)
    unit = common_unit([column], line.cycle_time)
    sums, loads = dict.fromkeys(works, 0.0), dict.fromkeys((name for _, name in works), 0.0)
    for work, value in zip(works, times_in(Numbers(grid, [time], line.zero), column, unit, False), strict=True):
        sums[work] += value
        loads[work[1]] += value
    shared = {name for (_, name), count in Counter(works).items() if count > 1}
    load = max(loads[name] for name in shared) / len({*owners})
    if not line.role_of(grid.headers[station]) and load > _MOST_LOAD * (line.cycle_time or 0):
        why = "has several operations for one model, which may be one station's work or several stations"
        raise _doubt(grid, station, operation, why)
    rows = [
        [*cells[:time], Number(f"{sums[work]:.12g}"), *cells[time + 1 :]]
        for cells, work in zip(grid.rows, works, strict=True)
    ]
    note = f"a model's rows for one {grid.headers[station]} are added up, one for each {grid.headers[operation]}"
    return replace(grid, rows=rows, notes=(*grid.notes, note)), unit or column.stated_unit
