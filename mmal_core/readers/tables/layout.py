"""A sheet as a grid with a row for each model or order, however it is laid out."""

import itertools
import re
from dataclasses import replace

from mmal_core.common.errors import InputError, counted, first_of
from mmal_core.common.limits import COLUMNS
from mmal_core.readers import words
from mmal_core.readers.headers import is_figure
from mmal_core.readers.sheets.cells import Rows, Sheet, Style, Unreadable, column_letter
from mmal_core.readers.tables.claims import NAMING, is_plan, named_role, naming_columns
from mmal_core.readers.tables.doubts import skipping
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.header_rows import Head, head_of
from mmal_core.readers.tables.line_file import LineFile, matches
from mmal_core.readers.tables.other_rows import without_named_rows
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.stacking import stacked_as_columns
from mmal_core.readers.tables.turning import has_models_in_columns, turned

_RULED = re.compile(r"[-=_]{4}[-=_+|]*")


def _head_remarks(headers: list[str], body: Rows) -> None:
    """Words in the margin are carried along. Numbers there could be a station, or cells that have slipped."""
    last = max(column for column, header in enumerate(headers) if header)
    for column in range(last + 1, len(headers)):
        cells = [row[column] for _, row in body if column < len(row) and row[column]]
        if cells and all(type(cell) is str and not is_figure(cell) for cell in cells):
            headers[column] = f"note:column {column_letter(column)}"


def _rows_above(sheet: Sheet, head: Head) -> tuple[list[LeftOut], list[str]]:
    """And their warnings. Titles go without saying, but not a row with a name and numbers under most headers."""
    width, left, warnings = sum(map(bool, head.headers)), [], []
    for number, cells in itertools.takewhile(lambda row: row[0] < head.number, sheet.rows):
        name, *rest = filter(None, cells)
        if len(rest) >= max(2, width - 1) and all(map(is_figure, rest)) and not is_figure(name):
            left.append(LeftOut(f"row {number} {name[:30]!r}", "above the header"))
            if not any(
                each.within(name) for each in (words.TOTAL, words.CYCLE, words.LINE_DATA, words.STATION_HEADING)
            ):
                cause = f"stands above the header in row {head.number}, so it is left out"
                warnings.append(f"{sheet.source}: {left[-1].name} {cause}.")
    return left, warnings


def _as_it_stands(sheet: Sheet, head: Head, line: LineFile) -> Grid:
    """The rows keep their lengths."""
    numbers, source, headers = [number for number, _ in head.body], sheet.source, [*head.headers]
    if not numbers:
        raise InputError(f"{source}: has a header in row {head.number}, but no rows below it")
    first = next(column for column, cell in enumerate(head.body[0][1]) if cell)
    if not any(headers[: first + 1]):  # as the corner of a cross table, or the index that pandas writes
        has_names = any(header and named_role(header, line) in NAMING for header in headers)
        if is_figure(head.body[0][1][first]) == has_names:
            headers[first] = "row" if has_names else "model"
    _head_remarks(headers, head.body)
    while not headers[-1]:
        headers.pop()
    at, looks = naming_columns(headers, line)[0], sheet.looks
    above, warnings = _rows_above(sheet, head)

    def is_struck(number: int, column: int) -> bool:
        return looks.styles.get(number, {}).get(column, Style()).struck

    return Grid(
        source,
        sheet.delimiter,
        headers,
        [cells for _, cells in head.body],
        f"row {head.number}",
        [f"row {number}" for number in numbers],
        lambda row, column: (
            f"{source}: row {head.number if row is None else numbers[row]}, column {column_letter(column)}"
        ),
        head.groups,
        frozenset(looks.hidden_columns | {column for column in range(len(headers)) if is_struck(head.number, column)}),
        frozenset(f"row {number}" for number in numbers if number in looks.hidden_rows or is_struck(number, at)),
        line.decimal,
        left_out=tuple(above),
        sheets=(sheet.name,) if sheet.name else (),
        warnings=tuple(warnings),
    )


