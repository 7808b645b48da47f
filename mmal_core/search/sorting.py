"""Sorting, crowding distance and dominance, without allocation."""

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Matrix, Units
from mmal_core.problems.rounding import TOLERANCE

_GAPS = (8929, 3905, 1750, 701, 301, 132, 57, 23, 10, 4, 1)  # Ciura's, extended


@inline
def _sorts_after(points: Matrix, one: int, other: int, column: int) -> bool:
    for objective in range(column, points.shape[1]):
        if points[one, objective] != points[other, objective]:
            return bool(points[one, objective] > points[other, objective])
    return False


@helper
def sort_rows(order: Units, points: Matrix, column: int) -> None:
    """Shell-sort row numbers by this column of `points`, and break ties by the columns after it."""
    for gap in _GAPS:
        for position in range(gap, len(order)):
            row, slot = order[position], position
            while slot >= gap and _sorts_after(points, order[slot - gap], row, column):
                order[slot] = order[slot - gap]
                slot -= gap
            order[slot] = row


@helper
def set_crowding(front: Units, points: Matrix, closeness: Matrix) -> None:
    """Set each row's `closeness` to minus Deb's crowding distance, so that the least crowded sort first."""
    for row in front:
        closeness[row, 0] = 0.0
    for objective in range(points.shape[1]):
        if objective == 1 and points.shape[1] == 2:
            break  # along a front of two objectives the neighbours are the same in both
        sort_rows(front, points, objective)
        for column in range(objective, 2 if points.shape[1] == 2 else objective + 1):
            extent = abs(points[front[-1], column] - points[front[0], column])
            if extent > 0:
                for place in range(1, len(front) - 1):
                    gap = points[front[place + 1], column] - points[front[place - 1], column]
                    closeness[front[place], 0] -= abs(gap) / extent
                closeness[front[0], 0] = closeness[front[-1], 0] = -np.inf


@inline
def weakly_dominates(points: Matrix, row: int, point: Floats, rounding_scales: Floats) -> bool:
    """Return whether the row is nowhere worse than the point, allowing for the drift of incremental sums."""
    for objective in range(len(point)):
        if points[row, objective] > point[objective] + TOLERANCE * (rounding_scales[objective] + abs(point[objective])):
            return False
    return True
