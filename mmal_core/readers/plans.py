"""A launch order from a file: one that mmal wrote, or any table with a row for each unit, from the top down."""

import operator
from collections import defaultdict, deque
from pathlib import Path
from typing import Any, TypeVar

from mmal_core.common.errors import InputError, suggest
from mmal_core.instances.instance import Instance
from mmal_core.readers.documents import read_document
from mmal_core.readers.grid import Grid, read_grid
from mmal_core.readers.headers import meaning
from mmal_core.readers.plan_checks import (
    check_orders,
    plain,
    shared_columns,
    surplus,
    warn_of_other_data,
    warn_of_positions,
)
from mmal_core.readers.rows import Table

SOLUTION = "solution no"
T = TypeVar("T")


def _pick(sequences: list[list[T]], number: int | None, path: Path) -> list[T]:
    if not 1 <= (number or (len(sequences) == 1)) <= len(sequences):
        raise InputError(f"{path}: holds {len(sequences)} solutions. Choose one with --solution, from 1 on.")
    return sequences[(number or 1) - 1]


def _sequences_in(document: Any, path: Path) -> list[list[str]]:
    try:
        return [[str(name) for name in solution["sequence"]] for solution in document["solutions"]]
    except (KeyError, TypeError):
        raise InputError(f"{path}: has no solutions[].sequence, as `mmal solve --out` writes it") from None


def plan_grid(path: Path) -> Grid:
    """A JSON plan's rows too, or else its names."""
    if path.suffix.lower() != ".json":
        return read_grid(path)
    document = read_document(path)
    sequences = _sequences_in(document, path)
    rows = document.get("plan") or [
        {SOLUTION: number, "model": name} for number, names in enumerate(sequences, 1) for name in names
    ]
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
        raise InputError(f"{path}: has no units, as `mmal solve --out` writes them")
    cells = [["" if row.get(header) is None else str(row[header]) for header in rows[0]] for row in rows]
    return Grid(str(path), ",", 0, list(rows[0]), list(range(1, len(rows) + 1)), cells)


def names_in(grid: Grid, instance: Instance) -> list[str]:
    """Each row's model, from the column that has the most of their names."""
    models = {model.name for model in instance.models}
    naming = [column for column, header in enumerate(grid.headers) if meaning(header)[0] in ("model", "order")]
    column = max(naming or [0], key=lambda column: len(models.intersection(grid.column(column))))
    for row, name in enumerate(grid.column(column)):
        if name not in models:
            raise grid.fault(row, column, f"{instance.name} has no model {name!r}. {suggest(name, models)}")
    return list(map(str, grid.column(column)))


def _names_by_keys(grid: Grid, rows: list[int], table: Table) -> list[str]:
    """Where several of the day's rows have the cells of the plan's, they take their turns."""
    shared = shared_columns(grid, table, table.keys)
    if table.keys[0] not in shared:
        raise InputError(f"{grid.source}: row {grid.header_number}: has no column {table.headers[table.keys[0]]!r}")
    waiting: dict[str, dict[tuple[str, ...], deque[str]]] = defaultdict(dict)
    for name, row in table.units:
        cells = tuple(plain(table.rows[row][key]) for key in shared)
        waiting[cells[0]].setdefault(cells, deque()).append(name)
    names, column = [], shared[table.keys[0]]
    for row in rows:
        cells = tuple(plain(grid.rows[row][at]) for at in shared.values())
        if not (units := waiting.get(cells[0])):
            raise surplus(grid, row, column, ordered=units is not None)
        closest = cells if cells in units else max(units, key=lambda other: sum(map(operator.eq, other, cells)))
        names.append(units[closest].popleft())
        if not units[closest]:
            del units[closest]
    return names


def solutions_in(grid: Grid) -> list[list[int]]:
    """The rows of each."""
    groups: dict[str, list[int]] = defaultdict(list)
    for row, cells in enumerate(grid.rows):
        groups[cells[0] if grid.headers[0] == SOLUTION else ""].append(row)
    return list(groups.values())


def read_sequence(path: Path, instance: Instance, table: Table | None, number: int | None) -> list[str]:
    if path.suffix.lower() == ".json":
        return _pick(_sequences_in(read_document(path), path), number, path)
    grid = read_grid(path, key=table.headers[table.keys[0]] if table and table.keys else "")
    rows = _pick(solutions_in(grid), number, path)
    if table and table.keys:
        names = _names_by_keys(grid, rows, table)
    else:
        each = names_in(grid, instance)
        names = [each[row] for row in rows]
    warn_of_positions(grid, rows)
    if table:
        check_orders(grid, rows, table, len(instance.launched))
        warn_of_other_data(grid, rows, table)
    return names