def _skipped(grid: Grid, line: LineFile) -> set[int]:
    """A row's name is under the model or the order. A footnote's is its only text."""
    naming, rows = naming_columns(grid.headers, line), set[int]()
    for header, pattern in (item for skip in line.skip_rows for item in skip.items()):
        columns = naming if not header else [at] if (at := grid.find(header)) is not None else []
        for row, cells in enumerate(grid.rows):
            texts = [cells[column] if column < len(cells) else "" for column in columns]
            if pattern and not header and (len(cells) < len(grid.headers) or not any(texts)):
                texts.append(next(filter(None, cells), ""))
            if any(matches(pattern, text) for text in texts):
                rows.add(row)
    return rows


def _without_skipped(grid: Grid, line: LineFile) -> Grid:
    skipped, width = _skipped(grid, line), len(grid.headers)
    kept, left = [], []
    for row, cells in enumerate(grid.rows):
        if row in skipped:
            name = f" {next(filter(None, cells), '')[:30]!r}"
            left.append(LeftOut(grid.labels[row] + name, "by the line file"))
        elif width > 1 and cells[:width] == grid.headers:
            left.append(LeftOut(grid.labels[row], "the header again"))
        elif cells[-1][:1] in "-=_" and _RULED.fullmatch("".join(cells)):
            left.append(LeftOut(grid.labels[row], "a ruled line"))
        else:
            kept.append(row)
    return grid.only(kept, *left)


def _without_hidden(grid: Grid, line: LineFile) -> Grid:
    hidden = [label for label in grid.labels if label in grid.hidden_rows]
    if not hidden or line.hidden == "read":
        return grid
    if line.hidden is None:
        cause = f"what is hidden or struck through is left out: {first_of(hidden, 5)}"
        warning = f"{grid.source}: {cause}. To plan it, put `hidden: read` in the line file."
        grid = replace(grid, warnings=(*grid.warnings, warning))
    visible = [row for row, label in enumerate(grid.labels) if label not in grid.hidden_rows]
    return grid.only(visible, *(LeftOut(label, "hidden") for label in hidden))


def _squared(grid: Grid) -> Grid:
    width = len(grid.headers)
    unheaded = [column for column, header in enumerate(grid.headers) if not header]
    for row, cells in enumerate(grid.rows):
        if grid.delimiter and len(cells) < width:
            answer, skip = skipping(next(filter(None, cells)), "the row is too short")
            cause = f"the row ends after {counted(len(cells), 'cell')}, but the header has {width}."
            raise grid.doubt(row, len(cells), f"{cause} Complete or remove it, or put {skip} in the line file.", answer)
        for column in (*unheaded, *range(width, len(cells))):
            if cells[column] and not isinstance(cells[column], Unreadable):
                cause = (
                    f"{cells[column][:40]!r} stands under no header. Add one, or quote cells that hold the separator."
                )
                raise grid.fault(row, column, cause)
    return replace(grid, rows=[cells if len(cells) == width else (cells + [""] * width)[:width] for cells in grid.rows])


def grid_of(sheet: Sheet, line: LineFile) -> Grid:
    grid = _squared(_without_skipped(_as_it_stands(sheet, head_of(sheet, line), line), line))
    models_in = "rows" if not grid.rows or is_plan(grid) else line.models_in
    if models_in == "columns" or (models_in is None and has_models_in_columns(grid, line)):
        grid = _without_skipped(turned(grid, line), line)
    grid = _without_hidden(grid, line)
    if not grid.rows:
        raise InputError(f"{sheet.source}: all its rows are hidden or skipped")
    grid = stacked_as_columns(grid, line)
    if len(grid.headers) > 4 * COLUMNS:
        raise InputError(f"{grid.source}: has {len(grid.headers):,} columns; the limit is {4 * COLUMNS:,}")
    return grid


def day_grid(sheet: Sheet, line: LineFile) -> Grid:
    return without_named_rows(grid_of(sheet, line).taken(), line)
