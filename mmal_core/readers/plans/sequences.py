"""Reads the models of a launch order, from a plan's rows or from a list of orders."""

import logging
import operator
from collections import defaultdict, deque
from collections.abc import Sequence
from pathlib import Path

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.instances.instance import Instance
from mmal_core.readers.plans.checks import check_orders, shared_columns, warn_of_other_data, warn_of_positions
from mmal_core.readers.plans.files import grid_from_list, read_json_plan, read_plan, rows_by_solution
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import find_alias
from mmal_core.readers.tables.previous import respell
from mmal_core.readers.tables.reading import Table


def _choose_solution(grid: Grid, number: int | None, path: Path) -> list[int]:
    solutions = rows_by_solution(grid)
    if not 1 <= (number or (len(solutions) == 1)) <= len(solutions):
        raise InputError(f"{path}: holds {len(solutions)} solutions. Choose one with --solution, from 1 on.")
    return solutions[(number or 1) - 1]


def read_model_names(grid: Grid, instance: Instance, known: Sequence[int] = ()) -> list[str]:
    """Return each row's model, from the column with the most such names, among `known` and those with an alias."""
    models = {model.name for model in instance.models}
    naming = [column for column, header in enumerate(grid.headers) if find_alias(header)[0] in ("model", "order")]
    column = max([*known, *naming] or [0], key=lambda column: len(models.intersection(grid.column(column))))
    for row, name in enumerate(grid.column(column)):
        if name not in models:
            raise grid.error(row, column, f"{instance.name} has no model {name!r}. {did_you_mean(name, models)}")
    return list(map(str, grid.column(column)))


def _names_by_keys(grid: Grid, rows: list[int], table: Table, keys: Sequence[int]) -> list[str]:
    """Return each row's model by its cells under `keys`. Several of the day's rows with those cells take turns."""
    shared = shared_columns(grid, table, keys)
    if keys[0] not in shared:
        raise grid.header_error(f"has no column {table.headers[keys[0]]!r}")
    waiting: dict[str, dict[tuple[str, ...], deque[str]]] = defaultdict(dict)
    for name, row in table.units:
        cells = tuple(table.rows[row][key] for key in shared)
        waiting[cells[0]].setdefault(cells, deque()).append(name)
    names = []
    for row in rows:
        cells = tuple(grid.rows[row][at] for at in shared.values())
        if not (units := waiting.get(cells[0])):
            cause = "is not among the day's orders" if units is None else "stands here more often than it is ordered"
            raise grid.error(row, shared[keys[0]], f"{cells[0]!r} {cause}")
        closest = cells if cells in units else max(units, key=lambda other: sum(map(operator.eq, other, cells)))
        names.append(units[closest].popleft())
        if not units[closest]:
            del units[closest]
    return names


def _match_names(grid: Grid, rows: list[int], instance: Instance, table: Table) -> list[str]:
    check_orders(grid, rows, table, len(instance.launched))
    shared = shared_columns(grid, table, (table.order, table.model))
    by_orders = table.order in shared and all(grid.rows[row][shared[table.order]] for row in rows)
    if keys := table.keys or (tuple(shared) if by_orders else ()):
        return _names_by_keys(grid, rows, table, keys)
    names = read_model_names(grid, instance, list(shared.values()))
    return [names[row] for row in rows]


def _read_and_check(grid: Grid, rows: list[int], instance: Instance, table: Table) -> list[str]:
    wanted = [column for column in (table.order, *table.keys, *table.data) if column is not None]
    grid = respell(grid, table.headers, table.rows, wanted)
    names = _match_names(grid, rows, instance, table)
    warn_of_other_data(grid, rows, table)
    return names


def read_sequence(
    path: Path, instance: Instance, table: Table | None, number: int | None, encoding: str | None = None
) -> list[str]:
    if path.suffix.lower() == ".json":
        sequences, plan = read_json_plan(path, encoding)
        names = [sequences.rows[row][1] for row in _choose_solution(sequences, number, path)]
        if table and plan and _read_and_check(plan, _choose_solution(plan, number, path), instance, table) != names:
            logging.getLogger("mmal").warning(
                "%s: its `plan` disagrees with its `sequence`, which is what counts.", path
            )
        return names
    grid = read_plan(path, table.name_headers if table else [], encoding)
    rows = _choose_solution(grid, number, path)
    warn_of_positions(grid, rows)
    if table:
        return _read_and_check(grid, rows, instance, table)
    names = read_model_names(grid, instance)
    return [names[row] for row in rows]


def resolve_names(names: list[str], instance: Instance, table: Table | None) -> list[str]:
    """Return the models for a list of models or orders. An order of several units may stand once, or once for each."""
    models = {model.name for model in instance.models}
    if table is None or table.order is None or models.issuperset(names):
        return names
    header, units = table.headers[table.order], defaultdict(list)
    for _, row in table.units:
        units[table.rows[row][table.order]].append(row)
    grid = grid_from_list("--sequence", [header], [[name] for name in names], "position")
    grid = respell(grid, table.headers, table.rows, [table.order])
    if units.keys().isdisjoint(grid.column(0)):
        return names
    if len(set(names)) == len(names):
        grid = grid.select([row for row, (order,) in enumerate(grid.rows) for _ in units.get(order, [0])])
    rows = list(range(len(grid.rows)))
    check_orders(grid, rows, table, len(instance.launched))
    return _names_by_keys(grid, rows, table, [table.order])
