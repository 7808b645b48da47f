"""Groups a table's rows into models, and names them."""

from collections import Counter
from typing import NamedTuple

from mmal_core.common.limits import MODELS, UNITS
from mmal_core.common.validation import first_duplicate
from mmal_core.readers.tables.fields import FieldColumns, Fields, read_name, without
from mmal_core.readers.tables.grid import Grid

Models = dict[str, Fields]


class RowNames(NamedTuple):
    column: int
    names: list[str]
    keys: tuple[int, ...] = ()
    """The columns that a name is made of, if there are several."""


def check_repeated_orders(grid: Grid, columns: FieldColumns) -> None:
    """Refuse an order with several rows, unless they are for several models or have a position each."""
    if columns.order is None:
        return
    numbering = [c for c, header in enumerate(grid.headers) if header.casefold() in ("position", "pos", "line", "item")]
    first_rows: dict[tuple[str, ...], int] = {}
    orders = grid.column(columns.order)
    for row, (order, cells) in enumerate(zip(orders, grid.rows, strict=True)):
        key = tuple(cells[column] for column in (*columns.names, *numbering))
        if order and (earlier := first_rows.setdefault(key, row)) != row:
            advice = "Remove one, or give the column the role `note`. A routing needs the roles `station` and `time`."
            raise grid.error(row, columns.order, f"{order!r} is also in {grid.labels[earlier]}. {advice}")
    if not columns.demands and not numbering and (twice := first_duplicate(filter(None, orders))):
        grid.warn(orders.index(twice), columns.order, f"{twice!r} has several rows, which count as one unit each.")


def _words_tell_rows_apart(grid: Grid, columns: FieldColumns) -> bool:
    """Return whether colours, customers or the like do so. Dates do not count, since several days are no day."""
    free = set(range(len(grid.headers))) - set(columns.numeric)
    worded = [c for c in free if c in columns.names or not any(cell[:1].isdigit() for cell in grid.column(c))]
    return len({tuple(cells[column] for column in worded) for cells in grid.rows}) == len(grid.rows)


def _find_clash(names: list[str], rows: list[Fields], may_repeat: bool) -> tuple[int, int] | None:
    """Return two rows of one name that cannot be units of one model."""
    first_rows: dict[str, int] = {}
    for row, name in enumerate(names):
        earlier = first_rows.setdefault(name, row)
        if earlier != row and not (may_repeat and without(rows[earlier], "demand") == without(rows[row], "demand")):
            return earlier, row
    return None


def _names_with_details(grid: Grid, columns: FieldColumns, model: int, rows: list[Fields]) -> RowNames:
    """Return names such as `Van red latest 12`."""
    attributes = [column for column in columns.attributes.values() if column != model]
    names = []
    for cells, fields in zip(grid.rows, rows, strict=True):
        due = [f"{word} {fields[word]}" for word in columns.due if word in fields]
        names.append(" ".join([cells[model], *(cells[column] for column in attributes), *due]))
    return RowNames(model, names, (model, *attributes, *columns.due.values()))


def _names_of_orders(grid: Grid, model: int, order: int) -> RowNames:
    """Return the orders' numbers, or names such as `A1 Van` for an order of several models."""
    models = Counter(name for name, _ in dict.fromkeys((cells[order], cells[model]) for cells in grid.rows))
    names = [f"{cells[order]} {cells[model]}" if models[cells[order]] > 1 else cells[order] for cells in grid.rows]
    return RowNames(order, names, (order, model) if len(models) < models.total() else ())


def name_rows(grid: Grid, columns: FieldColumns, rows: list[Fields]) -> RowNames:
    """Name the rows by their model if all of its rows agree in their data. Otherwise each order is a model."""
    model, order = columns.model, columns.order
    may_repeat = not columns.demands or order is not None or _words_tell_rows_apart(grid, columns)
    named = RowNames(columns.names[0], grid.column(columns.names[0]))
    if model is not None and _find_clash(named.names, rows, may_repeat):
        named = (
            _names_with_details(grid, columns, model, rows) if order is None else _names_of_orders(grid, model, order)
        )
    if not (clash := _find_clash(named.names, rows, may_repeat)):
        return named
    earlier, row = clash
    cause = f"{named.names[row]!r} is also in {grid.labels[earlier]}"
    unused = (c for c, header in enumerate(grid.headers) if header and c not in (*columns.names, *columns.numeric))
    key = next((column for column in unused if len(set(grid.column(column))) == len(rows)), None)
    if model is None or order is not None or key is None or grid.is_plan:
        advice = "Merge the rows, or add a column of orders. A routing needs the roles `station` and `time`."
        raise grid.error(row, named.column, f"{cause}. {advice}")
    grid.ask_role(key, f"tells the rows apart, since {cause}. Unless it names orders, merge or skip rows", "order")
    return _names_of_orders(grid, model, key)


def group_rows(grid: Grid, columns: FieldColumns, named: RowNames, rows: list[Fields]) -> Models:
    models: Models = {}
    units = 0
    for row, (name, fields) in enumerate(zip(named.names, rows, strict=True)):
        read_name(grid, row, named.column)
        models.setdefault(name, fields | {"name": name, "demand": 0})["demand"] += fields["demand"]
        units += fields["demand"]
        if units > UNITS or len(models) > MODELS:
            cause = f"brings the table beyond the limits of {UNITS:,} units and {MODELS:,} models"
            raise grid.error(row, [*columns.demands, named.column][0], cause)
    return models


def add_model_attribute(grid: Grid, columns: FieldColumns, rows: list[Fields], counts_models: bool) -> None:
    """Give orders that stand apart the attribute `model`, by which set-ups and levelling know what they are."""
    if columns.model is None:
        return
    names, differing = grid.column(columns.model), set[str]()
    first: dict[str, Fields] = {}
    for name, fields in zip(names, rows, strict=True):
        other = first.setdefault(name, fields)
        differing |= {key for key in fields.keys() | other.keys() if fields.get(key) != other.get(key)}
    if not (differing := differing - {"demand"}):
        return
    header, consequence = grid.headers[columns.model], "each order counts as a model"
    if counts_models or differing <= {"attributes", "earliest", "latest"}:
        columns.attributes["model"] = columns.model
        consequence = f"they stand apart; set-ups and levelling go by {header}"
        for name, fields in zip(names, rows, strict=True):
            fields["attributes"] = fields.get("attributes", {}) | {"model": str(name)}
    grid.remarks.notes.append(f"rows of one {header} differ in {' and '.join(sorted(differing))}, so {consequence}")
