"""Which column of a table fills which field. What is doubtful is an error that gives the way out."""

import difflib
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import COLUMNS
from mmal_core.instances.instance import Line
from mmal_core.readers.cells import is_number
from mmal_core.readers.grid import Grid, column_letter
from mmal_core.readers.headers import folded, meaning, precedence

TOTAL = re.compile(r"((grand|sub|row) ?)?(totals?|sum|summe|gesamt|average|mean)( (time|work|of .*))?")
_DATE = re.compile(r"\d[-/:]\d|\d\.\d+\.|\d.*\b(19|20)\d\d\b|\d\W?[a-z]{3}|\b(cw|kw|w|week) ?\d", re.IGNORECASE)
_DUE = re.compile(r"(earliest|latest)( pos| position)?")
_NO_STATION = re.compile(r"(.* )?(due|date|day|week|shift|year|priority|price|weight)")


@dataclass
class Columns:
    """Indices; the maps go from a station's, part's or rule's name, in the line's order."""

    model: int | None = None
    order: int | None = None
    demand: int | None = None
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
        demand = [] if self.demand is None else [self.demand]
        return [*demand, *self.times.values(), *self.variances.values(), *self.parts.values(), *self.data.values()]


def _key(name: str) -> str:
    return " ".join(name.casefold().split())


def _meanings(grid: Grid, stations: set[str]) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    seen: dict[tuple[str, str], int] = {}
    if len(grid.headers) > 4 * COLUMNS:
        raise InputError(f"{grid.source}: has {len(grid.headers):,} columns; the limit is {4 * COLUMNS:,}")
    for column, header in enumerate(grid.headers):
        if not header:
            continue
        role, name = ("time", header) if _key(header) in stations else meaning(header)
        single = role in ("demand", "bypass")
        first = seen.setdefault(("time" if role == "other" else role, "" if single else _key(name)), column)
        if first != column:
            cause = f"means the same as column {column_letter(first)}. Rename one, or head it `note:{name}`."
            raise grid.fault(None, column, cause)
        found.setdefault(role, {})[name] = column
    return found


def _matched(grid: Grid, names: Sequence[str], found: dict[str, int], what: str, prefix: str) -> dict[str, int]:
    by_key = {_key(name): column for name, column in found.items()}
    for name in names:
        if _key(name) not in by_key:
            hint = suggest(prefix + name, [grid.headers[column] for column in found.values()]) if found else ""
            raise InputError(
                f"{grid.source}: row {grid.header_number}: no column {prefix + name!r} for the {what} {name!r}. {hint}"
            )
    return {name: by_key[_key(name)] for name in names}


def _all_used(grid: Grid, found: dict[str, int], used: dict[str, int], what: str) -> None:
    for name, column in found.items():
        if column not in used.values():
            raise grid.fault(None, column, f"there is no {what} {name!r}. {suggest(name, used)}")


def _counts_rows(grid: Grid, column: int, others: list[int]) -> bool:
    """Whether the column looks like order numbers: distinct whole numbers, consecutive or out of all scale."""
    cells = grid.column(column)
    if len(cells) < 2 or len(set(cells)) < len(cells) or not all(re.fullmatch(r"[0-9]{1,30}", c) for c in cells):
        return False
    numbers = [int(cell) for cell in cells]
    if numbers == list(range(numbers[0], numbers[0] + len(numbers))):
        return len(numbers) >= 6 or numbers[0] >= 100 or (numbers[0] <= 1 and len(numbers) >= 3)
    digits = [len(re.split(r"[.,]", cell)[0]) for other in others[:20] for cell in grid.column(other)]
    return min(numbers) >= 1000 and min(map(len, cells)) >= max(digits, default=0) + 2


