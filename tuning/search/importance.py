"""The importance of each parameter, estimated from the settings that tuning tried.

A tuner soon stops trying a bad value, so how often a value occurs says nothing. Instead a model is fitted to the
settings' costs, and a parameter's importance is Sobol's total effect in that model, over the whole space.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import lsqr

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting, Space
from tuning.search.cost_model import CostModel
from tuning.search.gaussian_process import Array
from tuning.search.spaces import grid_size, point_at, to_point

_MIN_SETTINGS, _MAX_SETTINGS = 10, 300
_SETTINGS_PER_PARAMETER = 5
_DRAWS, _MIN_DRAWS = 1024, 30
_MIN_EVIDENCE = 4  # and one more for each parameter, which is one more chance to fit noise
_ALPHA = 0.01
_TOO_NOISY = "the runs are too few or too noisy to tell the settings apart"


@dataclass(frozen=True)
class Importance:
    shares: dict[str, float] = field(default_factory=dict)
    """The shares sum to 1, and the largest comes first. There are none if the data cannot tell."""
    obstacle: str | None = None
    """This says why the data cannot tell."""
    undersampled: tuple[str, ...] = ()
    """These parameters have an untried choice, or were seldom active, so their shares may be far off."""


def _setting_effects(costs: Sequence[Mapping[int, float]]) -> tuple[Array, float]:
    """Return each setting's effect, adjusted for its blocks, and the p-value of an F-test that all are equal."""
    setting = np.repeat(np.arange(len(costs)), [len(row) for row in costs])
    block = np.unique([block for row in costs for block in row], return_inverse=True)[1]
    values = np.array([cost for row in costs for cost in row.values()])
    finite = np.isfinite(values)
    if not finite.any():
        return np.zeros(len(costs)), 1.0
    worst = np.full(block.max() + 1, values[finite].min())  # per block, so that a failure's penalty is the same on all
    np.maximum.at(worst, block[finite], values[finite])
    values = np.where(finite, values, worst[block] + (np.ptp(values[finite]) or 1))
    centred = values - (np.bincount(block, values) / np.bincount(block))[block]
    if np.abs(centred).max() <= 1e-9 * np.abs(values).max():
        return np.zeros(len(costs)), 1.0
    rows = np.arange(len(values))
    design = sparse.hstack([sparse.coo_array((np.ones(len(rows)), (rows, column))) for column in (setting, block)])
    fitted = lsqr(design.tocsr(), centred, atol=1e-10, btol=1e-10)[0]
    residual, freedom = ((centred - design @ fitted) ** 2).sum(), len(values) - len(fitted) + 1
    explained = ((centred**2).sum() - residual) / (len(costs) - 1)
    p = stats.f.sf(explained * freedom / (residual or 1e-300), len(costs) - 1, freedom) if freedom > 0 else 1.0
    return fitted[: len(costs)], float(p)


def _total_effects(space: Space, predict: Callable[[list[Setting]], Array]) -> Importance:
    """Estimate total effects as Jansen does: by the mean squared change when one parameter alone is resampled."""

    def costs(draw: Array) -> Array:
        points = [point_at(row, space) for row in draw]
        found, allowed = np.full(len(points), np.nan), [not space.violation(point) for point in points]
        if any(allowed):
            found[allowed] = predict(list(itertools.compress(points, allowed)))
        return found

    first, second = np.hsplit(stats.qmc.Sobol(2 * len(space), rng=0).random(_DRAWS), 2)
    before = costs(first)
    changes = (costs(np.where(alone, second, first)) - before for alone in np.eye(len(space), dtype=bool))
    effects = [float(np.nansum(change**2) / max(1, np.isfinite(change).sum())) for change in changes]
    if np.isfinite(before).sum() < _MIN_DRAWS or not any(effects):
        return Importance(obstacle="too little of the space is allowed to tell")
    ordered = sorted(zip(space, effects, strict=True), key=lambda pair: -pair[1])
    return Importance({name: effect / sum(effects) for name, effect in ordered})


def _undersampled(space: Space, points: Sequence[Setting]) -> tuple[str, ...]:
    values = {name: [digest(point[name]) for point in points if name in point] for name in space}
    return tuple(
        name
        for name, item in space.items()
        if len(set(values[name])) < len(item.choices) or len(values[name]) < _SETTINGS_PER_PARAMETER
    )


def importance(space: Space, settings: Iterable[Setting], costs: Iterable[Mapping[int, float]]) -> Importance:
    """Estimate importance from each setting's cost by block, on comparable scales. A failure's cost is infinite."""
    located = ((to_point(setting, space), row) for setting, row in zip(settings, costs, strict=True))
    inside = [(point, row) for point, row in located if point is not None and row]
    points, rows = [point for point, _ in inside], [row for _, row in inside]
    exhaustive = all(item.choices for item in space.values()) and grid_size(space, len(points)) == len(points) > 1
    if not exhaustive and len(points) < (needed := max(_MIN_SETTINGS, _SETTINGS_PER_PARAMETER * len(space))):
        return Importance(obstacle=f"{len(points)} settings are too few to tell; that takes at least {needed}")
    effects, p = _setting_effects(rows)
    if not effects.any():
        return Importance(obstacle="all settings gave the same results")
    if exhaustive and p < _ALPHA:  # every point was run, so no model is needed
        known = dict(zip(map(digest, points), effects, strict=True))
        return _total_effects(space, lambda drawn: np.array([known[digest(point)] for point in drawn]))
    if len(points) < _MIN_SETTINGS:
        return Importance(obstacle=_TOO_NOISY)
    half = _MAX_SETTINGS // 2  # the first are the most varied
    later = range(half, len(points))
    kept = [*range(min(half, len(points))), *later[:: 1 + len(later) // (half + 1)]]
    points, runs = [points[place] for place in kept], np.array([float(len(rows[place])) for place in kept])
    model = CostModel(space, points, effects[kept], runs)
    if model.evidence < _MIN_EVIDENCE + len(space):
        return Importance(obstacle=_TOO_NOISY)
    return replace(_total_effects(space, model.predict), undersampled=_undersampled(space, points))
