"""Finds the sheet that goes with another, whichever way it lies."""

import logging
from contextlib import suppress

from mmal_core.common.errors import InputError
from mmal_core.readers import words
from mmal_core.readers.headers import is_figure
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.evidence import SAMPLE
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.joining import Join, join_of, joined
from mmal_core.readers.tables.layout import day_grid
from mmal_core.readers.tables.line_file import LineFile


def _join_with(grid: Grid, other: Sheet, line: LineFile, is_asked: bool = False) -> Join | None:
    """Its models show which way the other sheet lies. That may be any sheet, so it need not be readable."""
    for reading in (line, line.model_copy(update={"models_in": "columns"})):
        with suppress(InputError):
            if join := join_of(grid, day_grid(other, reading), line, is_asked):
                return join
    return None


def join_if_readable(sheets: list[Sheet], line: LineFile, is_asked: bool = False) -> Join | None:
    for one, other in (sheets, sheets[::-1]):
        with suppress(InputError):
            if join := _join_with(day_grid(one, line), other, line, is_asked):
                return join
    return None


def _warn_of_unused(chosen: Grid, others: dict[str, Sheet], line: LineFile) -> None:
    items = (column for column, header in enumerate(chosen.headers) if words.ITEM.are(header))
    keys = {*naming_columns(chosen.headers, line), *items}
    cells = (each for row in chosen.rows[:SAMPLE] for each in enumerate(row))
    own = {cell for column, cell in cells if cell and (column in keys or not is_figure(cell))}
    for name, sheet in others.items():
        if len(own.intersection(cell for _, row in sheet.rows[:SAMPLE] for cell in row)) > 1:
            way_out = "To join them, give the column of the models the role `model`."
            cause = f"the sheet {name!r} has some of the same names, but is not used"
            logging.getLogger("mmal").warning("%s: %s. %s", chosen.source, cause, way_out)


def with_partner(chosen: Grid, others: dict[str, Sheet], line: LineFile) -> Grid:
    joins = {name: join for name, other in others.items() if (join := _join_with(chosen, other, line))}
    if len(joins) > 1:
        cause = f"the sheets {', '.join(map(repr, joins))} each go with it"
        raise InputError(
            f"{chosen.source}: {cause}. Choose the day's with --sheet, or both as `sheets` in the line file."
        )
    if joins:
        return joined(*joins.values())
    _warn_of_unused(chosen, others, line)
    return chosen
