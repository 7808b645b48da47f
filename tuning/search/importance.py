"""How much each parameter matters, from the settings that tuning tried.

A tuner soon stops trying a bad value, so how often a value occurs says nothing. Instead a model is fitted to the
settings' costs, and a parameter's importance is Sobol's total effect in that model, over the whole space.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import lsqr

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting, Space
from tuning.search.cost_model import CostModel
from tuning.search.gaussian_process import Array
from tuning.search.spaces import grid_size, point_at, point_of

_FEWEST_SETTINGS, _MOST_SETTINGS = 10, 300
_SETTINGS_PER_PARAMETER = 5
_DRAWS, _FEWEST_DRAWS = 1024, 30
_LEAST_EVIDENCE = 4  # and one more for each parameter, which is one more chance to fit noise
_ALPHA = 0.01
_NOISY = "the runs are too few or too noisy to tell the settings apart"


@dataclass(frozen=True)
class Importance:
    shares: dict[str, float] = field(default_factory=dict)
    """They sum to 1, the largest first. Empty if there is an obstacle."""
    obstacle: str | None = None
    """Why the data cannot tell, in words."""
    thin: tuple[str, ...] = ()
    """Parameters with a choice that was never tried, or that seldom applied. Their shares may be far off."""


def _effects(costs: Sequence[Mapping[int, float]]) -> tuple[Array, float]:
    """Each setting's cost apart from how hard its blocks were, and the p of an F-test that all are the same."""
    setting = np.repeat(np.arange(len(costs)), [len(row) for row in costs])
    block = np.unique([block for row in costs for block in row], return_inverse=True)[1]
    values = np.array([cost for row in costs for cost in row.values()])
    ended = np.isfinite(values)
    if not ended.any():
        return np.zeros(len(costs)), 1.0
    worst = np.full(block.max() + 1, values[ended].min())  # on each block: or else a failure would vary with its ease
    np.maximum.at(worst, block[ended], values[ended])
    values = np.where(ended, values, worst[block] + (np.ptp(values[ended]) or 1))
    centred = values - (np.bincount(block, values) / np.bincount(block))[block]
    if np.abs(centred).max() <= 1e-9 * np.abs(values).max():
        return np.zeros(len(costs)), 1.0
    rows = np.arange(len(values))
    design = sparse.hstack([sparse.coo_array((np.ones(len(rows)), (rows, column))) for column in (setting, block)])
    fitted = lsqr(design.tocsr(), centred, atol=1e-10, btol=1e-10)[0]
    left, freedom = ((centred - design @ fitted) ** 2).sum(), len(values) - len(fitted) + 1
    explained = ((centred**2).sum() - left) / (len(costs) - 1)
    p = stats.f.sf(explained * freedom / (left or 1e-300), len(costs) - 1, freedom) if freedom > 0 else 1.0
    return fitted[: len(costs)], float(p)


def _shares(space: Space, costs_at: Callable[[list[Setting]], Array]) -> dict[str, float]:
    """Jansen's estimate: the mean squared change when one parameter alone is drawn anew, between allowed points."""

    def costs(draw: Array) -> Array:
        points = [point_at(row, space) for row in draw]
        found, allowed = np.full(len(points), np.nan), [not space.breach(point) for point in points]
        if any(allowed):
            found[allowed] = costs_at(list(itertools.compress(points, allowed)))
        return found

    first, second = np.hsplit(stats.qmc.Sobol(2 * len(space), rng=0).random(_DRAWS), 2)
    before = costs(first)
    changes = (costs(np.where(alone, second, first)) - before for alone in np.eye(len(space), dtype=bool))
    effects = [float(np.nansum(change**2) / max(1, np.isfinite(change).sum())) for change in changes]
    if np.isfinite(before).sum() < _FEWEST_DRAWS or not any(effects):
        return {}
    ordered = sorted(zip(space, effects, strict=True), key=lambda pair: -pair[1])
    return {name: effect / sum(effects) for name, effect in ordered}


def _importance(shares: dict[str, float], thin: tuple[str, ...] = ()) -> Importance:
    return Importance(shares, None if shares else "too little of the space is allowed to tell", thin)


def _thin(space: Space, points: Sequence[Setting]) -> tuple[str, ...]:
    values = {name: [digest(point[name]) for point in points if name in point] for name in space}
    return tuple(
        name
        for name, item in space.items()
        if len(set(values[name])) < len(item.choices) or len(values[name]) < _SETTINGS_PER_PARAMETER
    )


def importance(space: Space, settings: Iterable[Setting], costs: Iterable[Mapping[int, float]]) -> Importance:
    """`costs` has each setting's cost by block, on scales that can be compared. A failure is infinite."""
    placed = ((point_of(setting, space), row) for setting, row in zip(settings, costs, strict=True))
    inside = [(point, row) for point, row in placed if point is not None and row]
    points, rows = [point for point, _ in inside], [row for _, row in inside]
    whole = all(item.choices for item in space.values()) and grid_size(space, len(points)) == len(points) > 1
    if not whole and len(points) < (needed := max(_FEWEST_SETTINGS, _SETTINGS_PER_PARAMETER * len(space))):
        return Importance(obstacle=f"{len(points)} settings are too few to tell; that takes at least {needed}")
    effects, p = _effects(rows)
    if not effects.any():
        return Importance(obstacle="all settings gave the same results")
    if whole and p < _ALPHA:  # every point was run, so no model is needed
        known = dict(zip(map(digest, points), effects, strict=True))
        return _importance(_shares(space, lambda drawn: np.array([known[digest(point)] for point in drawn])))
    if len(points) < _FEWEST_SETTINGS:
        return Importance(obstacle=_NOISY)
    half = _MOST_SETTINGS // 2  # the first are the most varied
    later = range(half, len(points))
    kept = [*range(min(half, len(points))), *later[:: 1 + len(later) // (half + 1)]]
    points, runs = [points[place] for place in kept], np.array([float(len(rows[place])) for place in kept])
    model = CostModel(space, points, effects[kept], runs)
    if model.evidence < _LEAST_EVIDENCE + len(space):
        return Importance(obstacle=_NOISY)
    return _importance(_shares(space, model.costs_at), _thin(space, points))
