"""Finds the sheet that goes with another, whichever way it lies."""

import logging
from contextlib import suppress

from mmal_core.common.errors import InputError, first_of
from mmal_core.readers import words
from mmal_core.readers.headers import is_figure
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.doubts import Doubt, quoted
from mmal_core.readers.tables.evidence import SAMPLE
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.joining import Join, is_a_day, is_aside, is_whole, join_of, joined, models_column
from mmal_core.readers.tables.layout import grid_of
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.other_rows import without_named_rows


def rough_grid(sheet: Sheet, line: LineFile) -> Grid:
    """A totals row does not keep a sheet from being the partner. It is refused when the two are joined."""
    grid = grid_of(sheet, line)
    with suppress(Doubt):
        return without_named_rows(grid, line)
    return grid


def _join_with(grid: Grid, other: Sheet, line: LineFile, is_asked: bool = False) -> Join | None:
    """Its models show which way the other sheet lies. That may be any sheet, so it need not be readable."""
    for reading in (line, line.model_copy(update={"models_in": "columns"})):
        with suppress(InputError):
            if join := join_of(grid, rough_grid(other, reading), line, is_asked):
                return join
    return None


def join_if_readable(sheets: list[Sheet], line: LineFile, is_asked: bool = False) -> Join | None:
    for one, other in (sheets, sheets[::-1]):
        with suppress(InputError):
            if join := _join_with(rough_grid(one, line), other, line, is_asked):
                return join
    return None


def why_not_joined(sheets: list[Sheet], line: LineFile) -> str:
    """A sentence, if the cause is that the two have no model in common."""
    try:
        grids = [rough_grid(sheet, line) for sheet in sheets]
    except InputError:
        return ""
    one, other = (dict.fromkeys(grid.column(models_column(grid, line))) for grid in grids)
    if one.keys() & other.keys() or any(is_whole(grid, line) for grid in grids):
        return ""
    has = [
        f"{sheet.name!r} has {first_of([*map(repr, names)], 3)}"
        for sheet, names in zip(sheets, (one, other), strict=True)
    ]
    return f" To be joined they must name the same models, but {has[0]}, and {has[1]}."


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


def _joins(chosen: Grid, others: dict[str, Sheet], line: LineFile) -> dict[str, Join]:
    joins = {name: join for name, other in others.items() if (join := _join_with(chosen, other, line))}
    useful = {name: j for name, j in joins.items() if not (is_aside(j.day, line) or is_aside(j.times, line))}
    return useful or joins


def _warn_of_more_times(join: Join, others: dict[str, Sheet], line: LineFile) -> None:
    """Where the chosen sheet is that of the times."""
    for name, other in others.items():
        more = None if name in join.day.sheets else _join_with(join.day, other, line)
        if more and not (is_a_day(more.times, line) or is_aside(more.times, line)):
            cause = f"the sheet {name!r} has figures for the same models, which are not used"
            way_out = f"Only two sheets are joined. {_naming_both(join)} in the line file confirms it."
            logging.getLogger("mmal").warning("%s: %s. %s", join.times.source, cause, way_out)


def _naming_both(join: Join) -> str:
    return f"`sheets: [{quoted(join.day.sheets[0])}, {quoted(join.times.sheets[0])}]`"


def with_partner(chosen: Grid, others: dict[str, Sheet], hidden: dict[str, Sheet], line: LineFile) -> Grid:
    """A hidden sheet may hold today's figures, or old ones."""
    joins = _joins(chosen, others, line)
    if not joins and line.hidden != "skip":
        joins = _joins(chosen, hidden, line)
        if joins and line.hidden is None:
            name, own = next(iter(joins)), quoted(chosen.sheets[0])
            way_out = (
                f"To join them, put `sheets: [{own}, {quoted(name)}]` in the line file; otherwise `sheets: [{own}]`."
            )
            raise InputError(f"{chosen.source}: the hidden sheet {name!r} goes with it. {way_out}")
    if len(joins) > 1:
        cause = f"the sheets {', '.join(map(repr, joins))} each go with it"
        pairs = " or ".join(map(_naming_both, [*joins.values()][:3]))
        raise InputError(f"{chosen.source}: {cause}. Choose one of them with --sheet, or put {pairs} in the line file.")
    if joins:
        (join,) = joins.values()
        if join.times.sheets == chosen.sheets:
            _warn_of_more_times(join, others, line)
        return joined(join, line)
    _warn_of_unused(chosen, others, line)
    return chosen
