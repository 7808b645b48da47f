"""Which column gives the demand. Without one each row is one unit, so none may be overlooked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmal_core.common.limits import UNITS
from mmal_core.readers import words
from mmal_core.readers.headers import folded, is_position, is_unit
from mmal_core.readers.tables.doubts import Answer, Doubt, entry
from mmal_core.readers.tables.evidence import CLOCK, SAMPLE, Evidence
from mmal_core.readers.tables.signs import Signs, foreign_unit, sounds_like_a_quantity, sounds_like_a_station
from mmal_core.readers.tables.sums import matrix_of
from mmal_core.readers.tables.verdicts import MONEY, Verdict, Verdicts, left_out

_MANY_UNITS = 1000
"""No order for a mixed-model line is that large."""
_COUNT = re.compile(r"[1-9][0-9]{0,2}( ?\+ ?[0-9]{1,3})*")
_LONG_LIST, _WIDE_LIST = 20, 5


def _is_vague(column: Evidence) -> bool:
    """It may be money, or an engine's size."""
    return not {"amount", "volume"}.isdisjoint(folded(column.name).split()) or is_unit(foreign_unit(column))


def _of_vague(column: Evidence, has_orders: bool) -> Verdict:
    large = bool((column.numbers >= _MANY_UNITS).all())
    no_count = is_unit(foreign_unit(column)) or not column.is_whole
    why = "looks like money or a measure, not a number of units"
    if has_orders and (large or no_count):
        way_out = f"If it is the demand, put {entry('columns', column.header, 'demand')} in the line file."
        return left_out(MONEY, f"{why}, so each row is one unit. {way_out}")
    if large or is_unit(foreign_unit(column)) or (has_orders and column.size >= _MANY_UNITS / 10):
        raise column.grid.column_doubt(column.column, why, "note", "demand")
    return Verdict("demand")


def demand_among(named: Sequence[Evidence], is_given: bool, has_orders: bool) -> Verdicts:
    """Of the columns whose header is a word for the demand."""
    verdicts = {column.column: left_out("another column is the demand") for column in named}
    likely = [column for column in named if column.is_numeric] or list(named)
    likely = [column for column in likely if not _is_vague(column)] or likely
    likely = [column for column in likely if column.column not in column.grid.hidden] or likely
    if is_given or not likely:
        return verdicts
    column = likely[0]
    if len(likely) > 1:
        why = f"may be the demand, and so may {likely[1].header!r}"
        way_out = f"Head all but one `note:`, or put {entry('columns', column.header, 'demand')} in the line file."
        way_out += " Several with that role are added up."
        answers = [Answer("columns", each.header, "several columns may be the demand", "demand") for each in likely]
        raise column.grid.doubt(None, column.column, f"{why}. {way_out}", *answers)
    vague = _is_vague(column) and len(column.numbers)
    return verdicts | {column.column: _of_vague(column, has_orders) if vague else Verdict("demand")}


def warn_of_a_summed_total(demands: Sequence[Evidence]) -> None:
    """Only the last, since a first shift may well build as much as the others together."""
    if len(demands) > 2 and len(demands[0].cells) > 1:
        values, last = matrix_of(demands), demands[-1]
        if values.any() and (values[:, :-1].sum(axis=1) == values[:, -1]).all():
            cause = "is the sum of the other columns of the demand, and is added to them"
            last.grid.warn(None, last.column, f"{cause}. If it is their total, give it the role `note`.")


