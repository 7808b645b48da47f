"""Rows that are no models or orders: totals, means, the line's own figures, headings and footnotes."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np

from mmal_core.common.errors import counted
from mmal_core.readers import words
from mmal_core.readers.headers import without_unit
from mmal_core.readers.tables.claims import is_plan, naming_columns
from mmal_core.readers.tables.columns import Columns
from mmal_core.readers.tables.doubts import Doubt, skipping, together
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile, matches
from mmal_core.readers.tables.numbers import YES
from mmal_core.readers.tables.reading import LeftOut
from mmal_core.readers.tables.roles import Roles
from mmal_core.readers.tables.signs import sounds_like_a_total
from mmal_core.readers.tables.sums import Matrix, matrix_of, stands_for_the_day, summary_rows, sums_its_neighbours

Finding = tuple[int, int, str, bool]
"""The row, the column of its name, what is wrong with it, and whether that is sure."""
_DIGITS = re.compile("[0-9]+")
_LONGEST_NAME = 60
_MOST_MODELS = 200
_MOST_STATES = 30


def _refuse(grid: Grid, line: LineFile, naming: list[int], findings: Iterator[Finding]) -> None:
    doubts: dict[int, Doubt] = {}
    for row, column, why, sure in findings:
        if not any(matches(pattern, grid.rows[row][at]) for pattern in line.keep_rows for at in naming):
            doubts.setdefault(row, grid.row_doubt(row, column, why, sure, column in naming))
    if doubts:
        raise together([doubts[row] for row in sorted(doubts)])


@lru_cache(maxsize=1000)
def _has_a_word(name: str) -> bool:
    return any(each.within(name) for each in (words.TOTAL, words.CYCLE, words.LINE_DATA))


def _names(grid: Grid, naming: list[int]) -> Iterator[tuple[int, int, str]]:
    """Those with a word for a total or for a figure of the line. Orders mostly differ in their digits alone."""
    for row, cells in enumerate(grid.rows):
        yield from ((row, at, cells[at]) for at in naming if _has_a_word(_DIGITS.sub("0", cells[at][:_LONGEST_NAME])))


def without_named_rows(grid: Grid, line: LineFile) -> Grid:
    """Leaves out the line's own figures, and refuses what is called a total."""
    naming, figures = naming_columns(grid.headers, line), {}
    findings: list[Finding] = []
    for row, column, name in _names(grid, naming):
        bare = without_unit(name)[0]
        if any(matches(pattern, name) for pattern in line.keep_rows):
            continue
        if words.CYCLE.are(bare) or words.LINE_DATA.are(bare):
            figures[row] = LeftOut(f"{grid.labels[row]} {name!r}", "a figure of the line")
        elif sounds_like_a_total(bare):
            findings.append((row, column, f"{name!r} looks like a totals row", True))
    _refuse(grid, line, naming, iter(findings))
    if len(figures) in (0, len(grid.rows)):
        return grid
    return grid.only([row for row in range(len(grid.rows)) if row not in figures], *figures.values())


def _without_data(grid: Grid, columns: Columns, line: LineFile) -> Iterator[Finding]:
    needed, first = [*columns.demands, *columns.times.values()], columns.naming[0]
    for row, cells in enumerate(grid.rows):
        if needed and "" not in line.zero and not any(cells[column] for column in needed):
            named = next((column for column in (*columns.naming, *range(len(cells))) if cells[column]), first)
            yield row, named, "has no numbers, like a heading or a footnote", False
        elif not cells[first]:
            yield (
                row,
                first,
                "is empty. Fill it in if the row is to be built, or else it looks like a totals row",
                False,
            )


def _is_a_word(name: str) -> bool:
    """Unlike D or M4. With nothing but demands to go by, only such a row is taken for a total."""
    return len(name) > 1 and not any(map(str.isdigit, name))


def _is_unlike(names: list[str], row: int) -> bool:
    """A word among names such as AX100."""
    return [at for at, name in enumerate(names) if _is_a_word(name)] == [row]


def _copies(grid: Grid, column: int, times: Matrix, totals: list[int]) -> list[tuple[int, str, bool]]:
    """The total of a single row has nothing but its name in common with the other totals."""
    known = {word for row in totals for word in words.spelled(grid.rows[row][column]).split()}
    alike = (np.flatnonzero((times[1:] == times[:-1]).all(axis=1)) + 1).tolist() if known and times.size else []
    named = (row for row in alike if not known.isdisjoint(words.spelled(grid.rows[row][column]).split()))
    return [(row, "this row repeats the one above, under a name like a total's", False) for row in named]


