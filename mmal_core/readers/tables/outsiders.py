"""Columns that have the size of times, but an unknown header, and stand before or after the known stations."""

from collections.abc import Sequence

import numpy as np

from mmal_core.readers.tables.doubts import entry, of_each
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.stations import station_doubt
from mmal_core.readers.tables.verdicts import BY_NUMBERS, Verdict, Verdicts


def _difference(column: Evidence, known: Sequence[Evidence], names: Evidence) -> str:
    """What all known stations have in common, and it lacks."""
    if column.column < names.column < known[0].column:
        return f"stands before {names.header!r}, unlike the stations"
    if len(known) < 2:
        return ""
    if known[0].group and all(other.group == known[0].group != column.group for other in known):
        return f"does not stand under {known[0].group!r}, unlike the stations"
    if all(other.is_timed for other in known):
        return "has no unit of time, unlike the stations"
    have_decimals = all(2 * np.count_nonzero(other.numbers % 1) > len(other.cells) for other in known)
    if have_decimals and column.is_whole and len(column.numbers) > 3:
        return "holds whole numbers, unlike the stations"
    return ""


def judged(stations: Sequence[Evidence], unnamed: Sequence[Evidence], names: Evidence) -> Verdicts:
    """Such a column may as well be a stock or a weight. It is refused if anything else sets it apart."""
    unknown = {column.column for column in unnamed}
    known = [column for column in stations if column.column not in unknown]
    outside = [column for column in unnamed if known and not known[0].column < column.column < known[-1].column]
    if len(known) < min(2, len(outside)):
        return {}

    def verdict(column: Evidence) -> Verdict:
        if why := _difference(column, known, names):
            raise station_doubt(column, why)
        way_out = f"If it is none, put {entry('columns', column.header, 'note')} in the line file; `time` confirms it."
        why = "counts as a station only by the size of its numbers"
        return Verdict("time", column.header, BY_NUMBERS, f"{why}. {way_out}")

    return dict(zip((column.column for column in outside), of_each(outside, verdict), strict=True))
