"""Reads a table's rows as the fields of models."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import COLUMNS, MAGNITUDE, UNITS
from mmal_core.readers.sheets.cells import Unreadable, column_letter
from mmal_core.readers.tables.column import Column
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import is_alias, name_key, split_prefix, split_unit
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.numbers import DASHES, NumberReader, split_quantity
from mmal_core.readers.tables.roles import Roles
from mmal_core.readers.tables.times import blanks_mean_zero, choose_unit, read_times, report_units

Fields = dict[str, Any]
_SINGLE_ROLES = ("model", "order", "bypass", "earliest", "latest")


@dataclass
class FieldColumns:
    """The column that fills each field. The maps go from a station's, part's or rule's name, in the line's order."""

    model: int | None = None
    order: int | None = None
    demands: list[int] = field(default_factory=list)
    bypass: dict[str, int] = field(default_factory=dict)
    times: dict[str, int] = field(default_factory=dict)
    variances: dict[str, int] = field(default_factory=dict)
    parts: dict[str, int] = field(default_factory=dict)
    options: dict[str, int] = field(default_factory=dict)
    data: dict[str, int] = field(default_factory=dict)
    attributes: dict[str, int] = field(default_factory=dict)
    due: dict[str, int] = field(default_factory=dict)

    @property
    def numeric(self) -> list[int]:
        groups = self.times, self.variances, self.parts, self.data
        return [*self.demands, *(column for group in groups for column in group.values())]

    @property
    def names(self) -> list[int]:
        return [column for column in (self.model, self.order) if column is not None]


def find_attribute_columns(grid: Grid, names: Sequence[str]) -> dict[str, int]:
    """Return the columns by name. One may have a role besides, as `option:sunroof` has; `Paint` beats `time:Paint`."""
    found = {
        name_key(prefixed[1]): index for index, header in enumerate(grid.headers) if (prefixed := split_prefix(header))
    }
    found |= {name_key(header): index for index, header in enumerate(grid.headers)}
    for name in names:
        if name != "model" and name_key(name) not in found:
            hint = did_you_mean(name, filter(None, grid.headers))
            raise grid.header_error(f"no column {name!r}, which an objective or a batch names. {hint}")
    return {name: found[name_key(name)] for name in names if name_key(name) in found}


def _columns_by_name(grid: Grid, roles: Roles, kind: str) -> dict[str, int]:
    found, seen = {}, dict[str, int]()
    for column in (each.index for each in roles.having(kind)):
        name = kind if kind in _SINGLE_ROLES else roles[column].name
        if (first := seen.setdefault(name_key(name), column)) != column:
            advice = f"Rename one, or head it `note:{grid.headers[column]}`."
            raise grid.error(None, column, f"means the same as column {column_letter(first)}. {advice}")
        found[name] = column
    if len(found) > COLUMNS:
        what = {"time": "station", "option": "rule"}.get(kind, kind)
        raise InputError(f"{grid.source}: has {len(found):,} {what}s; the limit is {COLUMNS:,}")
    return found


def _in_line_order(grid: Grid, names: Sequence[str], found: dict[str, int], kind: str) -> dict[str, int]:
    """Return the columns of the line's stations or rules, or all that were found if the line has none."""
    by_key = {name_key(split_unit(name)[0]): column for name, column in found.items()}
    by_key |= {name_key(name): column for name, column in found.items()}
    for name in names:
        if name_key(name) not in by_key:
            cause = f"no column for the {'station' if kind == 'time' else 'rule'} {name!r}"
            advice = f"The line file can name it, as in `columns: {{HEADER: {kind}:{name}}}`."
            raise grid.header_error(f"{cause}. {did_you_mean(name, filter(None, grid.headers))} {advice}")
    return {name: by_key[name_key(name)] for name in names} or found


