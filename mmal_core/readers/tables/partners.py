"""Finds the sheet that goes with another, whichever way it lies."""

import logging
from collections.abc import Iterable
from contextlib import suppress

from mmal_core.common.errors import InputError, first_of
from mmal_core.readers import words
from mmal_core.readers.headers import is_figure
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.doubts import Doubt, quoted
from mmal_core.readers.tables.evidence import SAMPLE
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.joining import (
    Join,
    is_a_day,
    is_aside,
    is_whole,
    join_in_order,
    join_of,
    joined,
    models_column,
)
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


def _join_of_pair(sheets: list[Sheet], line: LineFile, is_asked: bool = False) -> Join | None:
    for one, other in (sheets, sheets[::-1]):
        with suppress(InputError):
            if join := _join_with(rough_grid(one, line), other, line, is_asked):
                return join
    return None


def _entry(join: Join, *more: str) -> str:
    return f"`sheets: [{', '.join(map(quoted, (*join.day.sheets, *join.times.sheets, *more)))}]`"


def _why_not_joined(sheets: list[Sheet], line: LineFile) -> str:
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


def _is_aside(sheet: Sheet, line: LineFile) -> bool:
    with suppress(InputError):
        return is_aside(rough_grid(sheet, line), line)
    return False


def _joined_with_warnings(join: Join, others: Iterable[Sheet], line: LineFile) -> Grid:
    """Of the `others` that have times for the day too."""
    for other in others:
        more = None if other.name in (*join.day.sheets, *join.times.sheets) else _join_with(join.day, other, line)
        if more and not (is_a_day(more.times, line) or is_aside(more.times, line)):
            cause = f"the sheet {other.name!r} has figures for the same models, which are not used"
            way_out = f"{_entry(join)} in the line file confirms it. Name that sheet there to use it, too or instead."
            logging.getLogger("mmal").warning("%s: %s. %s", join.times.source, cause, way_out)
    return joined(join, line)


def joined_as_named(sheets: list[Sheet], line: LineFile, source: str) -> Grid:
    pair = sheets[:2]
    first, second = (rough_grid(sheet, line) for sheet in pair)
    join = join_in_order(first, second, line) or join_of(first, second, line, is_asked=True)
    if (join := join or _join_of_pair(pair, line, is_asked=True)) is None:
        cause = "`sheets` must name the one with the demand first, and then one with the times of the same models"
        raise InputError(f"{source}: {cause}.{_why_not_joined(pair, line)}")
    grid = joined(join, line)
    for sheet in sheets[2:]:
        join = join_in_order(grid, rough_grid(sheet, line), line) or _join_with(grid, sheet, line, is_asked=True)
        if join is None or join.day is not grid:
            raise InputError(f"{sheet.source}: is under `sheets`, but has no times for the models of {grid.source}")
        grid = joined(join, line)
    return grid


def joined_tables(sheets: list[Sheet], hidden: list[Sheet], line: LineFile, source: str) -> Grid:
    """Of a workbook in which several sheets hold a table, and none is chosen."""
    pair = sheets if len(sheets) == 2 else [sheet for sheet in sheets if not _is_aside(sheet, line)]
    if len(pair) == 2 and (join := _join_of_pair(pair, line)):
        return _joined_with_warnings(join, hidden, line)
    cause = f"the sheets {', '.join(repr(sheet.name) for sheet in sheets)} each hold a table. Choose with --sheet."
    if len(pair) != 2:
        hint = " A sheet without times is joined with the one that has them."
    elif (join := _join_of_pair(pair, line, is_asked=True)) and is_a_day(join.day, line):
        hint = f" To take the times from {join.times.sheets[0]!r}, put {_entry(join)} in the line file instead."
    else:
        hint = _why_not_joined(pair, line)
    raise InputError(f"{source}: {cause}{hint}")


def _warn_of_unused(chosen: Grid, others: list[Sheet], line: LineFile) -> None:
    items = (column for column, header in enumerate(chosen.headers) if words.ITEM.are(header))
    keys = {*naming_columns(chosen.headers, line), *items}
    cells = (each for row in chosen.rows[:SAMPLE] for each in enumerate(row))
    own = {cell for column, cell in cells if cell and (column in keys or not is_figure(cell))}
    for other in others:
        if len(own.intersection(cell for _, row in other.rows[:SAMPLE] for cell in row)) > 1:
            cause = f"the sheet {other.name!r} has some of the same names, but is not used"
            join = _join_with(chosen, other, line, is_asked=True)
            way_out = (
                f"put {_entry(join)} in the line file" if join else "give the column of the models the role `model`"
            )
            logging.getLogger("mmal").warning("%s: %s. To join them, %s.", chosen.source, cause, way_out)


def _joins(chosen: Grid, others: list[Sheet], line: LineFile) -> dict[str, Join]:
    joins = {other.name: join for other in others if (join := _join_with(chosen, other, line))}
    useful = {name: j for name, j in joins.items() if not (is_aside(j.day, line) or is_aside(j.times, line))}
    return useful or joins


def _of_rivals(chosen: Grid, joins: dict[str, Join]) -> InputError:
    cause = f"the sheets {', '.join(map(repr, joins))} each go with it"
    first, *rest = joins.values()
    way_out = (
        f"Choose one of them with --sheet, or put {' or '.join(map(_entry, [first, *rest[:2]]))} in the line file."
    )
    if all(join.day.sheets == chosen.sheets for join in joins.values()):
        way_out += f" For the stations of them all: {_entry(first, *(join.times.sheets[0] for join in rest))}."
    return InputError(f"{chosen.source}: {cause}. {way_out}")


def with_partner(chosen: Grid, others: list[Sheet], hidden: list[Sheet], line: LineFile) -> Grid:
    """A hidden sheet may hold today's figures, or old ones."""
    joins = _joins(chosen, others, line)
    if not joins and (joins := _joins(chosen, hidden, line)) and line.hidden is None:
        name, own = next(iter(joins)), quoted(chosen.sheets[0])
        way_out = f"To join them, put `sheets: [{own}, {quoted(name)}]` in the line file; otherwise `sheets: [{own}]`."
        raise InputError(f"{chosen.source}: the hidden sheet {name!r} goes with it. {way_out}")
    if len(joins) > 1:
        raise _of_rivals(chosen, joins)
    if joins:
        return _joined_with_warnings(next(iter(joins.values())), [*others, *hidden], line)
    _warn_of_unused(chosen, others, line)
    return chosen
