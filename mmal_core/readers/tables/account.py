"""The account of a table that was read: its summary, its warnings, and what a plan needs of it."""

import logging
import unicodedata
from collections.abc import Iterable

import numpy as np

from mmal_core.common.errors import first_of
from mmal_core.instances.instance import Instance
from mmal_core.readers.headers import folded, has_prefix, meaning
from mmal_core.readers.tables.claims import OF_A_PLAN
from mmal_core.readers.tables.columns import Columns
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.naming import Fields, Naming
from mmal_core.readers.tables.reading import LeftOut, Reading, Table
from mmal_core.readers.tables.verdicts import (
    BY_HEADER,
    BY_LINE,
    BY_NUMBERS,
    COUNTER,
    FAR_ABOVE,
    HIDDEN,
    MONEY,
    OF_THE_PLAN,
    Verdicts,
)

_OVERLOAD, _UNDERLOAD = 1.25, 0.2
_ODD = 20
_log = logging.getLogger("mmal")


def warn_of_lookalikes(source: str, names: Iterable[str], what: str) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            _log.warning("%s: %r and %r count as two %s.", source, other, name, what)


def warn_of_load(instance: Instance, source: str) -> None:
    """No order of the units helps a station that has more work than time."""
    if not (instance.cycle_time and instance.models[0].times):
        return
    times, cycle = instance.matrix("times"), instance.cycle_time
    means = instance.demand @ times / instance.size
    heavy = [f"{instance.stations[at].name} ({means[at]:.3g})" for at in np.flatnonzero(means > _OVERLOAD * cycle)]
    same_unit = "Are the times and the cycle time in the same unit?"
    if len(heavy) == len(means):
        cause = f"every station is overloaded on average, with a cycle time of {cycle:g}: {first_of(heavy, 3)}"
        _log.warning("%s: %s. %s", source, cause, same_unit)
    elif heavy:
        cause = f"overloaded on average, far above the cycle time of {cycle:g}: {first_of(heavy, 5)}"
        _log.warning("%s: %s. If that is no station, give it the role `note`.", source, cause)
    elif times.max() < _UNDERLOAD * cycle:
        _log.warning(
            "%s: no time comes near the cycle time of %g, so no unit is ever late. %s", source, cycle, same_unit
        )


def warn_of_odd_models(instance: Instance, source: str) -> None:
    """A row may be in minutes among rows in seconds."""
    longest = {model.name: max(model.times) for model in instance.models if model.times and any(model.times)}
    usual = float(np.median([*longest.values()])) if len(longest) > 2 else None
    if odd := [f"{name} ({time:g})" for name, time in longest.items() if usual and not 1 / _ODD < time / usual < _ODD]:
        cause = f"a model's longest time is about {usual:.3g}, but not for {first_of(odd, 5)}"
        _log.warning("%s: %s. Are all rows in the same unit?", source, cause)


def _others(columns: Columns) -> dict[str, list[int]]:
    groups: dict[str, Iterable[int]] = {
        "variances": columns.variances.values(),
        "parts": columns.parts.values(),
        "options": columns.options.values(),
        "bypass": [] if columns.bypass is None else [columns.bypass],
        "data": columns.data.values(),
        "attributes": [column for column in columns.attributes.values() if column != columns.model],
        "due positions": columns.due.values(),
    }
    return {what: list(group) for what, group in groups.items() if group}


def unused_columns(columns: Columns, verdicts: Verdicts) -> list[int]:
    used = {*columns.naming, *columns.numeric, *(column for group in _others(columns).values() for column in group)}
    return sorted(verdicts.keys() - used)


def reading_of(
    grid: Grid, columns: Columns, verdicts: Verdicts, naming: Naming, rows: Fields, notes: list[str]
) -> Reading:
    causes = {"option": "no rule of the line", "time": "no station of the line"}
    left = [
        LeftOut(grid.headers[c], causes.get(verdicts[c].role, verdicts[c].why))
        for c in unused_columns(columns, verdicts)
    ]
    return Reading(
        source=grid.source,
        units=sum(fields["demand"] for fields in rows),
        models=len(set(grid.column(columns.attributes["model"]) if "model" in columns.attributes else naming.names)),
        rows=len(rows),
        names=grid.headers[columns.attributes.get("model", naming.column)],
        orders=None if columns.order is None else grid.headers[columns.order],
        demand=" + ".join(grid.headers[column] for column in columns.demands) or None,
        stations=[grid.headers[column] for column in columns.times.values()],
        others={what: [grid.headers[column] for column in group] for what, group in _others(columns).items()},
        left_out=[*left, *grid.left_out],
        notes=[*grid.notes, *notes],
    )


def _entries(grid: Grid, verdicts: Verdicts) -> dict[str, tuple[str, str]]:
    entries = {}
    for column, (role, name, why, warning) in sorted(verdicts.items()):
        header = grid.headers[column]
        if role == "note" and (header in entries or header in grid.routing_keys):  # as a note, it would be no key
            continue
        renamed = role != "note" and name not in ("", header)
        given = f"{role}:{name}" if renamed else role
        entries[header] = (
            (f"{given}?", f"CHECK: {why if why == BY_NUMBERS else warning}")
            if why == BY_NUMBERS or (warning and why in (MONEY, FAR_ABOVE))
            else (given, "" if why in (BY_LINE, BY_HEADER) else why)
        )
    return entries


def table_of(
    grid: Grid, columns: Columns, verdicts: Verdicts, naming: Naming, rows: Fields, reading: Reading, decimal: str
) -> Table:
    dropped = {*columns.demands, *(column for column, verdict in verdicts.items() if verdict.why == OF_THE_PLAN)}
    kept = [column for column, header in enumerate(grid.headers) if header and column not in dropped]
    places, unused = {column: at for at, column in enumerate(kept)}, {*unused_columns(columns, verdicts)}

    def header_of(column: int) -> str:
        """A plan has no demand, one row of headers, another order and nothing hidden. There these would be mistaken."""
        header = grid.headers[column]
        is_grouped = column in grid.groups and Evidence(grid, column).is_numeric
        by_context = is_grouped or verdicts[column].why in (HIDDEN, COUNTER)
        mistaken = by_context or meaning(header)[0] == "demand" or folded(header) in OF_A_PLAN
        return f"note:{header}" if column in unused and mistaken and not has_prefix(header) else header

    def among(group: Iterable[int | None]) -> list[int]:
        return [places[column] for column in group if column in places]

    return Table(
        headers=list(map(header_of, kept)),
        rows=grid.rows if len(kept) == len(grid.headers) else [[cells[at] for at in kept] for cells in grid.rows],
        units=[(name.strip(), row) for row, name in enumerate(naming.names) for _ in range(rows[row]["demand"])],
        reading=reading,
        keys=tuple(among(naming.keys)),
        model=None if columns.model is None else places[columns.model],
        order=None if columns.order is None else places[columns.order],
        data=tuple(among(column for column in kept if column not in unused and column != columns.order)),
        numeric=frozenset(among([*columns.numeric, *columns.due.values()])),
        hidden=frozenset(among(grid.hidden)),
        delimiter=grid.delimiter,
        decimal=decimal,
        sheets=grid.sheets,
        roles=_entries(grid, verdicts),
        unused_sheets=grid.unused_sheets,
    )
