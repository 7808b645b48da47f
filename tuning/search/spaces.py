"""The points of a space."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.space import Dimension, Setting, Space

GRID_LEVELS = 5
_MOST_REFUSED = 50_000  # parts of a grid in a row
_MOST_LISTED, _DRAWN = 50_000, 200  # values of a range, and those that stand for a range with more


def point_of(setting: Setting, space: Space) -> Setting | None:
    """The setting's place in the space, if it has one."""
    point: Setting = {}
    for name in space:
        if dimension := space.at(name, point):
            if not dimension.holds(setting.get(name)):
                return None
            point[name] = setting.get(name)
    return point


def share_of(dimension: Dimension, value: Any) -> float:
    """A choice goes by its position."""
    if dimension.choices:
        return (dimension.position(value) + 0.5) / len(dimension.choices)
    if dimension.high <= dimension.low or dimension.empty:
        return 0.5
    if dimension.log:
        return math.log(value / dimension.low) / math.log(dimension.high / dimension.low)
    return float((value - dimension.low) / (dimension.high - dimension.low))


def value_at(dimension: Dimension, share: float) -> Any:
    """An empty range gives a value that it does not hold."""
    if dimension.choices:
        return dimension.choices[min(int(share * len(dimension.choices)), len(dimension.choices) - 1)]
    low, high = dimension.low, dimension.high
    if dimension.empty:
        return low
    return dimension.rounded(float(low * (high / low) ** share if dimension.log else low + share * (high - low)))


def shares_of(point: Setting, space: Space) -> NDArray[np.float64]:
    """Its place in each dimension, from 0 to 1; NaN if that does not apply. Bounds are those at this point."""
    dimensions = {name: space.at(name, point) if space[name].bounds else space[name] for name in point}
    return np.array([share_of(item, point[name]) if (item := dimensions.get(name)) else np.nan for name in space])


def point_at(shares: NDArray[np.float64], space: Space) -> Setting:
    """It may be one that is not allowed."""
    point: Setting = {}
    for name, share in zip(space, shares.tolist(), strict=True):
        if dimension := space.at(name, point):
            point[name] = value_at(dimension, share)
    return point


def _levels(dimension: Dimension) -> list[Any]:
    if dimension.choices or dimension.empty:
        return list(dimension.choices)
    values = (np.geomspace if dimension.log else np.linspace)(dimension.low, dimension.high, GRID_LEVELS)
    return list(dict.fromkeys(dimension.rounded(value) for value in values.tolist()))


def _shuffled(dimension: Dimension, rng: np.random.Generator) -> Iterable[Any]:
    if dimension.choices or dimension.empty:
        return [dimension.choices[place] for place in rng.permutation(len(dimension.choices))]
    if dimension.integer or dimension.digits is not None:
        ends, scale = dimension.within(dimension.low, dimension.high), 10 ** (dimension.digits or 0)
        if 0 <= (steps := (ends.high - ends.low) * scale) < _MOST_LISTED:
            return (dimension.rounded(ends.low + step / scale) for step in rng.permutation(round(steps) + 1).tolist())
    return dict.fromkeys(value_at(dimension, share) for share in rng.random(_DRAWN).tolist())


def grid(space: Space) -> Iterator[Setting]:
    """Every allowed combination of the choices, with five levels for each range."""
    return _combinations(space, _levels)


def every_point(space: Space, rng: np.random.Generator) -> Iterator[Setting]:
    """That is allowed, one branch after another, in a random order. A very fine range gives some of its values."""
    return _combinations(space, lambda dimension: _shuffled(dimension, rng))


def _combinations(space: Space, values_of: Callable[[Dimension], Iterable[Any]]) -> Iterator[Setting]:
    names, refused = list(space), 0
    last = {
        rule: max((names.index(name) for name in rule.names if name in space), default=0) for rule in space.forbidden
    }

    def extensions(point: Setting, depth: int) -> Iterator[Setting]:
        nonlocal refused
        if depth == len(names):
            refused = 0
            yield point
            return
        refused, name = refused + 1, names[depth]
        dimension, rules = space.at(name, point), [rule for rule in last if last[rule] == depth]
        for longer in (point | {name: value} for value in values_of(dimension)) if dimension else [point]:
            if refused >= _MOST_REFUSED:
                return
            if not any(space.forbids(rule, longer) for rule in rules):
                yield from extensions(longer, depth + 1)

    return extensions({}, 0)


def grid_size(space: Space, most: int) -> int:
    return sum(1 for _ in itertools.islice(grid(space), most + 1))
