"""Station times in one unit, from numbers, from cells such as `52 s` and `1:10`, and from marks for no work."""

import logging
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmal_core.common.errors import first_of
from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.headers import is_clock_unit
from mmal_core.readers.tables.evidence import CLOCK, Evidence, clock_seconds, time_unit_of
from mmal_core.readers.tables.numbers import Numbers, with_unit
from mmal_core.readers.tables.signs import foreign_unit
from mmal_core.readers.words import DASHES, SECONDS

UNIT_NAMES = {unit: unit for unit in SECONDS} | {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours"}


def _unit_of(column: Evidence) -> str:
    """Of its plain numbers."""
    own = {time_unit_of(unit) for unit in column.cell_units if unit != CLOCK}
    return time_unit_of(column.stated_unit) or (own.pop() if len(own) == 1 else "")


def _distance(one: float, other: float) -> float:
    return abs(math.log(one / other))


def common_unit(stations: Sequence[Evidence], cycle_time: float | None) -> str:
    """The unit to bring all times to, which is that of the cycle time. Nothing if the numbers stand as they are."""
    units = {column: time_unit_of(column.unit) for column in stations if column.size}
    stated = {column: unit for column, unit in units.items() if unit}
    plain = [column.size for column, unit in units.items() if not unit]
    if not stated:
        return ""
    usual = Counter(stated.values()).most_common(1)[0][0]
    seconds = float(np.median([column.size * SECONDS[unit] for column, unit in stated.items()]))
    is_uniform = len({*stated.values()}) == 1 and not any(column.cell_units for column in stated)
    if is_uniform and (not plain or _distance(seconds / SECONDS[usual], float(np.median(plain))) < math.log(15)):
        return ""
    if (size := float(np.median(plain)) if plain else cycle_time) is None:
        return min(stated.values(), key=SECONDS.__getitem__)
    best = min(("s", "min", "h", usual), key=lambda unit: _distance(seconds / SECONDS[unit], size))
    return best if _distance(seconds / SECONDS[best], size) < math.log(4) else usual


def factor_of(column: Evidence, unit: str) -> float:
    own = time_unit_of(column.unit)
    return SECONDS[own] / SECONDS[unit] if own and unit else 1.0


def is_blank_a_mark(stations: Sequence[Evidence]) -> bool:
    """One empty cell may be a slip. Several, in a table that never writes 0 or a dash, are its way to say no work."""
    if sum(column.cells.count("") for column in stations if not column.all_numbers) < 2:
        return False
    marked = any((column.numbers == 0).any() or not DASHES.isdisjoint(column.cells) for column in stations)
    return not marked and bool(np.any([np.isfinite(column.values) for column in stations], axis=0).all())


def times_in(numbers: Numbers, column: Evidence, unit: str, blank_is_zero: bool) -> list[float]:
    if is_clock_unit(column.stated_unit) and ":" not in column.stated_unit and column.unit != CLOCK:
        raise column.grid.fault(
            None, column.column, f"times written as {column.stated_unit} look like decimals. Write 1:55 or 115."
        )
    plain_unit, ignored = _unit_of(column), foreign_unit(column) if len(column.cell_units) == 1 else ""

    def converted(value: float, given: str) -> float:
        return float(f"{value * SECONDS[given] / SECONDS[unit]:.12g}") if unit and given and given != unit else value

    def time_at(row: int, cell: str) -> float:
        if not cell and blank_is_zero:
            return 0.0
        if (seconds := clock_seconds(cell)) is not None:
            return converted(seconds, "s")
        text, written = with_unit(cell) or (cell, "")
        is_known = time_unit_of(written) or written == ignored
        return converted(
            numbers.number(row, column.column, text if is_known else None), time_unit_of(written) or plain_unit
        )

    as_they_stand = (not unit or plain_unit in ("", unit)) and column.all_numbers
    if as_they_stand and ((column.values >= 0) & (column.values <= MAGNITUDE)).all():
        return list(column.values.tolist())
    known: dict[str, float] = {}
    for row, cell in enumerate(column.cells):
        if cell not in known:
            known[cell] = time_at(row, cell)
    return [known[cell] for cell in column.cells]


def check_units(stations: Sequence[Evidence], unit: str) -> None:
    """After a conversion, the stations must be comparable."""
    units = {column: time_unit_of(column.unit) or unit for column in stations if column.size}
    if not unit or len({*units.values()}) < 2:
        return
    grid = stations[0].grid
    sizes = {column: column.size * SECONDS[own] for column, own in units.items()}
    least, most = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if sizes[most] > 30 * sizes[least] and units[most] != units[least]:
        ratio = sizes[most] / sizes[least]
        why = f"is in {UNIT_NAMES[units[most]]}, and so {ratio:,.0f} times as long as {least.header!r}"
        raise grid.fault(None, most.column, f"{why}. Correct the unit, or head it `note:{most.header}`.")
    others = [f"{column.header} in {UNIT_NAMES[own]}" for column, own in units.items() if own != unit]
    logging.getLogger("mmal").warning(
        "%s: the units are mixed: %s. All times were converted to %s.",
        grid.source,
        first_of(others, 5),
        UNIT_NAMES[unit],
    )
