"""`Chassis` is a word for a station, and for a car's number.

The order of the rows is no evidence here, so that a plan is read as its table was.
"""

from collections.abc import Sequence

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.headers import meaning
from mmal_core.readers.tables.evidence import CLOCK, Evidence
from mmal_core.readers.tables.signs import Signs

_LONG_RUN = 6


def _signs_of_car_numbers(column: Evidence, names: Evidence, stations: Sequence[Evidence], has_demand: bool) -> int:
    """Of whole numbers that all differ. A few models' times may well be 58, 59 and 60."""
    stands_apart = bool(stations) and column.column < names.column < stations[0].column
    varies_alone = bool(stations) and not names.is_distinct and all(other.is_fixed_by(names) for other in stations)
    count = stands_apart + varies_alone
    has_no_gaps = len(column.numbers) > 1 and np.ptp(column.numbers) == len(column.numbers) - 1
    if has_no_gaps and (count or not has_demand):
        count += 1 if len(column.numbers) < _LONG_RUN else 2
    return count


def is_a_station(column: Evidence, others: Sequence[Evidence], signs: Signs, has_demand: bool) -> bool:
    """The `others` could name the rows too."""
    if not (others and column.is_numeric and words.STATION.are(column.name)):
        return False
    if column.is_timed or column.unit == CLOCK or not column.is_whole:
        return True
    stations = [other for other in signs.stations() if other is not column]
    follows_one = any(other.column < column.column for other in stations)
    is_small = column.size < 1000 and (follows_one or not column.is_distinct)
    if column.is_padded or not (is_small or signs.has_the_size_of_times(column)):
        return False
    names = next((other for other in others if meaning(other.header)[0] == "model"), others[0])
    count = _signs_of_car_numbers(column, names, stations, has_demand) if column.is_distinct else 0
    if count == 1:
        raise column.grid.column_doubt(column.column, "may hold times, or the cars' numbers", "time", "order")
    return count == 0
