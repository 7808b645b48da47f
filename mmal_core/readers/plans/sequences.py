"""The models of a launch order, from a plan's rows or from a list of orders."""

import logging
import operator
from collections import defaultdict, deque
from collections.abc import Sequence
from pathlib import Path

from mmal_core.common.errors import InputError, suggest
from mmal_core.instances.instance import Instance
from mmal_core.readers.headers import meaning
from mmal_core.readers.plans.checks import check_orders, shared_columns, warn_of_other_data, warn_of_positions
from mmal_core.readers.plans.files import json_grids, listed_grid, plan_grid, solutions_in
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.reading import Table


def _pick(grid: Grid, number: int | None, path: Path) -> list[int]:
    solutions = solutions_in(grid)
    if not 1 <= (number or (len(solutions) == 1)) <= len(solutions):
        raise InputError(f"{path}: holds {len(solutions)} solutions. Choose one with --solution, from 1 on.")
    return solutions[(number or 1) - 1]


def names_in(grid: Grid, instance: Instance, known: Sequence[int] = ()) -> list[str]:
    """Each row's model, from the column that has the most of their names. The `known` columns may be that too."""
    models = {model.name for model in instance.models}
    naming = [column for column, header in enumerate(grid.headers) if meaning(header)[0] in ("model", "order")]
    column = max([*known, *naming] or [0], key=lambda column: len(models.intersection(grid.column(column))))
    for row, name in enumerate(grid.column(column)):
        if name not in models:
            raise grid.fault(row, column, f"{instance.name} has no model {name!r}. {suggest(name, models)}")
    return list(map(str, grid.column(column)))


def _names_by_keys(grid: Grid, rows: list[int], table: Table, keys: Sequence[int]) -> list[str]:
    """Where several of the day's rows have the cells of the plan's, they take their turns."""
    shared = shared_columns(grid, table, keys)
    if keys[0] not in shared:
        raise grid.header_fault(f"has no column {table.headers[keys[0]]!r}")
    waiting: dict[str, dict[tuple[str, ...], deque[str]]] = defaultdict(dict)
    for name, row in table.units:
        cells = tuple(table.rows[row][key] for key in shared)
        waiting[cells[0]].setdefault(cells, deque()).append(name)
    names = []
    for row in rows:
        cells = tuple(grid.rows[row][at] for at in shared.values())
        if not (units := waiting.get(cells[0])):
            cause = "is not among the day's orders" if units is None else "stands here more often than it is ordered"
            raise grid.fault(row, shared[keys[0]], f"{cells[0]!r} {cause}")
        closest = cells if cells in units else max(units, key=lambda other: sum(map(operator.eq, other, cells)))
        names.append(units[closest].popleft())
        if not units[closest]:
            del units[closest]
    return names


def _names_of(grid: Grid, rows: list[int], instance: Instance, table: Table) -> list[str]:
    check_orders(grid, rows, table, len(instance.launched))
    shared = shared_columns(grid, table, (table.order, table.model))
    by_orders = table.order in shared and all(grid.rows[row][shared[table.order]] for row in rows)
    if keys := table.keys or (tuple(shared) if by_orders else ()):
        return _names_by_keys(grid, rows, table, keys)
    names = names_in(grid, instance, list(shared.values()))
    return [names[row] for row in rows]


def _checked(grid: Grid, rows: list[int], instance: Instance, table: Table) -> list[str]:
    wanted = [column for column in (table.order, *table.keys, *table.data) if column is not None]
    grid = grid.spelled_as(table.headers, table.rows, wanted)
    names = _names_of(grid, rows, instance, table)
    warn_of_other_data(grid, rows, table)
    return names


def read_sequence(
    path: Path, instance: Instance, table: Table | None, number: int | None, encoding: str | None = None
) -> list[str]:
    if path.suffix.lower() == ".json":
        sequences, plan = json_grids(path, encoding)
        names = [sequences.rows[row][1] for row in _pick(sequences, number, path)]
        if table and plan and _checked(plan, _pick(plan, number, path), instance, table) != names:
            logging.getLogger("mmal").warning(
                "%s: its `plan` disagrees with its `sequence`, which is what counts.", path
            )
        return names
    grid = plan_grid(path, table.naming_headers if table else [], encoding)
    rows = _pick(grid, number, path)
    warn_of_positions(grid, rows)
    if table:
        return _checked(grid, rows, instance, table)
    names = names_in(grid, instance)
    return [names[row] for row in rows]


def models_of(names: list[str], instance: Instance, table: Table | None) -> list[str]:
    """Of a list of models, or of orders. An order of several units may be given once, or once for each."""
    models = {model.name for model in instance.models}
    if table is None or table.order is None or models.issuperset(names):
        return names
    header, units = table.headers[table.order], defaultdict(list)
    for _, row in table.units:
        units[table.rows[row][table.order]].append(row)
    grid = listed_grid("--sequence", [header], [[name] for name in names], "position")
    grid = grid.spelled_as(table.headers, table.rows, [table.order])
    if units.keys().isdisjoint(grid.column(0)):
        return names
    if len(set(names)) == len(names):
        grid = grid.only([row for row, (order,) in enumerate(grid.rows) for _ in units.get(order, [0])])
    rows = list(range(len(grid.rows)))
    check_orders(grid, rows, table, len(instance.launched))
    return _names_by_keys(grid, rows, table, [table.order])
