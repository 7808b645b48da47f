"""A routing's further columns, which may change what a row's time means."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from mmal_core.readers import words
from mmal_core.readers.tables.doubts import Doubt, entry, skipping
from mmal_core.readers.tables.evidence import Evidence
from mmal_core.readers.tables.routings import Owners, names_work

_FEW = 3
_PER = re.compile(r"/|\b(?:per|pro|je|por|par|all'|na)\b", re.IGNORECASE)


def refuse_a_rate(time: Evidence) -> None:
    """Such as `Pieces per hour`, under which the slowest model has the smallest number."""
    what, *per = _PER.split(time.header, maxsplit=1)
    counts = (words.PIECES.within(what) or words.DEMAND.within(what)) and per and not words.PIECES.within(per[0])
    if (counts or words.RATE.within(what)) and not words.TIME.within(what):
        way_out = f"Give the time for one unit. If it is that already, put {entry('columns', time.header, 'time')}"
        raise time.grid.fault(None, time.column, f"sounds like a rate, not a time. {way_out} in the line file.")


def is_another_time(column: Evidence) -> bool:
    name = column.name
    return column.is_numeric and (column.is_timed or words.SETUP.within(name) or words.TIME.within(name))


def _doubt(column: Evidence, why: str, way_out: str) -> Doubt:
    way_out = f"{way_out} {entry('columns', column.header, 'note')} in the line file."
    return column.grid.role_doubt(column.column, why, way_out, "note")


def _changes_within_a_model(column: Evidence, owners: Owners) -> bool:
    """Unlike a cell that each model has only in its first row."""
    firsts = dict(zip(reversed(owners), reversed(column.cells), strict=True))
    blank = [""] * all(firsts.values())
    return any(cell not in (firsts[owner], *blank) for owner, cell in zip(owners, column.cells, strict=True))


def _may_be_a_factor(column: Evidence) -> bool:
    """A factor of 1, or 100 per cent, is the usual one. Steps that are numbered from 1 have it once for each model."""
    if not column.is_numeric or column.is_padded or words.NO_STATION.within(column.name):
        return False
    whole = int(np.isin(column.numbers, (1, 100)).sum())
    return column.unit == "%" or 2 * whole >= len(column.numbers) or bool(whole and not column.is_whole)


def refuse_a_qualifier(column: Evidence, work: Sequence[Evidence], owners: Owners) -> None:
    """Such as a frequency, a take rate, or a mark on obsolete rows. `work` names the stations and the operations."""
    if not _changes_within_a_model(column, owners):
        return
    if words.DEMAND.within(column.header):
        why = "differs from station to station, and may be the number of units that a time is for"
        raise _doubt(column, why, "Give each time for one unit. If that is so already, put")
    if is_another_time(column) or names_work(column.grid, column.column):
        return
    if _may_be_a_factor(column):
        why = "differs from row to row, and may be a factor of the times, such as a frequency or a share"
        raise _doubt(column, why, "Give each time as it counts for one unit. If that is so already, put")
    counts = Counter(column.cells).most_common()
    if len(counts) <= _FEW and not any(map(column.is_one_to_one_with, work)):
        skip = skipping(rare := counts[-1][0], "", under=column.header)[1]
        why = f"sets some rows apart, as with {rare[:30]!r}, which may mean that they do not apply"
        raise _doubt(column, why, f"To leave them out, put {skip}, and to count all rows,")