@dataclass(frozen=True)
class WithoutDemand:
    """Looks for the demand under a header that is not known."""

    signs: Signs
    names: Evidence
    one_each: bool
    """Whether there are no orders and no name is repeated, as in a table of models."""
    stations: Sequence[Evidence]

    def _doubt(self, column: Evidence, why: str, other: str, like_times: bool = False) -> Doubt:
        doubt = column.grid.column_doubt(column.column, f"no column is known as the demand, and {why}", "demand", other)
        hint = " If the models are in columns, put `models_in: columns` there." * (self.one_each and other == "time")
        return Doubt(f"{doubt}{hint}", [answer._replace(like_times=like_times) for answer in doubt.answers])

    def _of_shares(self, column: Evidence, role: str) -> Doubt:
        why = "looks like shares of the day, and no column gives the demand in units"
        once = entry("columns", column.header, role)
        way_out = f"Add such a column. To build each model once, put {once} in the line file."
        return column.grid.role_doubt(column.column, why, way_out, role)

    @property
    def _few_repeats(self) -> bool:
        """Too few to show that a column goes with the model, as times do."""
        return len(self.names.cells) - len(set(self.names.cells)) < 2

    def _could_count(self, column: Evidence) -> bool:
        if not (column.is_numeric and column.is_whole and column.size) or column.is_timed or column.unit == CLOCK:
            return False
        filled = len(column.numbers) == len(column.cells) and column.numbers.min() > 0
        is_round = column.size < UNITS / 5 and np.ptp(column.numbers) > 0 and not (column.numbers % 50).any()
        return self.one_each or bool(filled and (column.size < _MANY_UNITS or is_round))

    def _is_sure(self, station: Evidence) -> bool:
        """A short series beside other stations may be shifts or days."""
        series = self.signs.series_of(station)
        is_aside = 1 < series <= len(self.stations) / 2 and not (
            sounds_like_a_station(station.name) or station.is_timed
        )
        return (self.signs.is_named(station) and not (self.one_each and is_aside)) or not station.is_whole

    def check_orders(self, column: Evidence) -> None:
        """`Ordered` and `Order` are one word in many languages. A list of orders repeats its models, or counts on."""
        after_models = column.column > self.names.column and self.names.is_distinct and len(column.cells) > 1
        is_small = len(column.numbers) == len(column.cells) and column.is_whole and 0 < column.size < _MANY_UNITS
        if not (after_models and is_small) or column.is_padded or words.NUMBERING.within(column.name):
            return
        is_dense = np.ptp(column.numbers) < len(column.cells)
        counts_on = column.is_distinct and (is_dense or (column.rises and column.size > 100))
        if words.PIECES.are(column.unit) or not (counts_on or column.unit):
            raise self._doubt(column, "these small numbers may be quantities or the orders' numbers", "order")

    def check_left_out(self, column: Evidence) -> None:
        if self.signs.is_named(column):
            return
        known, unit = is_position(column.header) or words.NO_STATION.within(column.name), foreign_unit(column)
        if not column.is_numeric:
            if not known and 3 * sum(map(bool, map(_COUNT.fullmatch, column.cells[:SAMPLE]))) >= len(
                column.cells[:SAMPLE]
            ):
                raise self._doubt(column, "this one holds small whole numbers among its text", "note")
            return
        if self.one_each and unit == "%":
            raise self._of_shares(column, "note")
        if self.one_each and sounds_like_a_quantity(column):
            raise self._doubt(column, "this one sounds like it", "note")
        is_an_option = column.is_flag and not words.PERIOD.within(column.name)
        if not self._could_count(column) or is_an_option or is_unit(unit) or words.MONTH.are(unit):
            return
        if unit and not (self.one_each or words.PIECES.are(unit) or f" {unit}" in column.cells[0]):  # unlike 4WD
            return
        if column.is_running and (column.column < self.names.column or len(column.cells) >= 6):
            return
        if self.one_each:
            is_count = column.size < _MANY_UNITS or (is_position(column.header) and not column.rises)
            suspect = not known or (column.column > self.names.column and is_count)
        else:
            varies = self._few_repeats or not column.is_fixed_by(self.names)
            suspect = sounds_like_a_quantity(column) or (varies and not known)
        if suspect:
            raise self._doubt(column, "this one holds whole numbers", "note")

    def check_station(self, column: Evidence) -> None:
        is_a_whole = abs(column.numbers.sum() - 100) < 0.25 and len(column.cells) > 1 and not column.is_whole
        if self.one_each and is_a_whole and not self.signs.is_named(column):
            raise self._of_shares(column, "time")
        if self._is_sure(column) or not self._could_count(column):
            return
        scale, others = self.signs.scale, [other for other in self.stations if other is not column]
        if scale is None or column.size < 0.5 / scale.slack * scale.size or not (others or scale.is_cycle):
            raise self._doubt(column, "this one holds whole numbers that are not like times", "time")
        at_an_end = column is self.stations[0] or column is self.stations[-1]
        stands_out = bool(others) and all(map(self._is_sure, others))
        if self.one_each:
            is_list = len(column.cells) >= _LONG_LIST and len(self.stations) >= _WIDE_LIST
            suspect = stands_out or (at_an_end and not is_list)
        elif column.is_fixed_by(self.names):
            suspect = (
                stands_out
                and self._few_repeats
                and (column is self.stations[0] or (at_an_end and self.names.is_distinct))
            )
        else:
            suspect = bool(others) and (stands_out or all(other.is_fixed_by(self.names) for other in others))
        if suspect:
            raise self._doubt(column, "these whole numbers may be quantities or times", "time", like_times=True)