def _stations(grid: Grid, candidates: dict[str, int], has_demand: bool) -> dict[str, int]:
    """The columns that hold mostly numbers."""
    numeric = {}
    for name, column in candidates.items():
        filled = [cell for cell in grid.column(column) if cell]
        if filled and 2 * sum(map(is_number, filled)) >= len(filled):
            numeric[name] = column
    for name, column in numeric.items():
        way_out = f"Head it `note:{name}` to carry it along, or `time:{name}` if it is a station."
        if not has_demand and difflib.get_close_matches(folded(name), ["demand", "quantity"], cutoff=0.8):
            raise grid.fault(None, column, f"did you mean 'demand'? If it is a station, head it `time:{name}`.")
        if TOTAL.fullmatch(folded(name)):
            raise grid.fault(None, column, f"looks like a total, not a station. {way_out}")
        if _NO_STATION.fullmatch(folded(name)):
            raise grid.fault(None, column, f"holds numbers, but does not sound like a station. {way_out}")
        if _counts_rows(grid, column, [other for other in numeric.values() if other != column]):
            raise grid.fault(None, column, f"looks like order numbers, not times. {way_out}")
    return numeric


def _attributes(grid: Grid, names: Sequence[str], model: int | None) -> dict[str, int]:
    """A column may have another role besides, as `option:sunroof` has. Without a column, `model` is the name."""
    places = {_key(name): at for at, header in enumerate(grid.headers) for name in (meaning(header)[1], header)}
    if model is not None:
        places["model"] = model
    for name in names:
        if name != "model" and _key(name) not in places:
            hint = suggest(name, filter(None, grid.headers))
            cause = f"no column {name!r}, which an objective or a batch names. {hint}"
            raise InputError(f"{grid.source}: row {grid.header_number}: {cause}")
    return {name: places[_key(name)] for name in names if _key(name) in places}


def _due(grid: Grid, others: dict[str, int]) -> dict[str, int]:
    """A column of dates or words under such a name is only carried along."""
    due: dict[str, int] = {}
    for name, column in others.items():
        if match := _DUE.fullmatch(folded(name)):
            filled = [cell for cell in grid.column(column) if cell not in ("", "-", "–")]
            if filled and all(_DATE.search(cell) or not any(map(str.isdigit, cell)) for cell in filled):
                logging.getLogger("mmal").warning(
                    "%s", grid.fault(None, column, "holds no positions, so it is no limit.")
                )
            elif due.setdefault(match[1], column) != column:
                raise grid.fault(None, column, f"means the same as column {column_letter(due[match[1]])}. Remove one.")
    return due


def assign_columns(grid: Grid, line: Line, attributes: Iterable[str] = ()) -> Columns:
    stations = [station.name for station in line.stations]
    found = _meanings(grid, {_key(name) for name in stations})

    def one(role: str) -> int | None:
        return min(found.get(role, {}).values(), key=lambda column: precedence(grid.headers[column]), default=None)

    columns = Columns(one("model"), one("order"), one("demand"), one("bypass"), parts=found.get("part", {}))
    times, others = found.get("time", {}), found.get("other", {})
    if columns.model is None and columns.order is None:
        first = min(others.values(), default=columns.demand or 0)
        raise grid.fault(None, first, "no column names the models. Head it `model`, or `order` for orders.")
    columns.attributes = _attributes(grid, [*attributes, *(batch.of for batch in line.batches)], columns.model)
    columns.due = _due(grid, others)
    taken = set(columns.attributes.values())
    others = {name: at for name, at in others.items() if at not in taken and not _DUE.fullmatch(folded(name))}
    if stations:
        columns.times = _matched(grid, stations, others | times, "station", "")
    else:
        chosen = times | _stations(grid, others, columns.demand is not None)
        columns.times = dict(sorted(chosen.items(), key=lambda item: item[1]))
    variances = found.get("variance", {})
    varying = {_key(name) for name in variances}
    columns.variances = _matched(grid, [n for n in columns.times if _key(n) in varying], variances, "station", "")
    _all_used(grid, variances, columns.times | columns.variances, "station")
    options = found.get("option", {})
    for rule in line.rules:
        bare = [column for name, column in found.get("other", {}).items() if _key(name) == _key(rule.name)]
        if bare and _key(rule.name) not in map(_key, options):
            raise grid.fault(None, bare[0], f"for the rule {rule.name!r}, head it `option:{rule.name}`.")
    columns.options = (
        _matched(grid, [r.name for r in line.rules], options, "rule", "option:") if line.rules else options
    )
    columns.data = found.get("data", {})
    for name, column in columns.data.items():
        if _key(name) in map(_key, line.data or ()):
            raise grid.fault(None, column, f"the line file has data.{name} too. Keep one.")
    return columns
