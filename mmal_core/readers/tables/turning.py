"""Tables that have their stations in rows, and a column for each model."""

from dataclasses import replace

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


def _is_a_header(label: str, cells: list[str], line: LineFile) -> bool:
    """Unlike a model that is called Unit."""
    role = named_role(label, line)
    names_rows = role in NAMING and (line.role_of(label) or not all(map(is_figure, filter(None, cells))))
    return has_prefix(label) or role in ("demand", "time") or bool(names_rows)


def has_models_in_columns(grid: Grid, line: LineFile) -> bool:
    """Whether the first column reads like a header, and the header does not."""
    at, stations = _label_column(grid, line), {key_of(station.name) for station in line.stations}

    def is_station(name: str) -> bool:
        return sounds_like_a_station(name) or key_of(without_unit(name)[0]) in stations

    headers, labels = [header for header in grid.headers[at + 1 :] if header], grid.column(at)[:_SAMPLE]
    has_demand = any(named_role(label, line) == "demand" for label in labels if label)
    is_one_name = [is_figure(cell) for cell in grid.rows[0][at:] if cell] == [False, *[True] * len(headers)]
    is_sure = has_demand or (words.STATION_HEADING.are(grid.headers[at]) and is_one_name)
    roles = ("demand", "time") if is_sure else (*NAMING, "demand", "time")  # a model may be called Unit
    if not headers or any(has_prefix(header) or named_role(header, line) in roles for header in headers):
        return False
    if len(set(labels)) < len(labels) or not any(
        is_figure(cell) for cells in grid.rows[:_SAMPLE] for cell in cells[at + 1 :]
    ):
        return False
    if words.STATION_HEADING.within(grid.headers[at]) and named_role(grid.headers[at], line) not in NAMING:
        return True
    like_headers = any(_is_a_header(cells[at], cells[at + 1 :], line) for cells in grid.rows[:_SAMPLE] if cells[at])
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
