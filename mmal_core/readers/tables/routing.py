"""Turns a routing, which has a row for each model and station, into a grid with a column for each station."""

from dataclasses import replace

from mmal_core.common.limits import VALUES
from mmal_core.readers.sheets.cells import Number
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.grid import Grid, LeftOut
from mmal_core.readers.tables.headers import find_alias, name_key, tidy
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.numbers import NumberReader
from mmal_core.readers.tables.times import choose_unit, read_times


def _find_first_rows(grid: Grid, line: LineFile) -> list[int]:
    """Return, for each row, the first row of its model. Only that one needs the model's name."""
    name_columns, by_names, first_rows = grid.name_columns(line), dict[tuple[str, ...], int](), list[int]()
    models = Column(grid, name_columns[0])  # Chassis names orders if each of its values has one model
    name_columns += [
        c for c in grid.columns_of_kind(line, "maybe_order") if not models.varies_with_equal(Column(grid, c))
    ]
    for row, cells in enumerate(grid.rows):
        names = tuple(cells[column] for column in name_columns)
        first_rows.append(by_names.setdefault(names, row) if any(names) or not row else first_rows[-1])
    return first_rows


def _varies(cells: list[str], first_rows: list[int]) -> bool:
    return any(cell not in ("", cells[first]) for cell, first in zip(cells, first_rows, strict=True))


def _guess_station_columns(grid: Grid, line: LineFile) -> list[int]:
    """Return the text column whose values recur for the models, once each, while only one number changes with it."""
    top = grid.head()
    first_rows = _find_first_rows(top, line)
    varying = [index for index in top.columns_of_kind(line, "", "time") if _varies(top.column(index), first_rows)]
    if len(varying) != 2:
        return []
    text, time = sorted((Column(top, index, line.decimal) for index in varying), key=lambda column: column.is_numeric)
    recurs = len(set(text.cells)) < len(set(zip(first_rows, text.cells, strict=True))) == len(top.rows)
    has_one_demand = not any(_varies(top.column(index), first_rows) for index in top.columns_of_kind(line, "demand"))
    return [text.index] if recurs and has_one_demand and time.is_numeric and not text.is_numeric else []


def _find_station_column(grid: Grid, line: LineFile, day: Grid | None) -> int | None:
    """Return the column that names a routing's stations. One that the day's sheet has too is a key of the join."""
    steps = [*grid.columns_of_kind(line, "station"), *grid.columns_of_kind(line, "operation")]
    if not steps and line.lists_all_columns:  # the line file may list the stations in place of their column
        steps = [c for c in grid.columns_of_kind(line, "") if all(line.kind_of(row[c]) == "time" for row in grid.rows)]
    first_rows = _find_first_rows(grid, line) if steps else []
    stated = [column for column in steps if line.stated_role(grid.headers[column])]
    steps = stated or [column for column in steps if _varies(grid.column(column), first_rows)]
    if not (steps or line.lists_all_columns):
        steps = [c for c in _guess_station_columns(grid, line) if day is None or day.find(grid.headers[c]) is None]
    return steps[0] if steps else None


def _choose_time_column(grid: Grid, line: LineFile, station: int, first_rows: list[int]) -> Column:
    """Return the column of the times. Unless the line file settles it and the stations, ask about both."""
    stated = [Column(grid, index, line.decimal) for index in grid.columns_of_kind(line, "time")]
    free = (
        index
        for index in grid.columns_of_kind(line, "", "note", "line_figure")
        if not line.stated_role(grid.headers[index])
    )
    numeric = [column for index in free if (column := Column(grid, index, line.decimal)).is_numeric]
    if len(stated) > 1 or not (stated or numeric):
        raise grid.error(None, station, "names the stations, so exactly one column needs the role `time`")
    fitting = [column for column in numeric if column.could_be_station(line.cycle_time)]
    varying = [column for column in numeric if _varies(column.cells, first_rows)]
    time = max(stated or fitting or numeric, key=lambda c: (c in varying, c.is_duration, len(set(c.cells))))
    if all(line.listed_role(name) for name in set(grid.column(station))):
        return time
    if not line.stated_role(grid.headers[station]):
        grid.ask_role(station, "looks like the stations of a routing, with a row for each model and station", "station")
    if not stated and len(numeric) > 1:
        grid.ask_role(time.index, "may hold the routing's time for one unit", "time")
    for column in numeric:
        if column is not time and not line.kind_of(column.header) and (column in fitting or column in varying):
            grid.ask_role(
                column.index, "holds numbers beside the times, but mmal multiplies and adds no columns", "note"
            )
    return time


