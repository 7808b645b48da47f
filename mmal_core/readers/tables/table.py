"""Makes an instance of a table with a row for each model or order."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.common.limits import UNITS, VALUES
from mmal_core.common.validation import validate_input
from mmal_core.instances.instance import Instance, Line
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.draft import AmbiguousTableError
from mmal_core.readers.tables.fields import FieldColumns, FieldReader, find_attribute_columns, map_fields
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.models import (
    Models,
    add_model_attribute,
    check_repeated_orders,
    group_rows,
    name_rows,
)
from mmal_core.readers.tables.plausibility import find_implausibilities
from mmal_core.readers.tables.previous import read_previous_units
from mmal_core.readers.tables.reading import Table
from mmal_core.readers.tables.rows import drop_summary_rows
from mmal_core.readers.tables.rule import assign_roles
from mmal_core.readers.tables.summary import summarize


class TableRequest(NamedTuple):
    name: str
    attributes: Iterable[str]
    counts_models: bool = False
    """This is true if an objective goes by the model, as set-ups do."""
    needs_demand: bool = True
    """A campaign may bring its own."""
    previous: Grid | None = None


def _extract_data(columns: FieldColumns, models: Models) -> dict[str, list[float]]:
    """Move the user's data out of the models. Spreadsheets do not tell 3 from 3.0, so whole columns hold integers."""
    rows = [model.pop("data", {}) for model in models.values()]
    lists = {name: [row[name] for row in rows] for name in columns.data}
    return {name: list(map(int, row)) if all(map(float.is_integer, row)) else row for name, row in lists.items()}


def _expand_setup_costs(line: Line, today: Models, previous: Models, source: str) -> Any:
    """Return the line file's costs, which go by model, for the orders that stand apart and for yesterday's."""
    origins = [fields.get("attributes", {}).get("model", name) for name, fields in (today | previous).items()]
    costs, known = line.setup_costs, {name: index for index, name in enumerate(dict.fromkeys(origins[: len(today)]))}
    if costs is None or {len(costs), *map(len, costs)} != {len(known)}:
        return costs
    if lacking := [name for name in origins if name not in known]:
        raise InputError(f"{source}: setup_costs has no row for the previous {lacking[0]!r}. List it, with demand 0.")
    if len(origins) ** 2 > max(VALUES, len(costs) ** 2):
        raise InputError(f"{source}: setup_costs for {len(origins):,} orders are beyond the limit of {VALUES:,} values")
    return [[costs[known[one]][known[other]] for other in origins] for one in origins]


def _default_objectives(line: Line, columns: FieldColumns) -> list[str] | None:
    if columns.times and line.cycle_time:
        return ["delay"]
    if line.batches and all(rule.hard for rule in line.rules):
        return [f"changes:{line.batches[0].of}"]
    return ["rule_violations"] if line.rules else None


def read_with_guesses(grid: Grid, line: LineFile, request: TableRequest) -> tuple[Instance, Table]:
    """Read the table to its end, and leave all ambiguities and warnings in the grid's remarks."""
    if len(grid.rows) > UNITS:
        raise InputError(f"{grid.source}: has {len(grid.rows):,} rows; the limit is {UNITS:,}")
    wanted = [*request.attributes, *(batch.of for batch in line.batches)]
    attributes = find_attribute_columns(grid, wanted)
    roles = assign_roles(grid, line, attributes.values(), request.needs_demand)
    columns = map_fields(grid, line, roles, attributes)
    if "model" in wanted and columns.model is not None:
        columns.attributes["model"] = columns.model
    stations = [roles.columns[index] for index in columns.times.values()]
    figures = stations or [roles.columns[index] for index in columns.parts.values()]
    shorter = drop_summary_rows(grid, line, columns.names, roles.having("demand"), figures)
    if shorter is not grid:
        grid, stations = shorter, [Column(shorter, column.index, line.decimal) for column in stations]
    reader = FieldReader(grid, stations, line)
    rows = reader.read(grid, columns)
    check_repeated_orders(grid, columns)
    named = name_rows(grid, columns, rows)
    add_model_attribute(grid, columns, rows, request.counts_models)
    models = group_rows(grid, columns, named, rows)
    previous, earlier_models = list(line.previous), Models()
    if request.previous:
        previous, earlier_models = read_previous_units(request.previous, grid, columns, models, reader)
    document = line.model_dump(include=set(Line.model_fields)) | {
        "name": request.name,
        "objectives": line.objectives or _default_objectives(line, columns),
        "stations": line.stations or [{"name": station} for station in columns.times],
        "setup_costs": _expand_setup_costs(line, models, earlier_models, grid.source),
        "data": (line.data or {}) | _extract_data(columns, models | earlier_models),
        "models": [*models.values(), *earlier_models.values()],
        "previous": previous,
    }
    instance = validate_input(Instance, document, grid.source)
    if request.counts_models and columns.model is None:
        grid.warn(None, named.column, "each order counts as a model, since no column has the role `model`.")
    others = [name for name, column in columns.attributes.items() if column != named.column]
    grid.remarks.warnings += [f"{grid.source}: {cause}" for cause in find_implausibilities(instance, others)]
    return instance, summarize(grid, roles, columns, named, rows, reader.decimal)


def read_table(grid: Grid, line: LineFile, request: TableRequest) -> tuple[Instance, Table]:
    """Return the instance and log how it was read, or raise an AmbiguousTableError if that took any guess."""
    try:
        instance, table = read_with_guesses(grid, line, request)
    except InputError as error:
        if grid.remarks.ambiguities:
            raise AmbiguousTableError(line, grid.remarks, error) from None
        raise
    if grid.remarks.ambiguities:
        raise AmbiguousTableError(line, grid.remarks)
    log = logging.getLogger("mmal")
    log.info("%s", table.reading if request.needs_demand else replace(table.reading, demand="from the campaign"))
    for warning in grid.remarks.warnings:
        log.warning("%s", warning)
    return instance, table
