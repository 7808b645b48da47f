"""Checks a plan's positions, orders and data against the day's table."""

import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from mmal_core.common.errors import format_count, format_names
from mmal_core.readers.tables.grid import POSITION, Grid
from mmal_core.readers.tables.numbers import decimal_mark, parse_flag, parse_number, usual_decimal_mark
from mmal_core.readers.tables.reading import Table


def _comparable(cell: str, decimal: str = "") -> object:
    """Return the same for all ways to write one answer or number. `decimal` is given if a number is expected."""
    if decimal and math.isfinite(value := parse_number(cell, decimal_mark(cell) or decimal)):
        return value
    text = cell.casefold()
    if (flag := parse_flag(cell)) is not None:
        return float(flag)
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text


def shared_columns(grid: Grid, table: Table, wanted: Iterable[int | None]) -> dict[int, int]:
    """Map those of the table's columns that the plan has too onto the plan's."""
    return {key: at for key in wanted if key is not None and (at := grid.find(table.headers[key])) is not None}


def warn_of_positions(grid: Grid, rows: Sequence[int]) -> None:
    """Warn if the positions do not rise. That is no error, since rows may have been moved by hand."""
    if (column := grid.find(POSITION)) is None:
        return
    numbered = [(row, int(cell)) for row in rows if re.fullmatch(r"[0-9]{1,9}", cell := grid.rows[row][column])]
    for (_, earlier), (row, later) in itertools.pairwise(numbered):
        if later < earlier:
            cause = f"{later} follows {earlier}, so the positions disagree with the order of the rows"
            advice = "The rows count from the top down; sort them if the positions are meant."
            logging.getLogger("mmal").warning("%s: %s. %s", grid.locate(row, column), cause, advice)
            return


def check_orders(grid: Grid, rows: Sequence[int], table: Table, launched: int) -> None:
    """Raise an InputError for an order that is lost, repeated or moved, which the models alone would not show."""
    if table.order is None or (column := grid.find(table.headers[table.order])) is None:
        return
    orders = [table.rows[row][table.order] for _, row in table.units]
    given = [grid.rows[row][column] for row in rows]
    ordered, planned, seen = Counter(orders), Counter(given), Counter[str]()
    missing = [repr(order) for order in ordered - planned if order]
    lacks = f"{format_names(missing, 5)} {'is' if len(missing) == 1 else 'are'} missing"
    for row, cell in zip(rows, given, strict=True):
        seen[cell] += 1
        if cell and seen[cell] > ordered[cell]:
            times = "twice" if planned[cell] == 2 else format_count(planned[cell], "time")
            cause = (
                f"is in the plan {times}, more often than it is ordered"
                if ordered[cell]
                else "is not among the day's orders"
            )
            raise grid.error(row, column, f"{cell!r} {cause}" + f", and {lacks}" * bool(missing))
    if missing and "" not in planned:
        raise grid.error(None, column, f"of the day's orders, {lacks}")
    models = dict(zip(orders, (model for model, _ in table.units), strict=True))
    for row, cell, order in zip(rows, given, orders[:launched], strict=False):
        if cell and order and cell != order and models[cell] == models[order]:
            raise grid.error(row, column, f"{cell!r} stands in the place of {order!r}, which is launched")


def warn_of_other_data(grid: Grid, rows: Sequence[int], table: Table) -> None:
    shared = shared_columns(grid, table, [*table.keys[:1], *table.data, table.order])
    decimal = table.decimal if grid.delimiter == table.delimiter else usual_decimal_mark(grid.delimiter)
    left = Counter(
        tuple(_comparable(table.rows[row][key], table.decimal * (key in table.numeric)) for key in shared)
        for _, row in table.units
    )
    for row in rows:
        cells = tuple(_comparable(grid.rows[row][at], decimal * (key in table.numeric)) for key, at in shared.items())
        if not left[cells]:
            cause = "has other data than the day's orders, and only those count. Make the change there."
            logging.getLogger("mmal").warning("%s: %s: %s", grid.source, grid.labels[row], cause)
            return
        left[cells] -= 1