def _group_operations(grid: Grid, station: int, first_rows: list[int]) -> dict[tuple[int, str], list[int]]:
    """Return the rows by their model's first row and their station. Several need an Operation to tell them apart."""
    steps = [column for column, header in enumerate(grid.headers) if find_alias(header)[0] in ("station", "operation")]
    spellings, seen, groups = dict[str, str](), dict[tuple[object, ...], int](), dict[tuple[int, str], list[int]]()
    for row, (first, cells) in enumerate(zip(first_rows, grid.rows, strict=True)):
        name = spellings.setdefault(name_key(cells[station]), tidy(cells[station]))
        if not name:
            grid.ask_to_skip(row, station, "names no station", header=grid.headers[station])
        elif (earlier := seen.setdefault((first, name, *(cells[column] for column in steps)), row)) != row:
            advice = "Leave out other versions with `skip_rows`. To add the rows up, head their steps `Operation`."
            raise grid.error(row, station, f"this model has {name!r} in {grid.labels[earlier]} too. {advice}")
        else:
            groups.setdefault((first, name), []).append(row)
    return groups


def _model_columns(grid: Grid, line: LineFile, used: dict[int, str], first_rows: list[int]) -> list[int]:
    """Return the columns that hold for a whole model, and note the roles of the others."""
    kept = []
    for column, header in enumerate(grid.headers):
        if column not in used and not _varies(grid.column(column), first_rows):
            kept.append(column)
        elif line.kind_of(header) == "demand":
            raise grid.error(None, column, "differs between the rows of one model. Give each model one demand.")
        else:
            grid.remarks.roles[header] = (used.get(column, "note"), "")
            grid.remarks.left_out += [] if column in used else [LeftOut(header, "differs from station to station")]
    return kept


def pivot_routing(grid: Grid, line: LineFile, day: Grid | None) -> Grid:
    """Return the grid as it is unless it is a routing. A station without a row for a model has no work on it."""
    if grid.is_plan or (station := _find_station_column(grid, line, day)) is None:
        return grid
    first_rows = _find_first_rows(grid, line)
    time = _choose_time_column(grid, line, station, first_rows)
    groups = _group_operations(grid, station, first_rows)
    models, stations = list(dict.fromkeys(first_rows)), list(dict.fromkeys(name for _, name in groups))
    if len(models) * len(stations) > VALUES:
        raise grid.header_error(f"its models and stations make more than the limit of {VALUES:,} cells")
    kept = _model_columns(grid, line, {station: "station", time.index: "time"}, first_rows)
    grid.remarks.notes.append(f"layout: a row for each model and {grid.headers[station]}, with its {time.header}")
    cells, unit = {key: time.cells[rows[0]] for key, rows in groups.items()}, time.stated_unit
    if any(len(rows) > 1 for rows in groups.values()):
        converted = choose_unit([time], line.cycle_time)
        times, unit = read_times(NumberReader(grid, [time.index], line), time, converted), converted or unit
        cells = {key: Number(f"{sum(times[row] for row in rows):.12g}") for key, rows in groups.items()}
        grid.remarks.notes.append(f"a model's rows for one {grid.headers[station]} are added up")
    if gap := next(((first, name) for first in models for name in stations if (first, name) not in cells), None):
        grid.warn(gap[0], station, f"this model has no row for {gap[1]!r}. Wherever that is so, it counts as no work.")

    def place(row: int | None, column: int) -> str:
        if column < len(kept):
            return grid.place(None if row is None else models[row], kept[column])
        rows = None if row is None else groups.get((models[row], stations[column - len(kept)]))
        return grid.place(rows[0] if rows else None, time.index)

    station_columns = range(len(kept), len(kept) + len(stations))
    return replace(
        grid,
        headers=[grid.headers[column] for column in kept] + stations,
        rows=[[grid.rows[row][c] for c in kept] + [cells.get((row, name), "0") for name in stations] for row in models],
        labels=[grid.labels[row] for row in models],
        place=place,
        units=dict.fromkeys(station_columns, unit),
        hidden_columns=frozenset(index for index, column in enumerate(kept) if column in grid.hidden_columns),
        routing_stations=frozenset(station_columns),
        merged_headers=tuple(grid.headers),
    )
