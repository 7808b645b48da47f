"""Tables that have their stations in rows: with a column for each model, or with a row for each model and station."""

from dataclasses import replace

from mmal_core.common.limits import VALUES
from mmal_core.readers import words
from mmal_core.readers.headers import has_prefix, is_figure, key_of, tidy, without_unit
from mmal_core.readers.sheets.cells import column_letter
from mmal_core.readers.tables.claims import NAMING, named_role
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.signs import sounds_like_a_station

_SAMPLE = 500


def _label_column(grid: Grid, line: LineFile) -> int:
    """The first, unless that only numbers the rows."""
    headed = [column for column, header in enumerate(grid.headers) if header]
    numbers = len(headed) > 2 and named_role(grid.headers[headed[0]], line) == "note"
    return headed[numbers and all(is_figure(cell) or not cell for cell in grid.column(headed[0]))]


def has_models_in_columns(grid: Grid, line: LineFile) -> bool:
    """Whether the first column reads like a header, and the header does not."""
    at, stations = _label_column(grid, line), {key_of(station.name) for station in line.stations}

    def is_station(name: str) -> bool:
        return sounds_like_a_station(name) or key_of(without_unit(name)[0]) in stations

    headers, labels = [header for header in grid.headers[at + 1 :] if header], grid.column(at)[:_SAMPLE]
    if not headers or any(has_prefix(h) or named_role(h, line) in (*NAMING, "demand", "time") for h in headers):
        return False
    if len(set(labels)) < len(labels) or not any(
        is_figure(cell) for cells in grid.rows[:_SAMPLE] for cell in cells[at + 1 :]
    ):
        return False
    if words.STATION_HEADING.within(grid.headers[at]) and named_role(grid.headers[at], line) not in NAMING:
        return True
    like_headers = any(
        has_prefix(label) or named_role(label, line) in (*NAMING, "demand", "time") for label in labels if label
    )
    return 2 * sum(map(is_station, headers)) < len(headers) and (
        like_headers or 2 * sum(map(is_station, labels)) > len(labels)
    )


def turned(grid: Grid, line: LineFile) -> Grid:
    at, place = _label_column(grid, line), grid.place
    headed = [column for column, header in enumerate(grid.headers) if header and column != at]
    columns = [column for column in headed if column > at and Evidence(grid, column).numbers.size]
    if not columns:
        raise grid.header_fault("no column holds a model's numbers, though the models should be in columns")
    corner, labels = grid.headers[at], [tidy(label) for label in grid.column(at)]
    if "" in labels:
        raise grid.row_doubt(labels.index(""), at, "has no name, though the stations are in rows")
    if named_role(corner, line) not in NAMING:
        corner = "order" if any(named_role(label, line) == "model" for label in labels) else "model"
    names = [f"column {column_letter(column)}" for column in columns]
    return replace(
        grid,
        headers=[corner, *labels],
        rows=[[grid.headers[column], *grid.column(column)] for column in columns],
        header_label=f"column {column_letter(at)}",
        labels=names,
        place=lambda row, column: place(column - 1 if column else None, at if row is None else columns[row]),
        groups={},
        left_out=(*grid.left_out, *(LeftOut(grid.headers[c], "no model") for c in sorted({*headed} - {*columns}))),
        hidden=frozenset(row + 1 for row, label in enumerate(grid.labels) if label in grid.hidden_rows),
        hidden_rows=frozenset(name for name, column in zip(names, columns, strict=True) if column in grid.hidden),
        notes=(*grid.notes, "layout: the stations are in rows, and the models in columns"),
    )


def _stacking(grid: Grid, line: LineFile) -> tuple[int, int, list[tuple[str, ...]]] | None:
    """The column of the stations, that of the times, and what each row belongs to."""
    roles = [named_role(header, line) for header in grid.headers]
    naming, free = (
        [c for c, role in enumerate(roles) if role in NAMING],
        [c for c, role in enumerate(roles) if role == "other"],
    )
    station = next((column for column in free if words.STATION_HEADING.are(grid.headers[column])), None)
    if station is None or not naming:
        return None
    owners = [tuple(cells[column] for column in naming) for cells in grid.rows]
    numeric = [column for column in (Evidence(grid, c) for c in free if c != station) if column.is_numeric]
    timed = [column for column in numeric if column.is_timed or words.TIME.within(column.name)] or numeric
    is_stacked = len(timed) == 1 and len(set(owners)) < len(owners) and len(set(grid.column(station))) > 1
    return (station, timed[0].column, owners) if is_stacked else None


def stacked_as_columns(grid: Grid, line: LineFile) -> Grid:
    """A station without a row for a model has no work on it."""
    if (found := _stacking(grid, line)) is None:
        return grid
    (station, time, owners), place = found, grid.place
    rows: dict[tuple[str, ...], dict[str, int]] = {}
    for row, owner in enumerate(owners):
        if not (name := tidy(grid.rows[row][station])):
            raise grid.row_doubt(row, station, "names no station")
        if (earlier := rows.setdefault(owner, {}).setdefault(name, row)) != row:
            raise grid.fault(
                row, station, f"{owner[0]!r} has {name!r} in {grid.labels[earlier]} too. Keep one time for it."
            )
    stations = list(dict.fromkeys(map(tidy, grid.column(station))))
    if len(stations) * len(rows) > VALUES:
        raise grid.header_fault(f"its models and stations make more than the limit of {VALUES:,} cells")
    times, firsts = list(rows.values()), {owner: min(own.values()) for owner, own in rows.items()}
    kept = []
    for column, header in enumerate(grid.headers):
        differing = [
            r for r, owner in enumerate(owners) if grid.rows[r][column] not in ("", grid.rows[firsts[owner]][column])
        ]
        if differing and named_role(header, line) == "demand":
            raise grid.fault(differing[0], column, "differs from the model's other rows. Give it one demand.")
        kept += [column] * (column not in (station, time) and not differing)
    tops = list(firsts.values())

    def new_place(row: int | None, column: int) -> str:
        if column < len(kept):
            return place(None if row is None else tops[row], kept[column])
        return place(None if row is None else times[row].get(stations[column - len(kept)], tops[row]), time)

    unit = Evidence(grid, time).stated_unit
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
        groups={len(kept) + at: f"time ({unit})" for at in range(len(stations))},
        hidden=frozenset(at for at, column in enumerate(kept) if column in grid.hidden),
        notes=(*grid.notes, f"layout: a row for each model and {grid.headers[station]}, with its {grid.headers[time]}"),
    )
