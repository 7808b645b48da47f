"""Finds the sheet that goes with another, whichever way it lies."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from mmal_core.common.errors import InputError, first_of
from mmal_core.readers import words
from mmal_core.readers.headers import is_figure
from mmal_core.readers.sheets.cells import Sheet
from mmal_core.readers.tables.claims import naming_columns
from mmal_core.readers.tables.doubts import Doubt, sheets_entry
from mmal_core.readers.tables.evidence import SAMPLE
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.joining import continued, joined
from mmal_core.readers.tables.layout import grid_of
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.matching import (
    Join,
    Joiner,
    is_a_day,
    is_aside,
    is_whole,
    join_for_more_times,
    join_in_order,
    join_on_request,
    join_to_chosen,
    join_unchosen,
    models_column,
)
from mmal_core.readers.tables.other_rows import without_named_rows
from mmal_core.readers.tables.routings import refuse_an_unread_routing

_FAMILIES = "Sheets with the times of different models need the same header row, and no model may be on two of them."


@contextmanager
def _adding(advice: str) -> Iterator[None]:
    """To a refusal."""
    try:
        yield
    except InputError as error:
        error.args = (f"{error}\n{advice}".rstrip(),)
        raise


def rough_grid(sheet: Sheet, line: LineFile) -> Grid:
    """A totals row does not keep a sheet from being the partner. It is refused when the two are joined."""
    grid = grid_of(sheet, line)
    with suppress(Doubt):
        return without_named_rows(grid, line)
    return grid


def _join_with(grid: Grid, other: Sheet, line: LineFile, joiner: Joiner) -> Join | None:
    """Its models show which way the other sheet lies. That may be any sheet, so it need not be readable."""
    for reading in (line, line.model_copy(update={"models_in": "columns"})):
        with suppress(InputError):
            if join := joiner(grid, rough_grid(other, reading), line):
                return join
    return None


def _join_of_pair(sheets: list[Sheet], line: LineFile, joiner: Joiner) -> Join | None:
    for one, other in (sheets, sheets[::-1]):
        with suppress(InputError):
            if join := _join_with(rough_grid(one, line), other, line, joiner):
                return join
    return None


def _entry(*names: str) -> str:
    return f"`{sheets_entry(names)}`"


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


def without_side_sheets(sheets: list[Sheet], line: LineFile) -> list[Sheet]:
    """All of them, unless one of the rest has the demand."""
    grids = {}
    for sheet in sheets:
        with suppress(InputError):
            grids[sheet.name] = rough_grid(sheet, line)
    aside = {name for name, grid in grids.items() if is_aside(grid, line)}
    has_a_day = any(is_a_day(grid, line) for name, grid in grids.items() if name not in aside)
    return [sheet for sheet in sheets if not (has_a_day and sheet.name in aside)]


def _with_unused(grid: Grid, other: Sheet, warning: str) -> Grid:
    logging.getLogger("mmal").warning("%s: the sheet %r %s", grid.source, other.name, warning)
    return replace(grid, unused_sheets=(*grid.unused_sheets, other.name))


def noting_more_times(grid: Grid, day: Grid, others: Iterable[Sheet], line: LineFile) -> Grid:
    """The `day` is the `grid` before any join."""
    way_out = f"{_entry(*grid.sheets)} in the line file confirms it. Name that sheet there to use it, too or instead."
    for other in others:
        if other.name not in grid.sheets and _join_with(day, other, line, join_for_more_times):
            grid = _with_unused(grid, other, f"has times for the same models, which are not used. {way_out}")
    return grid


def _join_with_families(day: Grid, first: Grid, further: list[Sheet], line: LineFile) -> Join | None:
    times: Grid | None = first
    for sheet in further:
        times = times and continued(times, rough_grid(sheet, line), line)
    join = times and (join_in_order(day, times, line) or join_on_request(day, times, line))
    return join if join and join.day is day else None


def joined_as_named(sheets: list[Sheet], line: LineFile, source: str) -> Grid:
    pair = sheets[:2]
    first, second = (rough_grid(sheet, line) for sheet in pair)
    if sheets[2:] and (join := _join_with_families(first, second, sheets[2:], line)):
        return joined(join, line)
    join = join_in_order(first, second, line) or join_on_request(first, second, line)
    if (join := join or _join_of_pair(pair, line, join_on_request)) is None:
        _raise_faults_of_the_times(pair, line)
        cause = "`sheets` must name the one with the demand first, and then one with the times of the same models"
        raise InputError(f"{source}: {cause}.{_why_not_joined(pair, line)}")
    with _adding(_FAMILIES * bool(sheets[2:])):
        grid = joined(join, line)
    for sheet in sheets[2:]:
        join = join_in_order(grid, rough_grid(sheet, line), line) or _join_with(grid, sheet, line, join_on_request)
        if join is None or join.day is not grid:
            raise InputError(f"{sheet.source}: is under `sheets`, but has no times for the models of {grid.source}")
        grid = joined(join, line)
    return grid


def _raise_faults_of_the_times(sheets: list[Sheet], line: LineFile) -> None:
    """If a day has no times of its own, what is wrong with the only other table is the cause that they do not join."""
    for one, other in (sheets, sheets[::-1]):
        try:
            day = rough_grid(one, line)
        except InputError:
            continue
        if is_a_day(day, line) and not is_whole(day, line) and _shares_names(day, other, line):
            with _adding(f"To read {one.name!r} alone, choose it with --sheet." * (not line.sheets)):
                refuse_an_unread_routing(rough_grid(other, line))


def joined_tables(sheets: list[Sheet], others: list[Sheet], line: LineFile, source: str) -> Grid:
    """Of a workbook in which these `sheets` hold a table, and none is chosen."""
    if len(sheets) == 2 and (join := _join_of_pair(sheets, line, join_unchosen)):
        return noting_more_times(joined(join, line), join.day, others, line)
    cause = f"the sheets {', '.join(repr(sheet.name) for sheet in sheets)} each hold a table"
    if len(sheets) > 2:
        way_out = "Choose with --sheet, or list the demand's and those of the times as `sheets` in the line file."
    elif (join := _join_of_pair(sheets, line, join_on_request)) and is_a_day(join.day, line):
        day, times = join.sheets
        both = f"For the demand of {day!r} with the times of {times!r}, put {_entry(day, times)} in the line file."
        if is_whole(join.day, line):
            way_out = f"Choose with --sheet. {both}"
        elif is_whole(join.times, line):
            way_out = f"Both have a demand. For that of {times!r}, choose it with --sheet. {both}"
        else:
            way_out = f"{both} To read one alone, choose it with --sheet."
    else:
        _raise_faults_of_the_times(sheets, line)
        way_out = f"Choose with --sheet.{_why_not_joined(sheets, line)}"
    raise InputError(f"{source}: {cause}. {way_out}")


def _shares_names(grid: Grid, other: Sheet, line: LineFile) -> bool:
    items = (column for column, header in enumerate(grid.headers) if words.ITEM.are(header))
    keys = {*naming_columns(grid.headers, line), *items}
    cells = (each for row in grid.rows[:SAMPLE] for each in enumerate(row))
    own = {cell for column, cell in cells if cell and (column in keys or not is_figure(cell))}
    return len(own.intersection(cell for _, row in other.rows[:SAMPLE] for cell in row)) > 1


def _noting_same_names(chosen: Grid, others: list[Sheet], line: LineFile) -> Grid:
    for other in others:
        if _shares_names(chosen, other, line):
            way_out = f"give the column of the models the role `model`, or see what --sheet {other.name!r} says of it"
            if join := _join_with(chosen, other, line, join_on_request):
                way_out = f"put {_entry(*join.sheets)} in the line file"
            warning = f"has some of the same names, but is not used. To join them, {way_out}."
            chosen = _with_unused(chosen, other, warning)
    return chosen


def _joins(chosen: Grid, others: list[Sheet], line: LineFile) -> dict[str, Join]:
    return {other.name: join for other in others if (join := _join_with(chosen, other, line, join_to_chosen))}


def _of_rivals(chosen: Grid, joins: dict[str, Join]) -> InputError:
    cause = f"the sheets {', '.join(map(repr, joins))} each go with it"
    pairs = " or ".join(_entry(*join.sheets) for join in [*joins.values()][:3])
    is_the_day = [join.day.sheets == chosen.sheets for join in joins.values()]
    way_out = f"{'Put' if any(is_the_day) else 'Choose one of them with --sheet, or put'} {pairs} in the line file."
    if all(is_the_day):
        way_out += f" For the times of them all: {_entry(*chosen.sheets, *joins)}."
    return InputError(f"{chosen.source}: {cause}. {way_out}")


def with_partner(chosen: Grid, others: list[Sheet], hidden: list[Sheet], line: LineFile) -> Grid:
    """A hidden sheet may hold today's figures, or old ones."""
    joins = _joins(chosen, others, line)
    if not joins and (joins := _joins(chosen, hidden, line)) and line.hidden is None:
        name, own = next(iter(joins)), chosen.sheets[0]
        way_out = f"To join them, put {_entry(own, name)} in the line file; otherwise {_entry(own)}."
        raise InputError(f"{chosen.source}: the hidden sheet {name!r} goes with it. {way_out}")
    if len(joins) > 1:
        raise _of_rivals(chosen, joins)
    if joins:
        (join,) = joins.values()
        return noting_more_times(joined(join, line), join.day, [*others, *hidden], line)
    return _noting_same_names(chosen, others, line)
