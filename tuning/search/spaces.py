"""The points of a parameter space: their unit coordinates, and their enumeration."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Dimension, Setting, Space

_GRID_LEVELS = 5
_MAX_DEAD_ENDS = 50_000  # partial points in a row that lead to no allowed one
_MAX_ENUMERATED, _SAMPLE_SIZE = 50_000, 200  # a range with more values than the first is sampled


def to_point(setting: Setting, space: Space) -> Setting | None:
    """Return the setting's values for the active parameters, or None if it lies outside the space."""
    point: Setting = {}
    for name in space:
        if dimension := space.at(name, point):
            if not dimension.holds(setting.get(name)):
                return None
            point[name] = setting.get(name)
    return point


def unit_coordinate(dimension: Dimension, value: Any) -> float:
    """Map a value to the interval from 0 to 1. A choice is mapped by its index."""
    if dimension.choices:
        return (dimension.position(value) + 0.5) / len(dimension.choices)
    if dimension.high <= dimension.low or dimension.empty:
        return 0.5
    if dimension.log:
        return math.log(value / dimension.low) / math.log(dimension.high / dimension.low)
    return float((value - dimension.low) / (dimension.high - dimension.low))


def value_at(dimension: Dimension, coordinate: float) -> Any:
    """Map a unit coordinate to a value. An empty range gives a value that lies outside it."""
    if dimension.choices:
        return dimension.choices[min(int(coordinate * len(dimension.choices)), len(dimension.choices) - 1)]
    low, high = dimension.low, dimension.high
    if dimension.empty:
        return low
    return dimension.rounded(
        float(low * (high / low) ** coordinate if dimension.log else low + coordinate * (high - low))
    )


def unit_coordinates(point: Setting, space: Space) -> NDArray[np.float64]:
    """Return a point's coordinates from 0 to 1, within the bounds at that point. An inactive parameter has NaN."""
    dimensions = {name: space.at(name, point) if space[name].bounds else space[name] for name in point}
    return np.array(
        [unit_coordinate(item, point[name]) if (item := dimensions.get(name)) else np.nan for name in space]
    )


def point_at(coordinates: NDArray[np.float64], space: Space) -> Setting:
    """Return the point with these unit coordinates. It may be forbidden."""
    point: Setting = {}
    for name, coordinate in zip(space, coordinates.tolist(), strict=True):
        if dimension := space.at(name, point):
            point[name] = value_at(dimension, coordinate)
    return point


def levels(dimension: Dimension, count: int = _GRID_LEVELS) -> list[Any]:
    if dimension.choices or dimension.empty:
        return list(dimension.choices)
    values = (np.geomspace if dimension.log else np.linspace)(dimension.low, dimension.high, count)
    return list(dict.fromkeys(dimension.rounded(value) for value in values.tolist()))


def _shuffled_values(dimension: Dimension, rng: np.random.Generator) -> Iterable[Any]:
    if dimension.choices or dimension.empty:
        return [dimension.choices[index] for index in rng.permutation(len(dimension.choices))]
    if dimension.integer or dimension.digits is not None:
        ends, scale = dimension.with_bounds(dimension.low, dimension.high), 10 ** (dimension.digits or 0)
        if 0 <= (steps := (ends.high - ends.low) * scale) < _MAX_ENUMERATED:
            return (dimension.rounded(ends.low + step / scale) for step in rng.permutation(round(steps) + 1).tolist())
    return dict.fromkeys(value_at(dimension, coordinate) for coordinate in rng.random(_SAMPLE_SIZE).tolist())


def grid(space: Space) -> Iterator[Setting]:
    """Yield every allowed combination of the choices, with five levels for each range."""
    return _combinations(space, levels)


def shuffled_points(space: Space, rng: np.random.Generator) -> Iterator[Setting]:
    """Yield the allowed points depth first, in random order. A very fine range gives only a sample of its values."""
    return _combinations(space, lambda dimension: _shuffled_values(dimension, rng))


def _combinations(space: Space, list_values: Callable[[Dimension], Iterable[Any]]) -> Iterator[Setting]:
    names, dead_ends = list(space), 0
    last = {  # each rule is checked as soon as its last parameter has a value
        rule: max((names.index(name) for name in rule.names if name in space), default=0) for rule in space.forbidden
    }

    def extensions(point: Setting, depth: int) -> Iterator[Setting]:
        nonlocal dead_ends
        if depth == len(names):
            dead_ends = 0
            yield point
            return
        dead_ends, name = dead_ends + 1, names[depth]
        dimension, rules = space.at(name, point), [rule for rule in last if last[rule] == depth]
        extended = (point | {name: value} for value in list_values(dimension)) if dimension else [point]
        for longer in extended:
            if dead_ends >= _MAX_DEAD_ENDS:
                return
            if not any(space.forbids(rule, longer) for rule in rules):
                yield from extensions(longer, depth + 1)

    return extensions({}, 0)


def grid_size(space: Space, limit: int) -> int:
    """Count the grid's points, but stop at one more than `limit`."""
    return sum(1 for _ in itertools.islice(grid(space), limit + 1))
