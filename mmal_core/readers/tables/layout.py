"""Turns a sheet into a grid with a row for each model or order, whichever way it lies."""

import re
from dataclasses import replace

from mmal_core.common.errors import InputError, format_count
from mmal_core.common.limits import COLUMNS, VALUES
from mmal_core.readers.sheets.cells import MergedNumber, Number, Rows, Sheet, Unreadable, column_letter
from mmal_core.readers.tables.grid import POSITION, Ambiguity, Grid, LeftOut, Remarks
from mmal_core.readers.tables.header_row import Header, are_order_and_model, find_data_above, find_header, read_header
from mmal_core.readers.tables.headers import mentions, split_prefix, tidy
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.numbers import is_numeric
from mmal_core.readers.tables.routing import pivot_routing
from mmal_core.readers.tables.rows import drop_hidden_rows, drop_labelled_rows, drop_skipped_rows, select_by_status

_DIGIT = re.compile("[0-9]")


def _guess_header(sheet: Sheet, remarks: Remarks) -> list[str]:
    number, cells = max(sheet.rows[:50], key=lambda row: sum(map(bool, row[1])))
    names = [f"column {column_letter(column)}" for column in range(len(cells))]
    texts = [column for column, cell in enumerate(cells) if cell and not is_numeric(cell)][:2]
    for column, name in zip(texts[::-1], ("model", "order"), strict=False):
        names[column] = name
    cause = "found no header. Add one, such as model,demand,Weld,Paint, or name the columns under `header`"
    remarks.ambiguities.append(Ambiguity(f"{sheet.source}: row {number}", cause, "header", names))
    return names


def _unmerge(sheet: Sheet, body: Rows) -> Rows:
    """Repeat each merged cell in its rows. Across columns, a number could be each one's or their sum."""
    merges = [merge for merge in sheet.merges if merge.top >= body[0][0] and merge.left < sheet.width]
    if not merges:
        return body
    rows = {number: list(cells) for number, cells in body}
    for top, left, bottom, right in merges:
        anchor = copy = rows[top][left] if top in rows else ""
        if isinstance(anchor, Number):
            copy = MergedNumber(anchor)
            copy.number_format = anchor.number_format
        for number in rows.keys() & range(top, min(bottom, body[-1][0]) + 1) if anchor else ():
            rows[number][left] = copy if number > top else anchor
            for column in range(left + 1, min(right + 1, sheet.width)) if isinstance(anchor, Number) else ():
                rows[number][column] = Unreadable("is merged with the cell on its left. Give each its own number.")
    return list(rows.items())


def _complete_header(header: Header, line: LineFile) -> list[str]:
    """Name the corner of a cross table, the index that pandas writes, and words in the margin."""
    names, first_row = list(header.names), header.body[0][1]
    first = next(column for column, cell in enumerate(first_row) if cell)
    has_names = any(line.kind_of(name) in ("model", "order") for name in names)
    if first < len(names) and not any(names[: first + 1]) and is_numeric(first_row[first]) == has_names:
        names[first] = "row" if has_names else "model"
    for column in range(len(names) - 1, 0, -1):
        if header.names[column]:
            break
        cells = [cell for _, row in header.body for cell in row[column : column + 1] if cell]
        if cells and all(type(cell) is str and not is_numeric(cell) for cell in cells):
            names[column] = f"note:column {column_letter(column)}"
    while names and not names[-1]:
        names.pop()
    return names


def _raw_grid(sheet: Sheet, line: LineFile) -> Grid:
    """Return the sheet as it lies, with rows of any length."""
    remarks, source = Remarks(), sheet.source
    if not sheet.rows:
        raise InputError(f"{source}: is empty")
    is_plan = POSITION in sheet.rows[0][1][:2]  # which has a header, though its table had none
    if (line.header and not is_plan) or (index := find_header(sheet, line)) is None:
        header = Header(sheet.rows[0][0], list(line.header) or _guess_header(sheet, remarks), {}, sheet.rows)
    else:
        header = read_header(sheet, index, line)
    if not header.body:
        raise InputError(f"{source}: has a header in row {header.number}, but no rows below it")
    for number, name in find_data_above(sheet, header, line):
        cause = f"{name!r} has numbers, but stands above the header. Move it below, unless it is to be left out"
        skip = "", name.replace("*", "**")
        remarks.ambiguities.append(Ambiguity(f"{source}: row {number}", cause, "skip_rows", skip))
    if len(header.names) * len(header.body) > VALUES:
        raise InputError(f"{source}: holds more than the limit of {VALUES:,} cells")
    names, numbers = _complete_header(header, line), [number for number, _ in header.body]

    def place(row: int | None, column: int) -> str:
        return f"{source}: row {header.number if row is None else numbers[row]}, column {column_letter(column)}"

    rows = [cells for _, cells in _unmerge(sheet, header.body)]
    grid = Grid(source, names, rows, [f"row {n}" for n in numbers], place, f"row {header.number}", remarks=remarks)
    struck_columns = {column for number, column in sheet.struck_cells if number == header.number}
    name_column = grid.name_columns(line)[0]
    struck_rows = {number for number, column in sheet.struck_cells if column == name_column}
    return replace(
        grid,
        delimiter=sheet.delimiter,
        units=header.units,
        hidden_columns=frozenset(sheet.hidden_columns | struck_columns),
        hidden_rows=frozenset(f"row {number}" for number in sheet.hidden_rows | struck_rows),
    )


