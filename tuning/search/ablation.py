"""Ablation analysis: the path from the default to the tuned setting, one parameter at a time (Fawcett & Hoos, 2016)."""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting, Space

Changed = tuple[str, ...]
"""This names the parameters that have their tuned values, in the order in which they were changed."""


def ablation_point(changed: Changed, space: Space, default: Setting, tuned: Setting) -> Setting:
    """Return the point after these changes. A parameter that the default lacks takes its tuned value."""
    return space.active(tuned | default | {name: tuned[name] for name in changed})


def _is_ready(changed: Changed, space: Space, default: Setting, tuned: Setting) -> bool:
    """Return whether the last changed parameter is active, and the point is complete and allowed."""
    point = ablation_point(changed, space, default, tuned)
    complete = all(name in point for name in space if space.at(name, point))
    return changed[-1] in point and complete and not space.violation(point)


def changed_parameters(space: Space, default: Setting, tuned: Setting) -> list[str]:
    """Return the parameters whose tuned value differs from their default."""
    return [
        name for name in space if name in tuned and name in default and digest(tuned[name]) != digest(default[name])
    ]


def _best_index(costs: NDArray[np.float64]) -> int:
    """Return the index of the setting with the best mean rank over the instances. The sum of costs breaks ties."""
    means = np.sort(costs, axis=2).mean(axis=2)  # sorted, so that the same costs give the same sum
    return int(np.lexsort((means.sum(axis=1), rankdata(means, axis=0).sum(axis=1)))[0])


def ablation(space: Space, default: Setting, tuned: Setting) -> Generator[list[Changed], NDArray[np.float64], None]:
    """Yield the default, and then in each round every remaining change, of which the best is kept.

    The caller sends a cost for each setting, instance and seed. A change waits until it is active and allowed.
    """
    remaining = changed_parameters(space, default, tuned)
    changed: Changed = ()
    yield [changed]
    while ready := [name for name in remaining if _is_ready((*changed, name), space, default, tuned)]:
        best = ready[_best_index((yield [(*changed, name) for name in ready]))]
        changed = (*changed, best)
        remaining.remove(best)


def max_ablation_settings(space: Space) -> int:
    """Return the most settings that an ablation can ask for, including the default."""
    return 1 + len(space) * (len(space) + 1) // 2
