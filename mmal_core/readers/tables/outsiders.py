"""Columns that have the size of times, but stand apart from the known stations."""

from collections.abc import Sequence

from mmal_core.common.errors import first_of
from mmal_core.readers.tables.doubts import entry, of_each, together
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
    return "has no unit of time, unlike the stations" if all(other.is_timed for other in known) else ""


def refuse_beside_demand(stations: Sequence[Evidence], undecided: Sequence[Evidence], names: Evidence) -> None:
    """There `Battery` or `Seats` may describe the order."""
    beside = [column for column in undecided if column.column in column.grid.beside_demand and not column.is_timed]
    likely = "time" if len(beside) > 1 and all(column.is_fixed_by(names) for column in beside) else "note"
    if beside and any(column.column not in column.grid.beside_demand for column in stations):
        why = "holds numbers like times, but there are stations on another sheet"
        raise together([station_doubt(column, why, likely) for column in beside])


def judged(stations: Sequence[Evidence], unnamed: Sequence[Evidence], names: Evidence) -> Verdicts:
    """Under an unknown header it may as well be a stock or a weight. It is refused if anything else sets it apart."""
    unknown = {column.column for column in unnamed}
    known = [column for column in stations if column.column not in unknown]
    outside = [column for column in unnamed if known and not known[0].column < column.column < known[-1].column]
    if not outside or len(known) < min(2, len(outside)):
        return {}

    def check(column: Evidence) -> None:
        if why := _difference(column, known, names):
            raise station_doubt(column, why)

    of_each(outside, check)
    first, others = outside[0], [repr(column.header) for column in outside[1:]]
    also = f" The same goes for {first_of(others, 8)}." if others else ""
    way_out = f"If it is none, put {entry('columns', first.header, 'note')} in the line file; `time` confirms it."
    verdicts = {column.column: Verdict("time", column.header, BY_NUMBERS) for column in outside}
    return verdicts | {first.column: verdicts[first.column]._replace(warning=f"{BY_NUMBERS}. {way_out}{also}")}
