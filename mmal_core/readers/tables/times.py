"""Brings the stations' times to one unit, which is that of the cycle time."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmal_core.common.errors import format_count, format_names
from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.sheets.cells import Number
from mmal_core.readers.tables.column import CLOCK, Column
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import SECONDS, is_clock_format, time_unit
from mmal_core.readers.tables.numbers import DASHES, NumberReader, is_number, parse_duration, split_quantity

_UNIT_NAMES = {unit: unit for unit in SECONDS} | {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours"}


def _ratio(one: float, other: float) -> float:
    return math.exp(abs(math.log(one / other)))


def choose_unit(stations: Sequence[Column], cycle_time: float | None) -> str:
    """Return the unit to convert all times to, or "" if the numbers stand as they are.

    The cycle time has no unit, so this is the one in which the times come nearest to it, or to the plain numbers.
    """
    stated = [column for column in stations if column.size and column.time_unit]
    plain = [column.size for column in stations if column.size and not column.time_unit]
    if not stated:
        return ""
    units = Counter(column.time_unit for column in stated)
    usual = units.most_common(1)[0][0]
    seconds = float(np.median([column.size * SECONDS[column.time_unit] for column in stated]))
    is_uniform = len(units) == 1 and not any(column.cell_units for column in stated)
    if is_uniform and (not plain or _ratio(seconds / SECONDS[usual], float(np.median(plain))) < 15):
        return ""
    if (size := float(np.median(plain)) if plain else cycle_time) is None:
        return min(units, key=SECONDS.__getitem__)
    best = min(("s", "min", "h", usual), key=lambda unit: _ratio(seconds / SECONDS[unit], size))
    return best if _ratio(seconds / SECONDS[best], size) < 4 else usual


def report_units(grid: Grid, stations: Sequence[Column], unit: str) -> None:
    """Say which unit was chosen. Raise an InputError if the stations are not comparable in it."""
    if not unit:
        return
    grid.remarks.notes.append(f"times: in {_UNIT_NAMES[unit]}, as the cycle time must be")
    units = {column: column.time_unit or unit for column in stations if column.size}
    if len(set(units.values())) < 2:
        return
    sizes = {column: column.size * SECONDS[own] for column, own in units.items()}
    least, most = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
    if (ratio := sizes[most] / sizes[least]) > 30 and units[most] != units[least]:
        cause = f"is in {_UNIT_NAMES[units[most]]}, and so {ratio:,.0f} times as long as {least.header!r}"
        raise grid.error(None, most.index, f"{cause}. Correct the unit, or give it the role `note`.")
    others = format_names([f"{column.header} in {_UNIT_NAMES[own]}" for column, own in units.items() if own != unit], 5)
    warning = f"the units are mixed: {others}. All times were converted to {_UNIT_NAMES[unit]}."
    grid.remarks.warnings.append(f"{grid.source}: {warning}")


def blanks_mean_zero(grid: Grid, stations: Sequence[Column]) -> bool:
    """Return whether empty cells are the table's way to say "no work": it has several, and never a 0 or a dash."""
    count = sum(column.cells.count("") for column in stations)
    if count < 2 or any((column.numbers == 0).any() or not DASHES.isdisjoint(column.cells) for column in stations):
        return False
    first = next(column for column in stations if "" in column.cells)
    cause = f"is one of {format_count(count, 'empty time')}, which count as 0: no work at that station"
    grid.warn(first.cells.index(""), first.index, f'{cause}. `zero: [""]` in the line file confirms it.')
    return True


def read_times(reader: NumberReader, column: Column, unit: str, blank_is_zero: bool = False) -> list[float]:
    if is_clock_format(column.stated_unit) and ":" not in column.stated_unit and column.unit != CLOCK:
        cause = f"times written as {column.stated_unit} look like decimals. Write 1:55 or 115."
        raise reader.grid.error(None, column.index, cause)
    written_units = {time_unit(written) for written in column.cell_units if written != CLOCK}
    plain_unit = time_unit(column.stated_unit) or (written_units.pop() if len(written_units) == 1 else "")

    # A column that the line file calls a time may have any unit, as long as every cell has it.
    is_unit_throughout = len(column.cell_units) == 1 and not any(map(is_number, column.cells))

    def convert(value: float, given: str) -> float:
        return float(f"{value * SECONDS[given] / SECONDS[unit]:.12g}") if unit and given and given != unit else value

    def read(row: int, cell: str) -> float:
        if not cell and blank_is_zero:
            return 0.0
        if (seconds := parse_duration(cell)) is not None:
            return convert(seconds, "s")
        text, written = split_quantity(cell) or (cell, "")
        is_known = time_unit(written) or is_unit_throughout
        return convert(reader.number(row, column.index, text if is_known else None), time_unit(written) or plain_unit)

    needs_parsing = (unit and plain_unit not in ("", unit)) or not all(isinstance(c, Number) for c in column.cells)
    if not needs_parsing and ((column.values >= 0) & (column.values <= MAGNITUDE)).all():
        return list(column.values.tolist())
    times: dict[str, float] = {}
    for row, cell in enumerate(column.cells):
        if cell not in times:
            times[cell] = read(row, cell)
    return [times[cell] for cell in column.cells]
