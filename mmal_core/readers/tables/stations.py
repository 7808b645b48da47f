"""Which of the columns that nothing has claimed are stations."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.headers import folded, is_date, is_unit, meaning
from mmal_core.readers.sheets.cells import Unreadable
from mmal_core.readers.tables.claims import NAMING
from mmal_core.readers.tables.doubts import Doubt, entry
from mmal_core.readers.tables.evidence import CLOCK, SAMPLE, Evidence
from mmal_core.readers.tables.signs import (
    Signs,
    foreign_unit,
    is_numbered_station,
    sounds_like_a_quantity,
    sounds_like_a_station,
    sounds_like_a_total,
)
from mmal_core.readers.tables.verdicts import COUNTER, FAR_ABOVE, Verdict, left_out

_FOUR_O_CLOCK = 240
_ROUGHLY = re.compile(r"([~≈<>]|ca\.?|ap+rox\.?|about|env\.?) ?[0-9.,]+.{0,4}|[0-9.,]+ ?[*?+]", re.IGNORECASE)


def station_doubt(column: Evidence, why: str, likely: str = "note", sure: bool = False) -> Doubt:
    return column.grid.column_doubt(column.column, why, likely, "note" if likely == "time" else "time", sure)


def refuse_unreadable(column: Evidence) -> None:
    """Formulas without values, where no cell shows that they give text."""
    if column.is_unreadable and all(isinstance(cell, Unreadable) for cell in column.others):
        row = next(row for row, cell in enumerate(column.cells) if isinstance(cell, Unreadable))
        if not words.NO_STATION.within(column.name):
            raise column.grid.fault(row, column.column, f"{column.cells[row]} Or head the column `note:`.")


@dataclass(frozen=True)
class Stations:
    signs: Signs
    candidates: Sequence[Evidence]
    demands: Sequence[Evidence]

    @property
    def has_demand(self) -> bool:
        return bool(self.demands)

    def verdict(self, column: Evidence) -> Verdict:
        refuse_unreadable(column)
        if not column.is_numeric:
            return self._of_text(column)
        return (
            self._by_name(column)
            or self._by_unit(column)
            or self._by_kind(column)
            or self._by_size(column)
            or Verdict("time", column.header)
        )

    def _is_alone(self, column: Evidence) -> bool:
        return not any(other.is_numeric for other in self.candidates if other is not column)

    def _of_text(self, column: Evidence) -> Verdict:
        named, scale = self.signs.is_named(column), self.signs.scale
        if column.is_misdated and not words.NO_STATION.within(column.name):
            why = "holds numbers that are formatted as dates"
            way_out = f"Format them as numbers, or put {entry('columns', column.header, 'note')} in the line file."
            raise column.grid.role_doubt(column.column, why, way_out, "note")
        found = column.numbers if len(column.numbers) else column.loose_numbers
        may_be_one = named or not words.NO_STATION.within(column.name)
        if scale and len(found) and may_be_one and 0.1 < np.median(found) / scale.size < 5:
            if len(column.numbers) and (named or len(set(column.others)) <= 2):
                return Verdict("time", column.header)  # whose reading names the first cell that is no number
            texts = column.others[:SAMPLE]
            if 2 * (len(column.loose_numbers) if named else sum(map(bool, map(_ROUGHLY.fullmatch, texts)))) > len(
                texts
            ):
                raise station_doubt(column, f"may be a station, but holds text such as {texts[0]!r}")
        if column.others and all(is_date(cell) for cell in column.others[:SAMPLE]):
            return left_out("dates")
        return left_out("text" if column.others else "empty")

    def _by_name(self, column: Evidence) -> Verdict | None:
        constant = len(column.cells) > 1 and column.cells.count(column.cells[0]) == len(column.cells)
        may_be_demand = not (self.has_demand or sounds_like_a_station(column.name))
        if may_be_demand and difflib.get_close_matches(folded(column.name), ["demand", "quantity"], cutoff=0.8):
            raise station_doubt(column, "did you mean 'demand'? It holds numbers", "demand")
        if sounds_like_a_total(column.name) and not (column.is_timed and self._is_alone(column)):
            may_count = not self.has_demand and column.is_whole and not column.is_timed
            if may_count and self.signs.scale and column.size < self.signs.scale.size:
                parts = [other for other in self.candidates if other is not column and sounds_like_a_quantity(other)]
                roles = ("note", "demand") if len(parts) > 1 else ("demand", "note")
                raise column.grid.column_doubt(column.column, "looks like a total, not a station", *roles)
            raise station_doubt(column, "looks like a total, not a station", sure=not self._is_alone(column))
        if words.EXTREME.are(column.name) and not self._is_alone(column):
            raise station_doubt(column, "sounds like the most or least of other columns, not a station")
        if words.CYCLE.are(column.name) and not self._is_alone(column):
            if constant:
                return left_out("a cycle time")
            raise station_doubt(column, "sounds like a cycle time, not a station")
        if words.PRICE.are(column.name):
            return left_out("money")
        if self.signs.is_named(column) or column.unit == CLOCK or is_unit(foreign_unit(column)):
            return None
        if sounds_like_a_quantity(column) and column.size < 1000 and not column.is_padded:
            raise self._of_a_quantity(column)
        if (role := meaning(column.header)[0]) != "other":
            why, other = "is headed like a key, but holds numbers like times", role if role in NAMING else "note"
            raise column.grid.column_doubt(column.column, why, "time", other)
        if not words.NO_STATION.within(column.name):
            return None
        is_code = column.is_padded or column.is_flag or (words.COLOUR.within(column.name) and column.is_whole)
        if self.signs.scale and self.signs.fits(column.size) and not (constant or is_code or column.is_running):
            raise station_doubt(column, "holds numbers like times, but does not sound like a station")
        if words.COLOUR.are(column.name) and not (constant or column.is_padded) and self._is_on_the_cycle(column):
            raise station_doubt(column, "holds numbers like times, but may be codes of colours")
        return left_out("not like times")

    def _of_a_quantity(self, column: Evidence) -> Doubt:
        why = "sounds like a quantity, not a station"
        if not self.demands:
            return station_doubt(column, why, "demand")
        taken = self.demands[0].header
        doubt = station_doubt(column, f"{why}, and {taken!r} is taken as the demand")
        return Doubt(
            f"{doubt} If it is the demand instead, the role `demand`, and `note` for {taken!r}.", doubt.answers
        )

    def _is_on_the_cycle(self, column: Evidence) -> bool:
        scale = self.signs.scale
        return scale is not None and scale.is_cycle and scale.fits(column.size)

    def _by_unit(self, column: Evidence) -> Verdict | None:
        if is_unit(unit := foreign_unit(column)):
            is_stray = column.has_unit_by_format and not words.OTHER_UNIT.are(unit) and self.signs.fits(column.size)
            if is_stray and (self.signs.is_named(column) or words.time_unit(column.header_unit)):
                raise station_doubt(column, f"is headed like a station, but its cells are formatted as {unit}", "time")
            return left_out("not in a unit of time")
        if unit:
            if len(column.cell_units) <= 1 and self.signs.scale and self.signs.fits(column.size):
                raise station_doubt(column, f"holds numbers like times, but with the unknown unit {unit!r}")
            return left_out("text")
        if self.signs.is_named(column) and (column.is_timed or column.unit == CLOCK):
            return Verdict("time", column.header)
        if column.is_timed:
            raise station_doubt(column, "holds durations, but does not sound like a station")
        return self._of_clock(column) if column.unit == CLOCK else None

    def _of_clock(self, column: Evidence) -> Verdict:
        early, scale = column.size < _FOUR_O_CLOCK, self.signs.scale
        on_the_cycle = bool(scale and scale.is_cycle and (scale.fits(column.size) or scale.fits(column.size / 60)))
        numeric = [other for other in self.candidates if other.is_numeric and other is not column]
        peers = [other for other in numeric if other.unit == CLOCK and other.size / 3 < column.size < 3 * other.size]
        beside_stations = any(map(self.signs.is_named, peers))
        is_moment = words.NO_STATION.within(column.name) or words.TIME_OF_DAY.within(column.name)
        is_likely = beside_stations or (on_the_cycle and (early or 2 * len(peers) > len(numeric)))
        if not (is_likely if is_moment else early or on_the_cycle or beside_stations):
            return left_out("times of day")
        if not is_moment and (is_likely or (early and self.signs.fits(column.size))):
            return Verdict("time", column.header)
        why = f"holds cells such as {max(column.cells)!r}, which may be durations or times of day"
        raise station_doubt(column, why, "time" if is_likely else "note")

    def _is_padded_like_times(self, column: Evidence) -> bool:
        """To a few digits, or as the other stations are."""
        stations = (other for other in self.candidates if other.is_numeric and self.signs.is_named(other))
        return len(column.cells[0]) < 5 or all(other.is_padded for other in stations)

    def _by_kind(self, column: Evidence) -> Verdict | None:
        scale, named = self.signs.scale, self.signs.is_named(column)
        if column.is_flag and (scale is None or scale.size > 3) and not is_numbered_station(column.name):
            way_out = "To space such units, give the line file a rule of that name."
            return left_out("only 0 and 1", f"holds only 0 and 1, so it is an option and no station. {way_out}")
        may_be_times = named and scale and column.load <= 1.25 * scale.slack * scale.size
        if column.is_padded and not (may_be_times and self._is_padded_like_times(column)):
            if named or (scale and scale.fits(column.size)):
                raise station_doubt(column, "has leading zeros, like codes")
            return left_out("codes")
        if column.is_running and not named and len(column.cells) >= 6:
            return left_out(COUNTER)
        return None

    def _by_size(self, column: Evidence) -> Verdict | None:
        scale, named = self.signs.scale, self.signs.is_named(column)
        if scale is None or not column.size or is_numbered_station(column.name):
            return None
        if column.load > (3 if named else 1.5) * scale.slack * scale.size:
            why = f"its numbers, about {column.size:.6g}, are far above {scale}"
            if not named and column.size >= max(1000, 20 * scale.size):
                return left_out(FAR_ABOVE, f"{why}, so it is no station.")
            may_count = not (self.has_demand or named) and column.is_whole and column.size < 1000
            raise station_doubt(column, why, "demand" if may_count else "note")
        if column.numbers.max() < 0.15 / scale.slack * scale.size:
            why = f"its numbers, about {column.size:.3g}, are far below {scale}"
            if not named:
                raise station_doubt(column, why, "note" if self.has_demand else "demand")
            return Verdict("time", column.header, warning=f"{why}. It counts as a station all the same.")
        if scale.is_cycle and not named and len(column.cells) > 2 and (column.values == scale.size).all():
            return Verdict("time", column.header, warning="is the cycle time in every row, and counts as a station.")
        return None
