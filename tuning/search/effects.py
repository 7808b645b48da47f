"""The effects of the levels in a designed experiment, in which every setting has run on every block."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Setting, Space
from mmal_core.common.values import format_value

_DECIMALS = 6


class LevelEffect(NamedTuple):
    parameter: str
    level: Any
    mean: float
    signal_to_noise: float


def deviation_table(costs: Sequence[Mapping[int, float]], instances: int) -> tuple[NDArray[np.float64], list[int]]:
    """Return each setting's deviation on each block from the instance's best cost, in per cent, and those blocks.

    As in the ranking, a failure counts as 100 plus twice the largest deviation. An unsolved instance is left out.
    """
    blocks = np.array(sorted(costs[0]))
    table, instance = np.array([[row[block] for block in blocks.tolist()] for row in costs]), blocks % instances
    best = np.full(instances, np.inf)
    np.minimum.at(best, instance, table.min(axis=0))
    solved = np.isfinite(best[instance])
    table, best = table[:, solved], best[instance[solved]]
    table = 100 * (table - best) / np.where(best == 0, 1, np.abs(best))
    table[table < 10.0**-_DECIMALS] = 0
    ended = np.isfinite(table)
    return np.where(ended, table, 100 + 2 * table.max(initial=0, where=ended)), blocks[solved].tolist()


def signal_to_noise(deviations: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return Taguchi's ratio for a response that is better small, for each row. It is infinite for a row of zeros."""
    with np.errstate(divide="ignore"):
        return np.asarray(-10 * np.log10((deviations**2).mean(axis=1)))


def rows_by_level(points: Sequence[Setting], name: str, space: Space) -> list[list[int]]:
    """Return the points' indices for each level of a parameter, in the order of its choices or its numbers."""
    rows: dict[str, list[int]] = {}
    for row, point in enumerate(points):
        if name in point:
            rows.setdefault(format_value(point[name]), []).append(row)
    position = space[name].position if space[name].choices else float
    return sorted(rows.values(), key=lambda found: position(points[found[0]][name]))


def level_effects(points: Sequence[Setting], deviations: NDArray[np.float64], space: Space) -> list[LevelEffect]:
    """Return the mean deviation and the mean ratio of the points with each level. `deviations` has a row for each."""
    means, ratios = deviations.mean(axis=1), signal_to_noise(deviations)
    return [
        LevelEffect(name, points[rows[0]][name], float(means[rows].mean()), float(ratios[rows].mean()))
        for name in space
        for rows in rows_by_level(points, name, space)
    ]


def predicted_points(effects: Sequence[LevelEffect], space: Space) -> tuple[Setting, Setting]:
    """Return the point of the levels with the best ratios, and that of those with the best means."""
    by_mean = sorted(effects, key=lambda effect: round(effect.mean, _DECIMALS))
    by_ratio = sorted(by_mean, key=lambda effect: -round(effect.signal_to_noise, _DECIMALS))
    first, second = ({item.parameter: item.level for item in reversed(ranked)} for ranked in (by_ratio, by_mean))
    return space.active(first), space.active(second)
