"""The points of a space."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmal_core.common.space import Dimension, Setting, Space

GRID_LEVELS = 5


def point_of(setting: Setting, space: Space) -> Setting | None:
    """The setting's place in the space, if it has one."""
    point: Setting = {}
    for name, dimension in space.items():
        if dimension.applies(point):
            if not dimension.holds(setting.get(name)):
                return None
            point[name] = setting[name]
    return point


def _levels(dimension: Dimension) -> list[Any]:
    if dimension.choices:
        return list(dimension.choices)
    values = (np.geomspace if dimension.log else np.linspace)(dimension.low, dimension.high, GRID_LEVELS)
    return list(dict.fromkeys(dimension.rounded(value) for value in values.tolist()))


def grid(space: Space, point: Setting | None = None) -> Iterator[Setting]:
    """Every combination of the choices, with five levels for each range."""
    point = point or {}
    if not space:
        yield point
        return
    (name, dimension), *rest = space.items()
    for extra in [{name: value} for value in _levels(dimension)] if dimension.applies(point) else [{}]:
        yield from grid(dict(rest), point | extra)


def grid_size(space: Space, most: int) -> int:
    return sum(1 for _ in itertools.islice(grid(space), most + 1))