def map_fields(grid: Grid, line: LineFile, roles: Roles, attributes: dict[str, int]) -> FieldColumns:
    found = {
        kind: _columns_by_name(grid, roles, kind)
        for kind in (*_SINGLE_ROLES, "time", "option", "part", "variance", "data")
    }
    times = _in_line_order(grid, [station.name for station in line.stations], found["time"], "time")
    stations = {name_key(spelling): name for name in times for spelling in (split_unit(name)[0], name)}
    for name, column in found["variance"].items():
        if name_key(name) not in stations:
            raise grid.error(None, column, f"there is no station {name!r}. {did_you_mean(name, times)}")
    for name, column in found["data"].items():
        if name_key(name) in map(name_key, line.data or ()):
            raise grid.error(None, column, f"the line file has data.{name} too. Keep one.")
    return FieldColumns(
        model=found["model"].get("model"),
        order=found["order"].get("order"),
        demands=[column.index for column in roles.having("demand")],
        bypass=found["bypass"],
        times=times,
        variances={stations[name_key(name)]: column for name, column in found["variance"].items()},
        parts=found["part"],
        options=_in_line_order(grid, [rule.name for rule in line.rules], found["option"], "option"),
        data=found["data"],
        attributes=attributes,
        due=dict(sorted((found["earliest"] | found["latest"]).items(), key=lambda item: item[1])),
    )


def read_name(grid: Grid, row: int, column: int) -> str:
    name = grid.rows[row][column]
    if isinstance(name, Unreadable):
        raise grid.error(row, column, name)
    if not name:
        raise grid.error(row, column, "is empty, but a name, an objective or a batch needs it. Write a word.")
    if len(name) > 200 or any(letter < " " for letter in name):
        raise grid.error(row, column, "a name must be one line of at most 200 characters")
    return str(name)


class FieldReader:
    """Reads today's rows and yesterday's alike, in the unit that today's stations suggest."""

    def __init__(self, grid: Grid, stations: list[Column], line: LineFile) -> None:
        self._grid, self._line, self._stations = grid, line, {column.index: column for column in stations}
        self._blank_is_zero = "" not in line.zero and blanks_mean_zero(grid, stations)
        self._unit = choose_unit(stations, line.cycle_time)
        report_units(grid, stations, self._unit)
        self.decimal = ""

    def read(self, grid: Grid, columns: FieldColumns) -> list[Fields]:
        reader = NumberReader(grid, columns.numeric, self._line)
        self.decimal = self.decimal or reader.decimal
        known = self._stations if grid is self._grid else {}
        stations = (known.get(index) or Column(grid, index, self._line.decimal) for index in columns.times.values())
        times = [read_times(reader, column, self._unit, self._blank_is_zero) for column in stations]
        rows = [self._read_row(reader, columns, row) for row in range(len(grid.rows))]
        for fields, row_times in zip(rows, zip(*times, strict=True), strict=False):
            fields["times"] = row_times
        return rows

    def _read_row(self, reader: NumberReader, columns: FieldColumns, row: int) -> Fields:
        grid, cells = reader.grid, reader.grid.rows[row]
        fields: Fields = {"demand": 0 if columns.demands else 1}
        for column in columns.demands:
            text, unit = split_quantity(cells[column]) or (None, "")
            fields["demand"] += reader.integer(row, column, text if is_alias(unit, "piece") else None)
        if columns.variances:
            places = (columns.variances.get(station) for station in columns.times)
            fields["variances"] = [0.0 if column is None else reader.number(row, column) for column in places]
        if columns.parts:
            fields["parts"] = [
                reader.number(row, column) if cells[column] else 0.0 for column in columns.parts.values()
            ]
        if columns.options:
            fields["options"] = [reader.flag(row, column) for column in columns.options.values()]
        if columns.bypass:
            fields["bypass"] = reader.flag(row, columns.bypass["bypass"])
        if columns.data:
            fields["data"] = {name: reader.number(row, c, minimum=-MAGNITUDE) for name, c in columns.data.items()}
        if columns.attributes:
            fields["attributes"] = {name: read_name(grid, row, column) for name, column in columns.attributes.items()}
        for name, column in columns.due.items():
            if cells[column] and cells[column] not in DASHES:
                fields[name] = reader.integer(row, column)
                if not 1 <= fields[name] <= UNITS:
                    cause = f"{cells[column]} is no position from 1 to {UNITS:,}. Leave it empty for no limit."
                    raise grid.error(row, column, cause)
        return fields


def without(fields: Fields, *names: str) -> Fields:
    return {name: value for name, value in fields.items() if name not in names}
