"""Joins the sheet of the demand with a sheet of times, by the names of the models."""

from dataclasses import replace

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import VALUES
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.grid import Grid, LeftOut
from mmal_core.readers.tables.headers import find_alias, is_alias, name_key, split_prefix
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.stations import find_station_candidates


def strip_zeros(cell: str) -> str:
    """Drop a number's leading zeros, since one sheet may have 00471 where another has 471."""
    return (cell.lstrip("0") or "0") if cell.isdigit() else cell


def _keys(grid: Grid, columns: list[int]) -> list[str]:
    return [" / ".join(strip_zeros(name_key(cells[column])) for column in columns) for cells in grid.rows]


def _shared_columns(day: Grid, times: Grid) -> dict[int, int]:
    """Map each column of the times to the day's column with the same header."""
    own = {name_key(header): column for column, header in reversed(list(enumerate(day.headers))) if header}
    return {column: own[name_key(header)] for column, header in enumerate(times.headers) if name_key(header) in own}


def _model_column(grid: Grid, line: LineFile) -> int:
    columns = grid.columns_of_kind(line, "model") or grid.name_columns(line)
    return min(columns, key=lambda column: find_alias(grid.headers[column])[1])


def find_common_key(day: Grid, times: Grid, line: LineFile) -> tuple[int, int] | None:
    """Return the day's column that has names from the times' column of models, and that column."""
    key = _model_column(times, line)
    names, namesake = set(_keys(times, [key])), _shared_columns(day, times).get(key)
    texts = [column for column in day.columns_of_kind(line, "", "note") if not Column(day, column).is_numeric]
    for column in (
        namesake,
        _model_column(day, line),
        *day.columns_of_kind(line, "model", "order", "material"),
        *texts,
    ):
        if column is not None and not names.isdisjoint(_keys(day, [column])):
            return column, key
    return None


def concatenate(first: Grid, second: Grid, line: LineFile) -> Grid | None:
    """Return the rows of both, if they have the same columns for other models."""
    key, height = [_model_column(first, line)], len(first.rows)
    if (first.headers, first.units) != (second.headers, second.units) or set(_keys(first, key)) & set(
        _keys(second, key)
    ):
        return None
    first.remarks.extend(second.remarks)

    def place(row: int | None, column: int) -> str:
        return first.place(row, column) if row is None or row < height else second.place(row - height, column)

    return replace(first, rows=first.rows + second.rows, labels=first.labels + second.labels, place=place)


def _match_rows(day: Grid, times: Grid, day_keys: list[int], times_keys: list[int]) -> tuple[Grid, list[int]]:
    """Return the day's rows that have times, and each one's row among those."""
    offered: dict[str, int] = {}
    for row, key in enumerate(_keys(times, times_keys)):
        if times.rows[earlier := offered.setdefault(key, row)] != times.rows[row]:
            name = times.rows[row][times_keys[0]]
            raise times.error(row, times_keys[0], f"{name!r} is also in {times.labels[earlier]}, with other times")
    wanted = _keys(day, day_keys)
    missing = {row: "no times" for row, key in enumerate(wanted) if key not in offered}
    for count, row in enumerate(missing):
        name = " / ".join(day.rows[row][column] for column in day_keys)
        cause = f"{name!r} has no times in {times.source}"
        if len(day_keys) > 1:  # no entry of the line file skips one variant alone
            raise day.error(row, day_keys[0], cause)
        hint = did_you_mean(name, times.column(times_keys[0])) if count == 0 else ""
        day.ask_to_skip(row, day_keys[0], f"{cause}. {hint}".rstrip(". "))
    for key in sorted(offered.keys() - set(wanted), key=offered.__getitem__):
        name = " / ".join(times.rows[offered[key]][column] for column in times_keys)
        day.remarks.left_out.append(LeftOut(name, "has times, but no demand"))
        for column in times_keys if times.routing_stations else ():
            if is_alias(times.rows[offered[key]][column], "all_models"):  # which includes an empty cell and a star
                cause = "may stand for work that several models have in common. List it under each of them"
                times.ask_to_skip(offered[key], column, cause, header=times.headers[column])
    return day.drop(missing), [offered[key] for key in wanted if key in offered]


