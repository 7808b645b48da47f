"""What a column shows beside the others: whether its name is a station's, and how its size compares."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.headers import in_brackets, is_date, is_unit
from mmal_core.readers.tables.evidence import CLOCK, Evidence, time_unit_of


def _stem(name: str) -> str | None:
    """What is left of a member of a series such as S1, S2 or A, B."""
    word = words.spelled(name)
    stem = " ".join(re.sub(r"[0-9]+[a-z]?\b|[0-9]+|\b[a-z]$", " ", word).split())
    return None if stem == word or is_date(name) else stem


def is_numbered_station(name: str) -> bool:
    first = (_stem(name) or "").partition(" ")[0]
    return words.STATION_NUMBER.are(first) or words.STATION_HEADING.are(first)


def sounds_like_a_station(name: str) -> bool:
    """`Weight check` does, and `Paint colour` and `Assembly plan` do not."""
    if words.DEMAND.within(name):
        return False
    if words.NO_STATION.within(name) or words.DEMAND_PERHAPS.within(name):
        return words.STATION.are(words.spelled(name).rpartition(" ")[2])
    return words.STATION.within(name) or is_numbered_station(name)


def sounds_like_a_total(name: str) -> bool:
    rest = words.OF_A_TOTAL.removed_from(words.TIME.removed_from(words.TOTAL.removed_from(name)))
    return words.TOTAL.within(name) and (not rest or bool(re.match(r"\w+ of ", words.spelled(name))))


def sounds_like_a_quantity(column: Evidence) -> bool:
    name = f"{column.group} {column.name}"
    by_period = words.PERIOD.are(_stem(column.name) or "") or is_date(column.name)
    units = (column.unit, in_brackets(column.header), column.header.partition(",")[2])
    in_pieces = any(map(words.PIECES.are, units))
    return by_period or in_pieces or words.DEMAND.within(name) or words.DEMAND_PERHAPS.within(name)


def foreign_unit(column: Evidence) -> str:
    """One that is no unit of time, if most cells have it."""
    cells = sum(count for unit, count in column.cell_units.items() if not time_unit_of(unit))
    if column.is_timed or column.unit == CLOCK:
        return ""
    return column.unit if cells and 2 * cells > len(set(column.cells) - {""}) else column.stated_unit


class Scale(NamedTuple):
    """The size of a station's time."""

    size: float
    is_cycle: bool

    @property
    def slack(self) -> float:
        """Stations differ more from each other than from the cycle time that they are balanced for."""
        return 1.0 if self.is_cycle else 2.5

    def fits(self, size: float) -> bool:
        return 0.25 / self.slack <= size / self.size <= 2 * self.slack

    def __str__(self) -> str:
        return f"the cycle time of {self.size:g}" if self.is_cycle else f"the other times, of about {self.size:.3g}"


class Signs:
    """Of the columns that may be stations."""

    def __init__(self, columns: Sequence[Evidence], cycle_time: float | None) -> None:
        numeric = [column for column in columns if column.is_numeric]
        self._numeric = numeric
        self._has_unload = any(words.spelled(column.name) == "unload" for column in numeric)
        self._series = Counter(_stem(column.name) for column in numeric)
        plain = [
            column
            for column in numeric
            if column.size and not (column.is_flag or column.cell_units or is_unit(foreign_unit(column)))
            if self.is_named(column) or not (words.NO_STATION.within(column.name) or sounds_like_a_quantity(column))
        ]
        named = [column.size for column in plain if self.is_named(column)]
        timed = [
            column for column in numeric if column.cell_units and not foreign_unit(column) and self.is_named(column)
        ]
        self.scale = None if cycle_time is None else Scale(cycle_time, is_cycle=True)
        if not self.scale or (named and not any(self.scale.fits(column.size) for column in plain + timed)):
            sizes = named or [column.size for column in plain]
            self.scale = Scale(float(np.quantile(sizes, 0.5, method="higher")), is_cycle=False) if sizes else None

    def is_named(self, column: Evidence) -> bool:
        """As a station: by a word, a unit of time, or a place in a series."""
        if sounds_like_a_station(column.name) or (words.spelled(column.name) == "load" and self._has_unload):
            return True
        if words.NO_STATION.within(column.name) or words.DEMAND.within(column.name):
            return False
        by_group = words.TIME.within(column.group) or words.STATION_HEADING.within(column.group)
        if column.is_timed or (by_group and not words.DEMAND_PERHAPS.are(column.name)):
            return True
        if sounds_like_a_quantity(column):
            return False
        return (words.TIME.within(column.name) and column.unit != CLOCK) or self.series_of(column) > 1

    def stations(self) -> list[Evidence]:
        """Those that are named as such, from left to right."""
        return sorted(filter(self.is_named, self._numeric), key=lambda column: column.column)

    def series_of(self, column: Evidence) -> int:
        """How many columns are numbered as this one is."""
        return 0 if (stem := _stem(column.name)) is None else self._series[stem]

    def is_like_times(self, column: Evidence) -> bool:
        """By its values alone, which keys and counters are not."""
        if column.is_timed or column.unit == CLOCK or not column.is_whole:
            return True
        return self.has_the_size_of_times(column) and not (column.is_running or column.is_padded)

    def has_the_size_of_times(self, column: Evidence) -> bool:
        return self.scale is not None and self.scale.fits(column.load) and column.size > 3

    def fits(self, size: float) -> bool:
        return self.scale is None or self.scale.fits(size)
