"""Which column of a table fills which field of the models."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import COLUMNS
from mmal_core.readers.headers import Role, key_of, meaning, without_unit
from mmal_core.readers.sheets.cells import column_letter
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.verdicts import Verdicts, having

_SINGLE: tuple[Role, ...] = ("model", "order", "bypass", "earliest", "latest")


@dataclass
class Columns:
    """Indices; the maps go from a station's, part's or rule's name, in the line's order."""

    model: int | None = None
    order: int | None = None
    demands: list[int] = field(default_factory=list)
    """They are added up."""
    bypass: int | None = None
    times: dict[str, int] = field(default_factory=dict)
    variances: dict[str, int] = field(default_factory=dict)
    parts: dict[str, int] = field(default_factory=dict)
    options: dict[str, int] = field(default_factory=dict)
    data: dict[str, int] = field(default_factory=dict)
    attributes: dict[str, int] = field(default_factory=dict)
    due: dict[str, int] = field(default_factory=dict)
    """`earliest` and `latest`."""

    @property
    def numeric(self) -> list[int]:
        return [
            *self.demands,
            *self.times.values(),
            *self.variances.values(),
            *self.parts.values(),
            *self.data.values(),
        ]

    @property
    def naming(self) -> list[int]:
        return [column for column in (self.model, self.order) if column is not None]


def attribute_columns(grid: Grid, names: Sequence[str]) -> dict[str, int]:
    """A column may have another role besides, as `option:sunroof` has. `Paint` goes before `time:Paint`."""
    places = {key_of(meaning(header)[1]): at for at, header in enumerate(grid.headers)}
    places |= {key_of(header): at for at, header in enumerate(grid.headers)}
    for name in names:
        if name != "model" and key_of(name) not in places:
            hint = suggest(name, filter(None, grid.headers))
            raise grid.header_fault(f"no column {name!r}, which an objective or a batch names. {hint}")
    return {name: places[key_of(name)] for name in names if key_of(name) in places}


def _by_name(grid: Grid, verdicts: Verdicts, role: Role) -> dict[str, int]:
    found: dict[str, int] = {}
    seen: dict[str, int] = {}
    for column in having(verdicts, role):
        name = verdicts[column].name
        if (first := seen.setdefault("" if role in _SINGLE else key_of(name), column)) != column:
            way_out = f"Rename one, or head it `note:{grid.headers[column]}`."
            raise grid.fault(None, column, f"means the same as column {column_letter(first)}. {way_out}")
        found[name] = column
    if len(found) > COLUMNS:
        what = {"time": "station", "option": "rule"}.get(role, role)
        raise InputError(f"{grid.source}: has {len(found):,} {what}s; the limit is {COLUMNS:,}")
    return found


def _matched(grid: Grid, names: Sequence[str], found: dict[str, int], what: str) -> dict[str, int]:
    by_key = {key_of(without_unit(name)[0]): column for name, column in found.items()}
    by_key |= {key_of(name): column for name, column in found.items()}
    for name in names:
        if key_of(name) not in by_key:
            hint = suggest(name, filter(None, grid.headers))
            role = f"{'time' if what == 'station' else 'option'}:{name}"
            way_out = f"The line file can name it, as in `columns: {{HEADER: {role}}}`."
            raise grid.header_fault(f"no column for the {what} {name!r}. {hint} {way_out}")
    return {name: by_key[key_of(name)] for name in names}


def _variances(grid: Grid, found: dict[str, int], stations: dict[str, int]) -> dict[str, int]:
    known = {key_of(name): station for station in stations for name in (without_unit(station)[0], station)}
    for name, column in found.items():
        if key_of(name) not in known:
            raise grid.fault(None, column, f"there is no station {name!r}. {suggest(name, stations)}")
    return {known[key_of(name)]: column for name, column in found.items()}


def columns_of(grid: Grid, line: LineFile, verdicts: Verdicts, attributes: dict[str, int]) -> Columns:
    model, order, bypass, earliest, latest = (
        next(iter(_by_name(grid, verdicts, role).values()), None) for role in _SINGLE
    )
    times, options = _by_name(grid, verdicts, "time"), _by_name(grid, verdicts, "option")
    if line.stations:
        times = _matched(grid, [station.name for station in line.stations], times, "station")
    if line.rules:
        options = _matched(grid, [rule.name for rule in line.rules], options, "rule")
    data = _by_name(grid, verdicts, "data")
    for name, column in data.items():
        if key_of(name) in map(key_of, line.data or ()):
            raise grid.fault(None, column, f"the line file has data.{name} too. Keep one.")
    variances = _variances(grid, _by_name(grid, verdicts, "variance"), times)
    due = {word: column for word, column in (("earliest", earliest), ("latest", latest)) if column is not None}
    due = dict(sorted(due.items(), key=lambda item: item[1]))
    parts = _by_name(grid, verdicts, "part")
    return Columns(
        model, order, having(verdicts, "demand"), bypass, times, variances, parts, options, data, attributes, due
    )
