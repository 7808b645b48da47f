"""The non-dominated points that a run has met, with one sequence for each."""

import numpy as np

from mmal_core.common.limits import KERNEL_CELLS
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.problems.rounding import TOLERANCE
from mmal_core.search.sorting import covers, crowd, sort_rows

ARCHIVE_SIZE = 1000


class Archive(Struct):
    """Grows to one and a half times its size, and is then thinned by crowding distance."""

    size: int
    points: Matrix
    rounding_scales: Floats
    sequences: Sequences
    rows: Units  # the first `count` are in use
    closeness: Matrix
    count: int = 0
    last_cover: int = 0  # a point that covered one candidate often covers the next
    thinned: bool = False


def archive_size(units: int) -> int:
    """Return the most points that a front keeps, if its sequences have so many units."""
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
    """Drops the most crowded a few at a time, since two close points both look crowded."""
    while archive.count > archive.size:
        rows = archive.rows[: archive.count]
        crowd(rows, archive.points, archive.closeness)
        sort_rows(rows, archive.closeness, 0)
        archive.count = max(archive.size, archive.count - 1 - archive.size // 20)
        archive.thinned = True


@inline
def _beats(point: Floats, points: Matrix, row: int, rounding_scales: Floats) -> bool:
    for objective in range(len(point)):
        if point[objective] > points[row, objective] + TOLERANCE * (rounding_scales[objective] + abs(point[objective])):
            return False
    return True


@helper
def admit(archive: Archive, point: Floats) -> int:
    """The row in which the caller must put the point's sequence, or -1 if the point adds nothing."""
    rows, points, rounding_scales = archive.rows, archive.points, archive.rounding_scales
    if archive.last_cover < archive.count and covers(points, rows[archive.last_cover], point, rounding_scales):
        return -1
    for place in range(archive.count):
        if covers(points, rows[place], point, rounding_scales):
            archive.last_cover = place
            return -1
    for place in range(archive.count - 1, -1, -1):
        if _beats(point, points, rows[place], rounding_scales):
            archive.count -= 1
            rows[place], rows[archive.count] = rows[archive.count], rows[place]
    if archive.count == len(rows):
        thin(archive)
    row: int = rows[archive.count]
    archive.count += 1
    for objective in range(len(point)):
        points[row, objective] = point[objective]
    return row