def _resolve_namesake(day: Grid, own: Column, other: Column, rows: list[int], line: LineFile, is_station: bool) -> str:
    """Return the header that the times' column gets beside the day's of the same name, or "" to leave it out."""
    role, renamed = line.listed_role(own.header), f"time:{other.header}"
    pairs = [(name_key(cell), name_key(other.cells[row])) for cell, row in zip(own.cells, rows, strict=True)]
    if line.listed_role(renamed) and not split_prefix(other.header):
        return renamed
    if all(mine == theirs for mine, theirs in pairs):
        return ""
    if not is_station:
        shares_values = any(mine == theirs != "" for mine, theirs in pairs)
        if shares_values and not role and any("" != mine != theirs != "" for mine, theirs in pairs):
            day.ask_role(
                own.index, "differs from that column beside the times, which may be for another variant", "note"
            )
        return ""
    if role and role.kind == "time" and own.is_numeric:
        return ""
    names_orders = line.kind_of(own.header) in ("order", "maybe_order") and not own.could_be_station(line.cycle_time)
    if own.is_numeric and not role and not names_orders:
        day.ask_role(
            own.index, "differs from that station's column on the other sheet. The role `time` prefers this one", "note"
        )
    return renamed


def join(day: Grid, times: Grid, line: LineFile, sheet: str) -> Grid:
    """Return the day's grid with the columns of the times, which come from `sheet`."""
    if (keys := find_common_key(day, times, line)) is None:
        models = ", ".join(map(repr, times.column(_model_column(times, line))[:3]))
        raise InputError(f"{times.source}: has {models}, but none of the models of {day.source}")
    day_key, times_key = keys
    shared = _shared_columns(day, times)
    variants = []  # such as Engine, if a model has several rows of times
    if not Column(times, times_key).is_distinct:
        variants = [column for column in shared if column != times_key and not Column(times, column).is_numeric]
    day, rows = _match_rows(day, times, [day_key, *(shared[column] for column in variants)], [times_key, *variants])
    stations = find_station_candidates(times, line)
    added = {}
    for column, header in enumerate(times.headers):
        if not header or column in (times_key, *variants):
            continue
        if column in shared:
            # A role that the line file gives this header is for the day's column.
            is_masked = line.listed_role(header) and line.kind_of(header) != "demand"
            is_station = column in stations or bool(is_masked and Column(times, column).is_numeric)
            header = _resolve_namesake(day, Column(day, shared[column]), Column(times, column), rows, line, is_station)
        if header and line.kind_of(header) != "demand":
            added[column] = header
        else:
            times.remarks.left_out.append(LeftOut(times.headers[column], "the first sheet has its own"))
    width, sources = len(day.headers), list(added)
    if (width + len(added)) * len(day.rows) > VALUES:
        raise InputError(f"{day.source}: with its times, holds more than the limit of {VALUES:,} cells")
    day.remarks.notes.append(f"joined by {day.headers[day_key]} with {times.source}")
    day.remarks.extend(times.remarks, sheet)
    moved = {column: width + offset for offset, column in enumerate(sources)}

    def place(row: int | None, column: int) -> str:
        if column < width:
            return day.place(row, column)
        return times.place(None if row is None else rows[row], sources[column - width])

    return replace(
        day,
        headers=[*day.headers, *added.values()],
        rows=[
            cells + [times.rows[row][column] for column in sources] for cells, row in zip(day.rows, rows, strict=True)
        ],
        place=place,
        units=day.units | {moved[column]: unit for column, unit in times.units.items() if column in moved},
        hidden_columns=day.hidden_columns | {moved[column] for column in times.hidden_columns & moved.keys()},
        routing_stations=day.routing_stations | {moved[column] for column in times.routing_stations & moved.keys()},
        merged_headers=(*day.merged_headers, *times.merged_headers, *times.headers),
        own_columns=day.own_columns or width,
        join_key=day_key if day.join_key is None else day.join_key,
    )
