"""`Chassis` is a word for a station, and for a car's number. So may `Body` or `Frame` be.

The order of the rows is no evidence here, so that a plan is read as its table was.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.headers import meaning
from mmal_core.readers.tables.doubts import Doubt
from mmal_core.readers.tables.evidence import CLOCK, Evidence
from mmal_core.readers.tables.signs import Signs


class _CarNumbers(NamedTuple):
    """The signs of them."""

    stands_apart: bool
    varies_alone: bool
    has_no_gaps: bool


def _signs_of(column: Evidence, names: Evidence, stations: Sequence[Evidence], has_demand: bool) -> _CarNumbers:
    """A few models' times may well be 58, 59 and 60."""
    stands_apart = bool(stations) and column.column < names.column < stations[0].column
    varies_alone = bool(stations) and not column.is_fixed_by(names) and all(s.is_fixed_by(names) for s in stations)
    is_a_run = column.is_distinct and 0 < np.ptp(column.numbers) == len(column.numbers) - 1
    return _CarNumbers(stands_apart, varies_alone, bool(is_a_run) and (stands_apart or varies_alone or not has_demand))


def _is_like_no_key(column: Evidence) -> bool:
    return column.is_timed or column.unit == CLOCK or not column.is_whole or not len(column.numbers)


def _doubt(column: Evidence, is_likely_a_key: bool) -> Doubt:
    roles = ("order", "time") if is_likely_a_key else ("time", "order")
    return column.grid.column_doubt(column.column, "may hold times, or the cars' numbers", *roles)


def is_a_station(column: Evidence, others: Sequence[Evidence], signs: Signs, has_demand: bool) -> bool:
    """Of a column that is headed like a key. The `others` could name the rows too."""
    if not (others and column.is_numeric and words.STATION.are(column.name)):
        return False
    if _is_like_no_key(column):
        return True
    stations = [other for other in signs.stations() if other is not column]
    follows_one = any(other.column < column.column for other in stations)
    is_small = column.size < 1000 and (follows_one or not column.is_distinct)
    if column.is_padded or not (is_small or signs.has_the_size_of_times(column)):
        return False
    names = next((other for other in others if meaning(other.header)[0] == "model"), others[0])
    found = _signs_of(column, names, stations, has_demand)
    if column.is_distinct and sum(found) == 1:
        has_orders = any(meaning(other.header)[0] == "order" for other in others)
        raise _doubt(column, found.stands_apart or (found.varies_alone and not has_orders))
    return not (column.is_distinct and any(found))


def refuse_car_numbers(first: Evidence, names: Evidence, stations: Sequence[Evidence], has_demand: bool) -> None:
    """The `first` of the stations, under any header, if it stands apart from the others and has a further sign."""
    if not _is_like_no_key(first):
        found = _signs_of(first, names, stations, has_demand)
        if found.stands_apart and sum(found) > 1:
            raise _doubt(first, is_likely_a_key=True)
