"""Columns that pass for stations one by one, but not beside the others."""

import itertools
from collections.abc import Sequence

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.headers import in_brackets
from mmal_core.readers.tables.evidence import SAMPLE, Evidence, time_unit_of
from mmal_core.readers.tables.signs import (
    is_numbered_station,
    sounds_like_a_station,
)
from mmal_core.readers.tables.stations import station_doubt
from mmal_core.readers.tables.sums import matrix_of, summary_columns
from mmal_core.readers.tables.times import common_unit, factor_of

_MOST_PARTS = 7


def refuse_second_table(naming: Sequence[Evidence], worded: Sequence[Evidence]) -> None:
    """A further column of the same names in another order."""
    for names, other in itertools.product(naming, worded):
        overlaps = 2 * len({*other.cells} & {*names.cells}) > len({*names.cells}) > 1
        if overlaps and names.others and other not in naming and other.cells != names.cells:
            why = f"has the names of {names.header!r} in another order, like a second table beside the first"
            way_out = f"Give each table its own sheet. If there is only one, head it `note:{other.header}`."
            raise other.grid.fault(None, other.column, f"{why}. {way_out}")


def refuse_twins(stations: Sequence[Evidence], undecided: Sequence[Evidence]) -> None:
    """Such as `Weld` and `Weld old`, or one station in two units."""

    def core(column: Evidence) -> str:
        return words.TOTAL.removed_from(
            words.DEMAND_PERHAPS.removed_from(words.OTHER_VERSION.removed_from(column.name))
        )

    first: dict[str, Evidence] = {}
    for column in sorted(stations, key=lambda column: words.OTHER_VERSION.within(column.name)):
        twin = first.setdefault(core(column), column)
        differs = words.OTHER_VERSION.within(column.name) or (twin.name == column.name and twin.unit != column.unit)
        if twin is not column and differs and column in undecided:
            raise station_doubt(column, f"looks like another figure for {twin.header!r}, not a station of its own")


def refuse_unknown_units(stations: Sequence[Evidence], undecided: Sequence[Evidence]) -> None:
    """A short word in brackets, where all other stations have their unit of time."""
    without = [column for column in stations if not column.is_timed]
    if len(without) == 1 < len(stations) - 1 and (column := without[0]) in undecided:
        word = in_brackets(column.header)
        if word.isalpha() and len(word) <= 5:
            raise station_doubt(
                column, f"has {word!r} where the stations have a unit of time, so it cannot be converted"
            )


def refuse_summaries(stations: Sequence[Evidence], undecided: Sequence[Evidence], cycle_time: float | None) -> None:
    """Once the stations are in one unit, some may show as sums of others, or as out of all proportion."""
    if len(stations) < 2:
        return
    unit = common_unit(stations, cycle_time)
    factors = np.array([factor_of(column, unit) for column in stations])
    unnamed = [not sounds_like_a_station(column.name) or words.TOTAL.within(column.name) for column in stations]
    for at, what in summary_columns(matrix_of(stations), factors, unnamed):
        if stations[at] in undecided and not is_numbered_station(stations[at].name):
            raise station_doubt(
                stations[at], f"is the {what} of other columns, so it looks like a total", sure=what == "sum"
            )
    loads = factors * [column.load for column in stations]
    for at, column in enumerate(stations):
        if column in undecided and unnamed[at] and time_unit_of(column.unit):
            usual = max(np.delete(loads, at).max(), cycle_time or 0)
            if loads[at] > (1.5 if cycle_time else 4) * usual:
                raise station_doubt(column, "its times are far above those of the other stations")
            is_apart = time_unit_of(column.unit) != "s" and [other.unit for other in stations].count(column.unit) == 1
            if is_apart and 4 * loads[at] < np.median(np.delete(loads, at)):
                raise station_doubt(column, f"its times in {column.unit} do not go with those of the other stations")


def refuse_parts_of_the_demand(unnamed: Sequence[Evidence], demands: Sequence[Evidence]) -> None:
    """Such as the early and the late shift, or what is delivered and what is open."""
    if not (unnamed and demands) or len(demands[0].cells) < 2:
        return
    demand, values = matrix_of(demands).sum(axis=1)[:SAMPLE], matrix_of(unnamed)[:SAMPLE]
    for first, column in enumerate(unnamed):
        if (
            demand.any()
            and (values[:, first : first + _MOST_PARTS].cumsum(axis=1) == demand[:, None]).all(axis=0)[1:].any()
        ):
            raise station_doubt(column, "adds up to the demand with its neighbours, so it looks like a quantity")


def refuse_units_by_row(left_out: Sequence[Evidence]) -> None:
    for column in left_out:
        texts = {*column.cells} - {""}
        units = {words.time_unit(text) for text in texts} if len(texts) < 10 else {""}
        if len(units) > 1 and "" not in units:
            way_out = "Write the unit beside each time, as in 1.1 min, or bring them to one unit."
            raise column.grid.fault(None, column.column, f"gives the rows different units of time. {way_out}")
