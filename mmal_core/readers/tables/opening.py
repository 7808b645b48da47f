"""From a file to its grid, and for a workbook the choice of the sheet."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mmal_core.common.errors import InputError
from mmal_core.readers import words
from mmal_core.readers.headers import TITLE_ROWS, header_by_shape, header_row
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.sheets.delimited import split_rows
from mmal_core.readers.tables.claims import is_plan, named_role
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.layout import day_grid, grid_of
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.matching import is_a_day, is_whole
from mmal_core.readers.tables.partners import (
    joined_as_named,
    joined_tables,
    noting_more_times,
    with_partner,
    without_side_sheets,
)
from mmal_core.readers.text import read_bytes, read_text

if TYPE_CHECKING:
    from mmal_core.readers.sheets.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods")
_LARGE = 200_000
"""Cells of a chosen sheet. Its neighbours are likely as large, and a warning is not worth reading them all."""
_BINARY = (b"PK", b"\xd0\xcf\x11\xe0")


def _text_sheet(path: Path, encoding: str | None, line: LineFile) -> Sheet:
    text = read_text(path, encoding)
    if path.suffix.lower() == ".xls" and text.lstrip().startswith(("<", "MIME-Version")):
        raise InputError(f"{path}: is a web page or XML under the name of a workbook. Open it, and save it as xlsx.")
    delimiter, rows = split_rows(text, str(path), line.keys)
    return Sheet(str(path), rows, delimiter)


def _book(path: Path) -> "Workbook":
    from mmal_core.readers.sheets.workbook import Workbook  # its libraries are slow to import

    return Workbook(read_bytes(path), path)


def _top(sheet: Sheet) -> list[list[str]]:
    return [cells for _, cells in sheet.rows[: TITLE_ROWS + 1]]


def _holds_a_table(sheet: Sheet, line: LineFile, by_shape: bool) -> bool:
    top = _top(sheet)
    at = header_row(top, line.keys)
    return len(top) > at + 1 if at is not None else by_shape and header_by_shape(top) is not None


def _check_empty_days(book: "Workbook", grid: Grid, line: LineFile) -> None:
    """Today's export may have failed, and left yesterday's sheet as the only one with rows."""
    day = grid.sheets[0]
    own = _top(book.sheet(day))
    for name in book.names:
        top = _top(book.sheet(name))
        if name == day or words.TEMPLATE.within(name) or header_row(top, line.keys) != len(top) - 1:
            continue
        if top[-1] in own or any(named_role(header, line) in ("order", "demand") for header in top[-1] if header):
            cause = f"the sheet {name!r} has the header of a day, but no rows"
            way_out = f"If {day!r} is the day to plan, choose it with --sheet."
            if day not in book.names[: book.names.index(name)] or not is_a_day(grid, line):
                raise InputError(f"{grid.source}: {cause}. {way_out}")
            logging.getLogger("mmal").warning("%s: %s. %s", grid.source, cause, way_out)


def _workbook_grid(book: "Workbook", path: Path, wanted: str | None, line: LineFile) -> Grid:
    if "plan" in book.names and {*line.sheets}.isdisjoint(book.names):  # a replan, with the line file of the day
        line = line.model_copy(update={"sheets": ()})
    named = [wanted] if wanted is not None else list(line.sheets)
    if len(line.sheets) > 1:
        names = line.sheets if named[0] in line.sheets else (named[0], *line.sheets[1:])
        return joined_as_named([book.sheet(name) for name in names], line, str(path))

    def tables(names: list[str], by_shape: bool = False) -> list[str]:
        return [name for name in names if _holds_a_table(book.sheet(name), line, by_shape)]

    def others_among(names: list[str]) -> list[Sheet]:
        others = []
        for name in (name for name in names if name not in found):
            with suppress(InputError):  # any sheet may lie beside the day's
                others.append(book.sheet(name))
        return others

    found = named or tables(book.names) or tables(book.hidden) or tables(book.names, by_shape=True)
    found = found or [*book.names, *book.hidden][:1]
    if len(found) > 1:
        found = [sheet.name for sheet in without_side_sheets([book.sheet(name) for name in found], line)]
    hidden = [] if line.hidden == "skip" else book.hidden
    if len(found) > 1:
        others = others_among([*book.names, *hidden])
        return joined_tables([book.sheet(name) for name in found], others, line, str(path))
    chosen = day_grid(book.sheet(found[0]), line)
    if line.sheets:
        return chosen
    if is_whole(chosen, line):
        if named and len(chosen.rows) * len(chosen.headers) > _LARGE:
            return chosen
        return noting_more_times(chosen, chosen, others_among(book.names), line)
    if is_a_day(chosen, line) and not (line.cycle_time or line.stations):
        return chosen
    return with_partner(chosen, others_among(book.names), others_among(hidden), line)


def _is_workbook(path: Path) -> bool:
    """Many programs give a text file the name .xls."""
    suffix = path.suffix.lower()
    return suffix in WORKBOOKS and (suffix != ".xls" or read_bytes(path).startswith(_BINARY))


def read_grid(path: Path, line: LineFile, sheet: str | None = None, encoding: str | None = None) -> Grid:
    if not _is_workbook(path):
        return day_grid(_text_sheet(path, encoding, line), line)
    book = _book(path)
    grid = _workbook_grid(book, path, sheet, line)
    if sheet is None and not (line.sheets or is_plan(grid)):
        _check_empty_days(book, grid, line)
    return grid


def read_plan_grid(path: Path, keys: list[str], encoding: str | None = None) -> Grid:
    """All its rows count, also those that a filter hides. A plan's own sheet is called so."""
    line = LineFile(columns=dict.fromkeys(keys, "model"), hidden="read", models_in="rows")
    if not _is_workbook(path):
        return grid_of(_text_sheet(path, encoding, line), line).taken()
    book = _book(path)
    found = [name for name in book.names if _holds_a_table(book.sheet(name), line, by_shape=False)]
    if len(found) > 1 and "plan" not in found:
        raise InputError(f"{path}: the sheets {', '.join(map(repr, found))} each hold a table. Call the plan's `plan`.")
    return grid_of(book.sheet("plan" if "plan" in found else [*found, *book.names, *book.hidden][0]), line).taken()
