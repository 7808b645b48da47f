"""An instance from a table with a row for each model, or for each order."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from mmal_core.common.errors import InputError, counted
from mmal_core.common.limits import MODELS, UNITS, VALUES
from mmal_core.common.validation import validated
from mmal_core.instances.instance import Instance, Line
from mmal_core.readers.tables import account
from mmal_core.readers.tables.columns import Columns, attribute_columns, columns_of
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.fields import check_name, fields_of
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.naming import (
    Fields,
    Naming,
    differ_only_as_orders,
    differences,
    naming_of,
    refuse_repeated_orders,
)
from mmal_core.readers.tables.numbers import Numbers
from mmal_core.readers.tables.other_rows import refuse_other_rows, warn_of_cancelled
from mmal_core.readers.tables.previous import Models, previous_units
from mmal_core.readers.tables.reading import Table
from mmal_core.readers.tables.roles import Roles
from mmal_core.readers.tables.times import UNIT_NAMES, check_units, common_unit, is_blank_a_mark, times_in


class Needs(NamedTuple):
    """What the caller wants of a table."""

    attributes: Iterable[str]
    by_model: bool
    """Whether an objective counts models, as set-ups do."""
    demand: bool
    """A campaign may bring its own."""


class _Values:
    """Reads today's rows and yesterday's alike."""

    def __init__(self, stations: Sequence[Evidence], line: LineFile) -> None:
        self._known, self._zero = {(id(column.grid), column.column): column for column in stations}, line.zero
        self._blank_is_zero = "" not in line.zero and is_blank_a_mark(stations)
        self.decimal = ""
        self._unit = common_unit(stations, line.cycle_time)
        check_units(stations, self._unit)
        self.notes = [f"times: in {UNIT_NAMES[self._unit]}, as the cycle time must be"] if self._unit else []
        if self._blank_is_zero:
            first, count = next(c for c in stations if "" in c.cells), sum(c.cells.count("") for c in stations)
            cause = f"is one of {counted(count, 'empty time')}, which count as 0: no work at that station."
            first.grid.warn(first.cells.index(""), first.column, f'{cause} `zero: [""]` in the line file confirms it.')
            self.notes.append("an empty time counts as 0")

    def __call__(self, grid: Grid, columns: Columns) -> Fields:
        numbers, times = Numbers(grid, columns.numeric, self._zero), {}
        self.decimal = self.decimal or numbers.decimal
        for name, at in columns.times.items():
            column = self._known.get((id(grid), at)) or Evidence(grid, at)
            times[name] = times_in(numbers, column, self._unit, self._blank_is_zero)
            column.release()
        return [fields_of(numbers, columns, times, row) for row in range(len(grid.rows))]


def _data(columns: Columns, models: Iterable[dict[str, Any]]) -> dict[str, list[float]]:
    """Takes it out of the models. Spreadsheets do not tell 3 from 3.0, so a column that is all whole holds integers."""
    rows = [model.pop("data", {}) for model in models]
    lists = {name: [row[name] for row in rows] for name in columns.data}
    return {name: list(map(int, row)) if all(map(float.is_integer, row)) else row for name, row in lists.items()}


def _models(grid: Grid, columns: Columns, naming: Naming, rows: Fields) -> Models:
    models: Models = {}
    units = 0
    for row, (model, fields) in enumerate(zip(naming.names, rows, strict=True)):
        models.setdefault(model, fields | {"name": model, "demand": 0})["demand"] += fields["demand"]
        units += fields["demand"]
        if units > UNITS or len(models) > MODELS:
            cause = f"brings the table beyond the limits of {UNITS:,} units and {MODELS:,} models"
            raise grid.fault(row, [*columns.demands, naming.column][0], cause)
        check_name(grid, row, naming.column)
    return models


def _setup_costs(line: Line, today: Models, added: Models, source: str) -> Any:
    """The line file has them by model. Orders that stand apart only as orders, or on another day, share them."""
    origins = [fields.get("attributes", {}).get("model", name) for name, fields in (today | added).items()]
    costs, known = line.setup_costs, {name: at for at, name in enumerate(dict.fromkeys(origins[: len(today)]))}
    if costs is None or {len(costs), *map(len, costs)} != {len(known)}:
        return costs
    if lacking := [name for name in origins if name not in known]:
        raise InputError(
            f"{source}: setup_costs has no row for {lacking[0]!r}, a previous model. List it, with demand 0."
        )
    if len(origins) ** 2 > max(VALUES, len(costs) ** 2):
        raise InputError(
            f"{source}: setup_costs for its {len(origins):,} orders are beyond the limit of {VALUES:,} values"
        )
    return [[costs[known[one]][known[other]] for other in origins] for one in origins]


def _default_goals(line: Line, columns: Columns) -> list[str] | None:
    if columns.times and line.cycle_time:
        return ["delay"]
    if line.batches and all(rule.hard for rule in line.rules):
        return [f"changes:{line.batches[0].of}"]
    return ["rule_violations"] if line.rules else None


def _keep_models(grid: Grid, columns: Columns, rows: Fields, by_model: bool) -> list[str]:
    """Orders that stand apart keep the attribute by which set-ups and levelling know their model. Gives a note."""
    if columns.model is None or not (differing := differences(grid, columns.model, rows)):
        return []
    header, what = grid.headers[columns.model], " and ".join(sorted(differing))
    if by_model or differ_only_as_orders(differing):
        columns.attributes["model"] = columns.model
        for fields, name in zip(rows, grid.column(columns.model), strict=True):
            fields["attributes"] = fields.get("attributes", {}) | {"model": str(name)}
        return [f"rows of one {header} differ in {what}, so they stand apart; set-ups and levelling go by {header}"]
    return [f"rows of one {header} differ in {what}, so each order counts as a model"]


def read_table(grid: Grid, line: LineFile, name: str, needs: Needs, previous: Grid | None) -> tuple[Instance, Table]:
    if len(grid.rows) > UNITS:
        raise InputError(f"{grid.source}: has {len(grid.rows):,} rows; the limit is {UNITS:,}")
    wanted = [*needs.attributes, *(batch.of for batch in line.batches)]
    named = attribute_columns(grid, wanted)
    roles = Roles(grid, line, named.values())
    if needs.demand:
        roles.look_for_demand()
    roles.judge_outsiders()
    columns = columns_of(grid, line, roles.verdicts, named)
    if "model" in wanted and columns.model is not None:
        columns.attributes["model"] = columns.model
    refuse_other_rows(grid, columns, roles, line)
    values = _Values([roles.evidence[column] for column in columns.times.values()], line)
    rows = values(grid, columns)
    refuse_repeated_orders(grid, columns)
    naming = naming_of(grid, columns, rows)
    notes = values.notes + _keep_models(grid, columns, rows, needs.by_model)
    models = _models(grid, columns, naming, rows)
    before, added = previous_units(previous, grid, columns, models, values) if previous else (list(line.previous), {})
    document = line.of_the_instance() | {
        "name": name,
        "objectives": line.objectives or _default_goals(line, columns),
        "stations": line.stations or [{"name": station} for station in columns.times],
        "setup_costs": _setup_costs(line, models, added, grid.source),
        "data": (line.data or {}) | _data(columns, (models | added).values()),
        "models": [*models.values(), *added.values()],
        "previous": before,
    }
    instance = validated(Instance, document, grid.source)
    reading = account.reading_of(grid, columns, roles.verdicts, naming, rows, notes)
    logging.getLogger("mmal").info("%s", reading if needs.demand else replace(reading, demand="from the campaign"))
    _warn(grid, columns, roles, needs)
    account.warn_of_load(instance, grid.source)
    account.warn_of_odd_models(instance, grid.source)
    account.warn_of_lookalikes(grid.source, models, "models")
    for attribute, column in columns.attributes.items():
        if column != naming.column:
            words = (fields["attributes"].get(attribute, "") for fields in (models | added).values())
            account.warn_of_lookalikes(grid.source, dict.fromkeys(words), f"values of {attribute}")
    return instance, account.table_of(grid, columns, roles.verdicts, naming, rows, reading, values.decimal)


def _warn(grid: Grid, columns: Columns, roles: Roles, needs: Needs) -> None:
    for column, verdict in sorted(roles.verdicts.items()):
        if verdict.warning:
            grid.warn(None, column, verdict.warning)
    warn_of_cancelled(roles.evidence[column] for column in account.unused_columns(columns, roles.verdicts))
    if needs.by_model and columns.model is None:
        grid.warn(None, columns.naming[0], "each order counts as a model, since no column has the role `model`.")
    if needs.demand and roles.one_each and columns.times:
        cause = f"no column gives the demand, so each of the {len(grid.rows):,} models is built once."
        grid.warn(None, columns.naming[0], cause)