def _make_rectangular(grid: Grid) -> Grid:
    width, short = len(grid.headers), {}
    unheaded = [column for column, header in enumerate(grid.headers) if not header]
    for row, cells in enumerate(grid.rows):
        if grid.delimiter and len(cells) < width:
            cause = f"the row ends after {format_count(len(cells), 'cell')}, but the header has {width}"
            if 2 * len(cells) > width:  # too long for a footnote
                raise grid.error(row, len(cells), f"{cause}. Complete or remove it.")
            grid.ask_to_skip(row, next(column for column, cell in enumerate(cells) if cell), cause)
            short[row] = "too short"
            continue
        for column in (*unheaded, *range(width, len(cells))):
            if column < len(cells) and cells[column] and not isinstance(cells[column], Unreadable):
                advice = "Add one, or quote cells that hold the separator."
                raise grid.error(row, column, f"{cells[column][:40]!r} stands under no header. {advice}")
    rows = [cells if len(cells) == width else (cells + [""] * width)[:width] for cells in grid.rows]
    return replace(grid, rows=rows).drop(short)


def _label_column(grid: Grid, line: LineFile) -> int:
    """Return the first column, or the second if the first only numbers the rows."""
    headed = [column for column, header in enumerate(grid.headers) if header]
    is_index = line.kind_of(grid.headers[headed[0]]) in ("position", "note") and all(
        map(is_numeric, filter(None, grid.column(headed[0])))
    )
    return headed[1] if is_index and len(headed) > 2 else headed[0]


def _has_models_in_columns(grid: Grid, line: LineFile) -> bool:
    """Return whether the first column is headed Station or holds a header such as Demand, and the header has none.

    It is a guess if that header is no exact alias, or if the orders would be words and the stations numbered.
    """
    column = _label_column(grid, line)
    corner, headers, labels = grid.headers[column], grid.headers[column + 1 :], grid.column(column)
    kinds = {line.kind_of(header) for header in headers}
    if grid.is_plan or kinds & {"model", "order", "demand", "time"} or len(set(labels)) < len(labels):
        return False
    if line.kind_of(corner) in ("station", "operation") or any(
        line.kind_of(label) in ("demand", "time") or split_prefix(label) or are_order_and_model(corner, label, line)
        for label in labels[:COLUMNS]
    ):
        return True
    has_words = any(len(label) > 2 and not _DIGIT.search(label) for label in labels)
    if line.kind_of(corner) == "order":
        is_likely = has_words and len(headers) > 1 and all(map(_DIGIT.search, headers))
    else:
        is_likely = any(mentions(label, "demand") for label in labels[:COLUMNS])
    if is_likely:
        grid.ask(
            None, column, "the cells below it look like headers. If not, say `models_in: rows`", "models_in", "columns"
        )
    return is_likely


def _transpose(grid: Grid, line: LineFile) -> Grid:
    first = _label_column(grid, line)
    headed = [column for column, header in enumerate(grid.headers) if header and column != first]
    models = [column for column in headed if column > first and any(map(is_numeric, grid.column(column)))]
    if not models:
        raise grid.header_error("no column holds a model's numbers, though the models should be in columns")
    corner, headers = grid.headers[first], [tidy(label) for label in grid.column(first)]
    if "" in headers:
        grid.ask_to_skip(headers.index(""), first, "has no name, though the stations are in rows")
    if line.kind_of(corner) not in ("model", "order"):
        corner = "order" if "model" in map(line.kind_of, headers) else "model"
    labels = {column: f"column {column_letter(column)}" for column in models}
    grid.remarks.left_out += [LeftOut(grid.headers[column], "no model") for column in headed if column not in labels]
    grid.remarks.notes.append("layout: the stations are in rows, and the models in columns")
    return replace(
        grid,
        headers=[corner, *headers],
        rows=[[grid.headers[column], *grid.column(column)] for column in models],
        labels=list(labels.values()),
        header_label=f"column {column_letter(first)}",
        place=lambda row, column: grid.place(column - 1 if column else None, first if row is None else models[row]),
        units={},
        hidden_columns=frozenset(row + 1 for row, label in enumerate(grid.labels) if label in grid.hidden_rows),
        hidden_rows=frozenset(labels[column] for column in models if column in grid.hidden_columns),
    )


def read_plain_grid(sheet: Sheet, line: LineFile) -> Grid:
    """Return the rows under the header, but for those that the line file skips."""
    return _make_rectangular(drop_skipped_rows(_raw_grid(sheet, line), line))


def read_grid(sheet: Sheet, line: LineFile, day: Grid | None = None) -> Grid:
    grid = read_plain_grid(sheet, line)
    if (line.models_in == "columns" and not grid.is_plan) or (
        not line.models_in and _has_models_in_columns(grid, line)
    ):
        grid = drop_skipped_rows(_transpose(grid, line), line)
    grid = select_by_status(drop_labelled_rows(drop_hidden_rows(grid, line), line), line)
    grid = pivot_routing(grid, line, day)
    if len(grid.headers) > 4 * COLUMNS:
        raise InputError(f"{grid.source}: has {len(grid.headers):,} columns; the limit is {4 * COLUMNS:,}")
    return grid
