"""The archive of the non-dominated points that a run has found, with one sequence for each."""

import numpy as np

from mmal_core.common.limits import KERNEL_CELLS
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.problems.rounding import TOLERANCE
from mmal_core.search.sorting import set_crowding, sort_rows, weakly_dominates

ARCHIVE_SIZE = 1000


class Archive(Struct):
    """The archive grows to one and a half times its size, and is then thinned by crowding distance."""

    size: int
    points: Matrix
    rounding_scales: Floats
    sequences: Sequences
    rows: Units  # the first `count` are in use
    closeness: Matrix
    count: int = 0
    last_dominator: int = 0  # a point that dominated one candidate often dominates the next
    thinned: bool = False


def archive_size(units: int) -> int:
    """Return the most points that a front keeps, if its sequences have `units` units."""
    return min(ARCHIVE_SIZE, KERNEL_CELLS // units)


def empty_archive(units: int, rounding_scales: Floats) -> Archive:
    dimensions = len(rounding_scales)
    size = 1 if dimensions == 1 else archive_size(units)
    capacity = size + size // 2 + 1
    return Archive(
        size=size,
        points=np.zeros((capacity, dimensions)),
        rounding_scales=rounding_scales,
        sequences=np.zeros((capacity, units), dtype=np.int32),
        rows=np.arange(capacity, dtype=np.int32),
        closeness=np.zeros((capacity, 1)),
    )


@kernel
def thin(archive: Archive) -> None:
    """Drop the most crowded points, only a few at a time, since two close points both look crowded."""
    while archive.count > archive.size:
        rows = archive.rows[: archive.count]
        set_crowding(rows, archive.points, archive.closeness)
        sort_rows(rows, archive.closeness, 0)
        archive.count = max(archive.size, archive.count - 1 - archive.size // 20)
        archive.thinned = True


@inline
def _dominates_row(point: Floats, points: Matrix, row: int, rounding_scales: Floats) -> bool:
    for objective in range(len(point)):
        if point[objective] > points[row, objective] + TOLERANCE * (rounding_scales[objective] + abs(point[objective])):
            return False
    return True


@helper
def admit(archive: Archive, point: Floats) -> int:
    """Add a point and return the row in which the caller must put its sequence, or -1 if the point is dominated."""
    rows, points, rounding_scales = archive.rows, archive.points, archive.rounding_scales
    likely = archive.last_dominator
    if likely < archive.count and weakly_dominates(points, rows[likely], point, rounding_scales):
        return -1
    for place in range(archive.count):
        if weakly_dominates(points, rows[place], point, rounding_scales):
            archive.last_dominator = place
            return -1
    for place in range(archive.count - 1, -1, -1):
        if _dominates_row(point, points, rows[place], rounding_scales):
            archive.count -= 1
            rows[place], rows[archive.count] = rows[archive.count], rows[place]
    if archive.count == len(rows):
        thin(archive)
    row: int = rows[archive.count]
    archive.count += 1
    for objective in range(len(point)):
        points[row, objective] = point[objective]
    return row
