"""Leaves out or refuses the rows that are not to be planned: hidden ones, totals, headings, and closed orders."""

import re
from collections.abc import Sequence

from mmal_core.common.errors import format_names
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import is_alias, mentions, split_unit
from mmal_core.readers.tables.line_file import LineFile, matches, patterns_under
from mmal_core.readers.tables.numbers import parse_flag
from mmal_core.readers.tables.sums import find_summary_rows, stack_values

_RULED_LINE = re.compile(r"[-=_]{4}[-=_+|]*")
_MAX_STATES = 30


def drop_skipped_rows(grid: Grid, line: LineFile) -> Grid:
    """Leave out the rows under `skip_rows`, ruled lines, and the header where it is repeated."""
    width, name_columns, reasons = len(grid.headers), grid.name_columns(line), {}
    for row, cells in enumerate(grid.rows):
        if width > 1 and cells[:width] == grid.headers:
            reasons[row] = "the header again"
        elif cells[-1][:1] in "-=_" and _RULED_LINE.fullmatch("".join(cells)):
            reasons[row] = "a ruled line"
    for header, pattern in (item for skip in line.skip_rows for item in skip.items()):
        if header and (found := grid.find(header)) is None:
            continue
        for row, cells in enumerate(grid.rows):
            texts = ["".join(cells[c : c + 1]) for c in ([found] if header else name_columns) if c is not None]
            if pattern and not header and (len(cells) < width or not any(texts)):
                texts.append(next(filter(None, cells), ""))  # a footnote's only text is its name
            if any(matches(pattern, text) for text in texts):
                reasons[row] = "by the line file"
    return grid.drop(reasons)


def drop_hidden_rows(grid: Grid, line: LineFile) -> Grid:
    hidden = {row: "hidden" for row, label in enumerate(grid.labels) if label in grid.hidden_rows}
    if hidden and line.hidden is None:
        cause = f"what is hidden or struck through is left out: {format_names([grid.labels[row] for row in hidden], 5)}"
        grid.remarks.warnings.append(f"{grid.source}: {cause}. To plan it, put `hidden: read` in the line file.")
    return grid if line.hidden == "read" else grid.drop(hidden)


def _is_kept(line: LineFile, text: str, header: str = "") -> bool:
    return any(matches(pattern, text) for pattern in patterns_under(line.keep_rows, header))


def drop_labelled_rows(grid: Grid, line: LineFile) -> Grid:
    """Leave out the line's own figures, such as Takt, and refuse rows that are called a total."""
    reasons = {}
    for column in grid.name_columns(line):
        for row, name in enumerate(grid.column(column)):
            label = re.sub("[0-9]+", "0", name[:60])  # most orders then share one cached label
            is_doubtful = mentions(label, "total") or is_alias(label, "extreme") or is_alias(label, "maybe_figure")
            if is_alias(split_unit(label)[0], "line_figure") and not _is_kept(line, name):
                reasons[row] = "a figure of the line"
            elif is_doubtful and not _is_kept(line, name) and not grid.is_plan:
                last_word = re.sub(r"[\W\d]+$", "", name).rpartition(" ")[2]  # Total Comfort may be a model
                grid.ask_to_skip(row, column, f"{name!r} looks like a totals row", is_alias(last_word, "total"))
                reasons[row] = "a total"
    return grid.drop(reasons)


def select_by_status(grid: Grid, line: LineFile) -> Grid:
    """Refuse a status that has several values or a closed one, until the line file says which values to plan."""
    dropped: dict[int, str] = {}
    for column, header in enumerate(grid.headers):
        has_many_values = len({cells[column] for cells in grid.rows[:1000]}) > _MAX_STATES
        if not header or line.kind_of(header) not in ("", "status", "note") or has_many_values:
            continue
        cells = grid.column(column)
        is_flag = is_alias(header, "closed")  # such as Cancelled, with a mark in some rows
        closed = {cell for cell in set(cells) if (parse_flag(cell) if is_flag else is_alias(cell, "closed"))}
        kept = patterns_under(line.keep_rows, header)
        if not (closed or kept or (mentions(header, "status") and not is_flag)):
            continue
        states = [state for state in dict.fromkeys(cells) if not _is_kept(line, state, header)]
        if line.stated_role(header) and not kept:
            for state in closed:
                grid.warn(cells.index(state), column, f"{state!r} is planned, since this column is a note.")
        elif not (closed or kept) and (len(states) == 1 or patterns_under(line.skip_rows, header)):
            grid.remarks.states += [("keep_rows", header, state) for state in states]
        elif states:
            cause = f"has the status {format_names(list(map(repr, states)), 5)}, and keep_rows must say which to plan"
            grid.ask_role(column, cause, "note")
            grid.remarks.states += [
                ("skip_rows" if state in closed or kept else "keep_rows", header, state) for state in states
            ]
            dropped |= {row: "its status" for row, state in enumerate(cells) if state in closed and state in states}
    return grid.drop(dropped)


def drop_summary_rows(
    grid: Grid, line: LineFile, names: Sequence[int], demands: Sequence[Column], figures: Sequence[Column]
) -> Grid:
    """Refuse rows without a name or without numbers, and those whose `figures` sum or average others."""
    causes: dict[int, str] = {}
    if not grid.is_plan or demands:
        demand = stack_values(demands, len(grid.rows)).sum(axis=1) if demands else None
        summaries = dict(find_summary_rows(stack_values(figures, len(grid.rows)), demand))
        causes = {row: f"this row is the {what} of others" for row, what in summaries.items()}
    needed = [column.index for column in (*demands, *figures)]
    for row, cells in enumerate(grid.rows):
        if needed and "" not in line.zero and not any(cells[column] for column in needed):
            causes[row] = "has no numbers, like a heading or a footnote"
        elif not cells[names[0]]:
            causes[row] = "has no name, like a totals row"
    reasons = {}
    for row, cause in sorted(causes.items()):
        cells = grid.rows[row]
        has_numbers = any(cells[column] for column in needed)
        # An order's number leaves out that row alone, and a model's name all of its orders.
        column = names[0] if has_numbers else next(c for c in (*names[::-1], *range(len(cells))) if cells[c])
        if not _is_kept(line, cells[column]):
            grid.ask_to_skip(row, column, cause, is_sure="sum" in cause)
            reasons[row] = "no model"
    return grid.drop(reasons)
