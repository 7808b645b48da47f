"""Which of a table's rows are units of one model, and what that is called."""

from collections import Counter
from typing import Any, NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.common.validation import repeated
from mmal_core.readers.headers import is_date, meaning
from mmal_core.readers.tables.claims import POSITION, is_plan
from mmal_core.readers.tables.columns import Columns
from mmal_core.readers.tables.doubts import entry, skipping
from mmal_core.readers.tables.fields import OF_ORDERS, without
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.routings import names_stations

Fields = list[dict[str, Any]]
"""Of each row."""


class Naming(NamedTuple):
    column: int
    names: list[str]
    """For each row."""
    keys: tuple[int, ...] = ()
    """The columns that a name is made of, if there are several."""


def refuse_repeated_orders(grid: Grid, columns: Columns) -> None:
    """An order may have several rows: for several models, or with a position or a line number for each."""
    if columns.order is None:
        return
    numbering = [c for c, header in enumerate(grid.headers) if header.casefold() in ("position", "pos", "line", "item")]
    lines = [tuple(cells[column] for column in (*columns.naming, *numbering)) for cells in grid.rows]
    first: dict[tuple[str, ...], int] = {}
    for row, line in enumerate(lines):
        if (order := grid.rows[row][columns.order]) and (earlier := first.setdefault(line, row)) != row:
            way_out = f"Remove one, or put {entry('columns', grid.headers[columns.order], 'note')} in the line file."
            raise grid.fault(row, columns.order, f"{order!r} is also in {grid.labels[earlier]}. {way_out}")
    orders = grid.column(columns.order)
    if not columns.demands and not numbering and (twice := repeated(filter(None, orders))):
        grid.warn(orders.index(twice), columns.order, f"{twice!r} has several rows, which count as one unit each.")


def _words_tell_apart(grid: Grid, columns: Columns) -> bool:
    """Such as colours or customers. Dates do not, since the rows of several days are no day."""
    free = (at for at in range(len(grid.headers)) if at not in columns.numeric)
    worded = [at for at in free if at in columns.naming or not any(cell[:1].isdigit() for cell in grid.column(at))]
    return len({tuple(cells[at] for at in worded) for cells in grid.rows}) == len(grid.rows)


def _without_a_key(grid: Grid, columns: Columns, one: int, other: int) -> str:
    """For these two rows of one model, which no unused column tells apart."""
    data = (at for at in columns.numeric if at not in columns.demands)
    differing = next((at for at in data if grid.rows[one][at] != grid.rows[other][at]), None)
    if differing is None:
        return "Merge the rows."
    header = grid.headers[differing]
    way_out = f"Merge the rows, or add a column of order numbers if they are to differ in {header!r}."
    if differing < columns.naming[0] or meaning(header)[0] == "order":
        way_out += f" If that column numbers the cars, put {entry('columns', header, 'order')} in the line file."
    return way_out


def _way_apart(grid: Grid, columns: Columns) -> str | None:
    used = {*columns.naming, *columns.numeric, *([grid.find(POSITION)] if is_plan(grid) else [])}
    names = grid.column(columns.naming[0])
    free = ((header, grid.column(at)) for at, header in enumerate(grid.headers) if header and at not in used)
    apart = ((header, cells) for header, cells in free if len({*zip(names, cells, strict=True)}) == len(names))
    if (found := next(apart, None)) is None:
        return None
    key, cells = found
    if names_stations(grid, grid.headers.index(key)):
        return f"If each row is one station's time, put {entry('columns', key, 'station')} in the line file."
    if all(map(is_date, cells)):
        skip = skipping(cells[-1], "", under=key)[1]
        return f"To plan one day, leave out the others in the line file, as in {skip}. The role `order` plans them all."
    way_out = f"Merge the rows. If {key!r} tells them apart, put {entry('columns', key, 'order')} in the line file."
    return f"{way_out} If each row is one station's time, give the column that names the station the role `station`."


def _repeat(grid: Grid, columns: Columns, naming: Naming, rows: Fields) -> InputError | None:
    """Two rows of one model that each have a demand may be a slip, unless their orders or words differ."""
    first: dict[str, int] = {}
    may_add = not columns.demands or columns.order is not None or _words_tell_apart(grid, columns)
    for row, name in enumerate(naming.names):
        if not grid.rows[row][naming.column]:
            raise grid.fault(row, naming.column, "is empty. Name the row, or remove it if it holds totals.")
        earlier = first.setdefault(name, row)
        if earlier != row and not (may_add and without(rows[earlier], "demand") == without(rows[row], "demand")):
            way_out = "Their data differ: correct or remove one."
            if columns.order is None:
                way_out = _way_apart(grid, columns) or _without_a_key(grid, columns, earlier, row)
            return grid.fault(row, naming.column, f"{name!r} is also in {grid.labels[earlier]}. {way_out}")
    return None


def _with_particulars(grid: Grid, columns: Columns, model: int, rows: Fields) -> Naming:
    """Such as `Van red latest 12`."""
    attributes = [column for column in columns.attributes.values() if column != model]
    names = []
    for cells, fields in zip(grid.rows, rows, strict=True):
        due = [f"{word} {fields[word]}" for word in columns.due if word in fields]
        names.append(" ".join([cells[model], *(cells[column] for column in attributes), *due]))
    return Naming(model, names, (model, *attributes, *columns.due.values()))


def _by_lines(grid: Grid, model: int, order: int) -> Naming:
    """Such as `A1 Van`, for an order of several models."""
    models = Counter(name for name, _ in dict.fromkeys((cells[order], cells[model]) for cells in grid.rows))
    names = [f"{cells[order]} {cells[model]}" if models[cells[order]] > 1 else cells[order] for cells in grid.rows]
    return Naming(order, names, (order, model)) if len(models) < models.total() else Naming(order, names)


def naming_of(grid: Grid, columns: Columns, rows: Fields) -> Naming:
    """Orders of one model are its units if they agree in all their data. Otherwise each order is a model."""
    model, order = columns.model, columns.order
    namings = [Naming(columns.naming[0], grid.column(columns.naming[0]))]
    if model is not None and order is not None:
        namings.append(_by_lines(grid, model, order))
    elif model is not None and (columns.attributes or columns.due):
        namings.append(_with_particulars(grid, columns, model, rows))
    fault = None
    for naming in namings:
        if (fault := _repeat(grid, columns, naming, rows)) is None:
            return naming
    assert fault is not None
    raise fault


def differences(grid: Grid, column: int, rows: Fields) -> set[str]:
    """The fields in which some rows of one model differ, besides the demand."""
    first: dict[str, dict[str, Any]] = {}
    pairs = [(first.setdefault(name, row), row) for name, row in zip(grid.column(column), rows, strict=True)]
    return {name for one, other in pairs for name in one.keys() | other.keys() if one.get(name) != other.get(name)} - {
        "demand"
    }


def differ_only_as_orders(differing: set[str]) -> bool:
    return bool(differing) and differing <= {*OF_ORDERS}