def _of_the_line(names: list[str], times: Matrix, cycle_time: float | None) -> Iterator[tuple[int, str]]:
    """It counts for rows without a demand and an order, which have only their names to tell them apart."""
    level, usual = np.ptp(times, axis=1) == 0, np.median(times, axis=0)
    for row, name in enumerate(names if len(names) <= _MOST_MODELS else ()):
        if words.CYCLE.within(name) or words.LINE_DATA.within(name) or without_unit(name)[1] in ("%", "s", "min"):
            yield row, f"{name!r} sounds like a figure of the line, not a model"
    if times.shape[1] < 2 or len(times) < 3:
        return
    is_chance = times.shape[1] < 4 and times.max() < 20 and not (times % 1).any()  # among few small whole numbers
    for row in sorted({0, 1, len(times) - 2, len(times) - 1}):
        own, stands_out = times[row], level[row] and not is_chance and 2 * level.sum() <= len(times)
        if stands_out and (own[0] == cycle_time or own[0] > times[~level].max() or _is_unlike(names, row)):
            yield row, f"has {own[0]:g} at every station, like a cycle time or a station's length"
        elif own.all() and (own % 1 == 0).all() and (own < 0.25 * usual).all() and row in (0, len(times) - 1):
            yield row, "looks like quantities. If the models are in columns, say `models_in: columns` in the line file"


def _by_values(grid: Grid, columns: Columns, roles: Roles, line: LineFile) -> Iterator[Finding]:
    yield from _without_data(grid, columns, line)
    first, stations = columns.naming[0], [roles.evidence[column] for column in columns.times.values()]
    uses = Counter(grid.column(first))
    demand = matrix_of([roles.evidence[column] for column in columns.demands]).sum(axis=1) if columns.demands else None
    figures = stations or [roles.evidence[column] for column in columns.parts.values()]
    times = matrix_of(figures) if figures else np.zeros((len(grid.rows), 0))
    found = [
        (row, f"this row is the {what} of others", what == "sum")
        for row, what in summary_rows(times, demand)
        if figures or _is_a_word(grid.rows[row][first])
    ]
    found += _copies(grid, first, times, [row for row, _, _ in found])
    marks = [column for column in (*columns.demands, columns.order) if column is not None]
    if stations and not (marks and all(cells[at] for cells in grid.rows for at in marks)):
        of_the_line = _of_the_line(grid.column(first), times, line.cycle_time)
        found += [(row, why, False) for row, why in of_the_line if not any(grid.rows[row][at] for at in marks)]
    if demand is not None and stations and len(grid.rows) <= _MOST_MODELS:
        found += [
            (row, "has about the demand of all other rows, like a total or a target", False)
            for row in (0, len(grid.rows) - 1)
            if stands_for_the_day(row, times, demand, _is_unlike(grid.column(first), row))
        ]
    findings = Counter(grid.rows[row][first] for row in {row for row, _, _ in found})  # each row of a name, or none
    yield from (
        (row, first, why, sure)
        for row, why, sure in found
        if uses[grid.rows[row][first]] == findings[grid.rows[row][first]]
    )
    for row, column, name in _names(grid, columns.naming):
        if words.TOTAL.within(name) and (
            uses[grid.rows[row][first]] == 1 if demand is None else sums_its_neighbours(row, demand)
        ):
            yield row, column, f"{name!r} looks like a totals row", demand is not None


def refuse_other_rows(grid: Grid, columns: Columns, roles: Roles, line: LineFile) -> None:
    if not is_plan(grid) or columns.demands:
        _refuse(grid, line, columns.naming, _by_values(grid, columns, roles, line))


def warn_of_cancelled(columns: Iterable[Evidence]) -> None:
    """By a word in the cells, or by a yes under such a word."""
    for column in columns:
        states, is_flag = {*column.cells}, words.CANCELLED.are(column.header)
        for mark in sorted(states) if len(states) <= _MOST_STATES else ():
            if words.CANCELLED.are(mark) or (is_flag and mark.casefold() in YES):
                way_out = f"To leave such rows out, put {skipping(mark, '', under=column.header)[1]} in the line file."
                cause = f"{mark!r} stands in {counted(column.cells.count(mark), 'row')} that the plan includes."
                column.grid.warn(column.cells.index(mark), column.column, f"{cause} {way_out}")
