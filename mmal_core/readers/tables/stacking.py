"""Tables that have a row for each model and station."""

from dataclasses import replace
from typing import NamedTuple

from mmal_core.common.limits import VALUES
from mmal_core.readers import words
from mmal_core.readers.headers import has_prefix, key_of, tidy
from mmal_core.readers.tables.claims import NAMING, holds_units, is_plan, named_role
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.qualifiers import is_another_time, refuse_a_qualifier, refuse_a_rate
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.rivals import refuse_units_by_row
from mmal_core.readers.tables.routings import Owners, added_up, names_work, refuse_other_stations, station_column

_MOST_FREE = 20


class _Stacking(NamedTuple):
    station: int
    time: int
    owners: Owners
    naming: list[int]


def _stacking(grid: Grid, line: LineFile) -> _Stacking | None:
    """Only a model's first row needs its names."""
    roles = [named_role(header, line) for header in grid.headers]
    naming = [column for column, role in enumerate(roles) if role in NAMING and not holds_units(Evidence(grid, column))]
    naming = naming or [column for column, header in enumerate(grid.headers) if words.ITEM.are(header)][:1]
    free = [column for column, role in enumerate(roles) if role in ("other", "time") and column not in naming]
    is_given = "station" in roles
    if not is_given and (not naming or len(free) > _MOST_FREE or is_plan(grid)):
        return None
    notes = ((column, header) for column, header in enumerate(grid.headers) if roles[column] == "note")
    keys = [column for column, header in notes if not (has_prefix(header) or line.role_of(header))]
    station = roles.index("station") if is_given else station_column(grid, free, keys)
    if station is None:
        return None
    owners = [tuple(cells[column] for column in naming) for cells in grid.rows]
    for row in range(1, len(owners)):
        owners[row] = owners[row] if any(owners[row]) else owners[row - 1]
    numeric = [column for column in (Evidence(grid, c) for c in free if c != station) if column.is_numeric]
    timed = [
        column
        for column in numeric
        if column.is_timed or words.TIME.within(column.name) or words.time_unit(column.name)
    ]
    timed = [column for column in timed if not words.SETUP.within(column.name)] or timed
    steps = [column for column in numeric if names_work(grid, column.column)]
    timed = [column for column in timed if not words.PAUSE.within(column.name)] or timed
    timed = [c for c in numeric if roles[c.column] == "time"] or timed or [c for c in numeric if c not in steps]
    if is_given and not (naming and len(timed) == 1):
        rivals = f" Is that {' or '.join(repr(column.header) for column in timed[:5])}?" * (len(timed) > 1)
        cause = "names the stations, so one column needs the role `model`, and one `time`."
        raise grid.fault(None, station, cause + rivals)
    if not is_given:
        if len(set(owners)) == len(owners) or len(timed) != 1 or any(words.STATION.within(c.name) for c in numeric):
            return None
        others = [Evidence(grid, column) for column in (*free, *keys) if column not in (station, timed[0].column)]
        refuse_other_stations(Evidence(grid, station), others, owners)
    if roles[timed[0].column] != "time":
        refuse_a_rate(timed[0])
    return _Stacking(station, timed[0].column, owners, naming)


def _further_columns(grid: Grid, line: LineFile, stacking: _Stacking) -> tuple[list[int], list[LeftOut]]:
    """Those that hold for a whole model, and the others."""
    station, time, owners, _ = stacking
    firsts = {owner: grid.rows[row] for row, owner in reversed(list(enumerate(owners)))}
    work = [Evidence(grid, at) for at in range(len(grid.headers)) if at == station or names_work(grid, at)]
    kept, dropped = list[int](), list[LeftOut]()
    for at, header in enumerate(grid.headers):
        differing = [row for row, owner in enumerate(owners) if grid.rows[row][at] not in ("", firsts[owner][at])]
        if differing and named_role(header, line) == "demand":
            raise grid.fault(differing[0], at, "differs from the model's other rows. Give it one demand.")
        if at in (station, time):
            continue
        column, is_free = Evidence(grid, at), bool(header) and not (has_prefix(header) or line.role_of(header))
        if is_free:
            refuse_units_by_row([column])
        if is_free and named_role(header, line) == "other":
            refuse_a_qualifier(column, work, owners)
        if differing:
            dropped.append(LeftOut(header, "differs from station to station"))
        elif is_free and is_another_time(column):
            dropped.append(LeftOut(header, f"{grid.headers[time]} has the stations' times"))
        else:
            kept.append(at)
    return kept, dropped


def stacked_as_columns(grid: Grid, line: LineFile) -> Grid:
    """A station without a row for a model has no work on it."""
    if (found := _stacking(grid, line)) is None:
        return grid
    (station, time, owners, naming), place = found, grid.place
    kept, dropped = _further_columns(grid, line, found)
    sums = added_up(grid, line, station, time, owners)
    grid, unit = sums or (grid, Evidence(grid, time).stated_unit)
    rows: dict[tuple[str, ...], dict[str, int]] = {}
    spellings: dict[str, str] = {}
    for row, owner in enumerate(owners):
        cell = tidy(grid.rows[row][station])
        if not (name := spellings.setdefault(key_of(cell), cell)):
            raise grid.row_doubt(row, station, "names no station", by_name=False)
        if (earlier := rows.setdefault(owner, {}).setdefault(name, row)) != row and not sums:
            way_out = "Leave out other versions with `skip_rows`. To add the rows up, head their steps `Operation`."
            raise grid.fault(row, station, f"{owner[0]!r} has {name!r} in {grid.labels[earlier]} too. {way_out}")
    stations = list(spellings.values())
    if len(stations) * len(rows) > VALUES:
        raise grid.header_fault(f"its models and stations make more than the limit of {VALUES:,} cells")
    times, firsts = list(rows.values()), {owner: min(own.values()) for owner, own in rows.items()}
    tops = list(firsts.values())
    if lacking := next(((owner, name) for owner, own in rows.items() for name in stations if name not in own), None):
        cause = f"{lacking[0][0]!r} has no row for {lacking[1]!r}. Wherever that is so, it counts as no work."
        grid = grid.with_warning(firsts[lacking[0]], station, cause)

    def new_place(row: int | None, column: int) -> str:
        if column < len(kept):
            return place(None if row is None else tops[row], kept[column])
        return place(None if row is None else times[row].get(stations[column - len(kept)], tops[row]), time)

    return replace(
        grid,
        headers=[*(grid.headers[column] for column in kept), *stations],
        rows=[
            [
                *(grid.rows[top][c] for c in kept),
                *(grid.rows[own[name]][time] if name in own else "0" for name in stations),
            ]
            for top, own in zip(tops, times, strict=True)
        ],
        labels=[grid.labels[top] for top in tops],
        place=new_place,
        former_headers=tuple(grid.headers),
        routing_keys=tuple(grid.headers[column] for column in naming),
        groups={len(kept) + at: f"time ({unit})" if unit else "time" for at in range(len(stations))},
        hidden=frozenset(at for at, column in enumerate(kept) if column in grid.hidden),
        left_out=(*grid.left_out, *dropped),
        notes=(*grid.notes, f"layout: a row for each model and {grid.headers[station]}, with its {grid.headers[time]}"),
    )
