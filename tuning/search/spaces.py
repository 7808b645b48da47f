"""The points of a space."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def _to_unit(dimension: Dimension, value: float) -> float:
    """A choice goes by its position."""
    if dimension.choices:
        return (dimension.choices.index(value) + 0.5) / len(dimension.choices)
    low, high, at = (np.log if dimension.log else np.asarray)([dimension.low, dimension.high, value])
    return float((at - low) / (high - low)) if high > low else 0.5


def _from_unit(dimension: Dimension, share: float) -> float:
    low, high = dimension.low, dimension.high
    return float(low * (high / low) ** share if dimension.log else low + share * (high - low))


def shares_of(point: Setting, space: Space, absent: float = 0.5) -> NDArray[np.float64]:
    """Where it lies in each dimension, from 0 to 1."""
    return np.array([_to_unit(item, point[name]) if name in point else absent for name, item in space.items()])


def point_at(shares: NDArray[np.float64], space: Space) -> Setting:
    point: Setting = {}
    for (name, item), share in zip(space.items(), shares, strict=True):
        if item.applies(point):
            choice = min(int(share * len(item.choices)), len(item.choices) - 1)
            point[name] = item.choices[choice] if item.choices else item.rounded(_from_unit(item, share))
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
