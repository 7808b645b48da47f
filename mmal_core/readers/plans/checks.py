"""What a plan's other columns say against the units that were read from it."""

import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from mmal_core.common.errors import counted, first_of
from mmal_core.readers.tables.claims import POSITION
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.numbers import NO, YES, decimal_mark, usual_mark, value_of
from mmal_core.readers.tables.reading import Table


def _meant(cell: str, decimal: str = "") -> object:
    """The same for the ways to write one answer or number. `decimal` is given where a number is expected."""
    if decimal and math.isfinite(value := value_of(cell, decimal_mark(cell) or decimal)):
        return value
    text = cell.casefold()
    if text in YES or text in NO:
        return float(text in YES)
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text


def shared_columns(grid: Grid, table: Table, wanted: Iterable[int | None]) -> dict[int, int]:
    """For those of the table's columns that the plan has too: where it has them."""
    return {key: at for key in wanted if key is not None and (at := grid.find(table.headers[key])) is not None}


def warn_of_positions(grid: Grid, rows: Sequence[int]) -> None:
    """Rows that were moved by hand look like a sheet that was sorted by another column, so this is no error."""
    if (column := grid.find(POSITION)) is None:
        return
    numbered = [(row, int(cell)) for row in rows if re.fullmatch(r"[0-9]{1,9}", cell := grid.rows[row][column])]
    for (_, earlier), (row, later) in itertools.pairwise(numbered):
        if later < earlier:
            way_out = "The rows count from the top down; sort them if the positions are meant."
            grid.warn(
                row,
                column,
                f"{later} follows {earlier}, so the positions disagree with the order of the rows. {way_out}",
            )
            return


def check_orders(grid: Grid, rows: Sequence[int], table: Table, launched: int) -> None:
    """Orders that are alike are units of one model, so the models alone do not show one that is lost or moved."""
    if table.order is None or (column := grid.find(table.headers[table.order])) is None:
        return
    orders = [table.rows[row][table.order] for _, row in table.units]
    given = [grid.rows[row][column] for row in rows]
    ordered, planned, seen = Counter(orders), Counter(given), Counter[str]()
    missing = [repr(order) for order in ordered - planned if order]
    lacks = f"{first_of(missing, 5)} {'is' if len(missing) == 1 else 'are'} missing"
    for row, cell in zip(rows, given, strict=True):
        seen[cell] += 1
        if cell and seen[cell] > ordered[cell]:
            times = "twice" if planned[cell] == 2 else counted(planned[cell], "time")
            cause = (
                f"is in the plan {times}, more often than it is ordered"
                if ordered[cell]
                else "is not among the day's orders"
            )
            raise grid.fault(row, column, f"{cell!r} {cause}" + f", and {lacks}" * bool(missing))
    if missing and "" not in planned:
        raise grid.fault(None, column, f"of the day's orders, {lacks}")
    models = dict(zip(orders, (model for model, _ in table.units), strict=True))
    for row, cell, order in zip(rows, given, orders[:launched], strict=False):
        if cell and order and cell != order and models[cell] == models[order]:
            raise grid.fault(row, column, f"{cell!r} stands in the place of {order!r}, which is launched")


def warn_of_other_data(grid: Grid, rows: Sequence[int], table: Table) -> None:
    shared = shared_columns(grid, table, [*table.keys[:1], *table.data, table.order])
    decimal = table.decimal if grid.delimiter == table.delimiter else usual_mark(grid.delimiter)
    left = Counter(
        tuple(_meant(table.rows[row][key], table.decimal * (key in table.numeric)) for key in shared)
        for _, row in table.units
    )
    for row in rows:
        cells = tuple(_meant(grid.rows[row][at], decimal * (key in table.numeric)) for key, at in shared.items())
        if not left[cells]:
            cause = "has other data than the day's orders, and only those count. Make the change there."
            logging.getLogger("mmal").warning("%s: %s: %s", grid.source, grid.labels[row], cause)
            return
        left[cells] -= 1
