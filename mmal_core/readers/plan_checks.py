"""What a plan's other columns say against the models that were read from it."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from mmal_core.common.errors import InputError
from mmal_core.readers.cells import NO, YES
from mmal_core.readers.grid import Grid
from mmal_core.readers.headers import folded
from mmal_core.readers.rows import Table


def plain(cell: object) -> str:
    """A spreadsheet drops the zeros before a number."""
    return re.sub(r"^0+(?=[0-9]+$)", "", str(cell))


def _meant(cell: object) -> object:
    """The same for the ways to write one answer or number."""
    text = str(cell).casefold()
    if text in YES or text in NO:
        return float(text in YES)
    with suppress(ValueError):
        return float(text.replace(",", "."))
    return text


def column_of(grid: Grid, header: str) -> int | None:
    return next((column for column, other in enumerate(grid.headers) if folded(other) == folded(header)), None)


def shared_columns(grid: Grid, table: Table, wanted: Iterable[int]) -> dict[int, int]:
    """For those of the table's columns that the plan has too: where it has them."""
    places = {folded(header): column for column, header in reversed(list(enumerate(grid.headers)))}
    return {key: places[name] for key in wanted if (name := folded(table.headers[key])) in places}


def surplus(grid: Grid, row: int, column: int, ordered: bool) -> InputError:
    cause = "stands here more often than it is ordered" if ordered else "is not among the day's orders"
    return grid.fault(row, column, f"{grid.rows[row][column]!r} {cause}")


def warn_of_positions(grid: Grid, rows: Sequence[int]) -> None:
    """Rows that were moved by hand look like a sheet that was sorted by another column, so this is no error."""
    if (column := column_of(grid, "position")) is None:
        return
    numbered = [(row, int(cell)) for row in rows if re.fullmatch(r"[0-9]{1,9}", cell := grid.rows[row][column])]
    for (_, earlier), (row, later) in itertools.pairwise(numbered):
        if later < earlier:
            cause = (
                f"{later} follows {earlier}. The rows count from the top down; sort them if the positions are meant."
            )
            logging.getLogger("mmal").warning("%s", grid.fault(row, column, cause))
            return


def _orders_column(grid: Grid, rows: Sequence[int], table: Table) -> int | None:
    """Another day's plan may serve for its models."""
    if table.order is None or (column := column_of(grid, table.headers[table.order])) is None:
        return None
    orders = {plain(cells[table.order]) for cells in table.rows} - {""}
    return column if 2 * sum(plain(grid.rows[row][column]) in orders for row in rows) > len(rows) else None


def check_orders(grid: Grid, rows: Sequence[int], table: Table, launched: int) -> None:
    """Orders that are alike are units of one model, so the models alone do not show one that is lost or moved."""
    if table.order is None or (column := _orders_column(grid, rows, table)) is None:
        return
    orders = [plain(table.rows[row][table.order]) for _, row in table.units]
    left = Counter(orders)
    for row in rows:
        cell = grid.rows[row][column]
        if cell and not left[plain(cell)]:
            raise surplus(grid, row, column, ordered=plain(cell) in left)
        left[plain(cell)] -= bool(cell)
    models = dict(zip(orders, (model for model, _ in table.units), strict=True))
    for row, (model, source) in zip(rows, table.units[:launched], strict=False):
        cell, order = grid.rows[row][column], str(table.rows[source][table.order])
        if cell and order and plain(cell) != plain(order) and models[plain(cell)] == model:
            raise grid.fault(row, column, f"{cell!r} stands in the place of {order!r}, which is launched")


def warn_of_other_data(grid: Grid, rows: Sequence[int], table: Table) -> None:
    wanted = [*table.keys[:1], *table.data]
    if table.order is not None and _orders_column(grid, rows, table) is not None:
        wanted.append(table.order)
    shared = shared_columns(grid, table, wanted)
    left = Counter(tuple(_meant(table.rows[row][key]) for key in shared) for _, row in table.units)
    for row in rows:
        cells = tuple(_meant(grid.rows[row][column]) for column in shared.values())
        if not left[cells]:
            cause = "has other data than the day's orders, and only those count. Make the change there."
            logging.getLogger("mmal").warning("%s: row %s: %s", grid.source, grid.numbers[row], cause)
            return
        left[cells] -= 1
