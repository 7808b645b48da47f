"""The way from the default to the tuned setting, one parameter at a time (Fawcett & Hoos, 2016).

Like the tuner, it is a generator that yields what it needs and is sent the costs.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from mmal_core.common.digests import digest
from mmal_core.common.space import Setting, Space

Changed = tuple[str, ...]
"""The parameters that have their tuned values, in the order in which they got them."""


def point_after(changed: Changed, space: Space, default: Setting, tuned: Setting) -> Setting:
    """A parameter that the default lacks has its tuned value as soon as it applies."""
    return space.active(tuned | default | {name: tuned[name] for name in changed})


def _is_ready(changed: Changed, space: Space, default: Setting, tuned: Setting) -> bool:
    """Whether the last change applies, and leaves a whole point that is allowed."""
    point = point_after(changed, space, default, tuned)
    whole = all(name in point for name in space if space.at(name, point))
    return changed[-1] in point and whole and not space.breach(point)


def differing(space: Space, default: Setting, tuned: Setting) -> list[str]:
    """The parameters that an ablation has to change."""
    return [
        name for name in space if name in tuned and name in default and digest(tuned[name]) != digest(default[name])
    ]


def _first(costs: NDArray[np.float64]) -> int:
    """By mean rank over the instances, as in the comparison; then by the sum of the costs."""
    means = np.sort(costs, axis=2).mean(axis=2)  # sorted, so that the same costs give the same sum
    return int(np.lexsort((means.sum(axis=1), rankdata(means, axis=0).sum(axis=1)))[0])


def ablation(space: Space, default: Setting, tuned: Setting) -> Generator[list[Changed], NDArray[np.float64], None]:
    """Each round tries every change that is left, and keeps the best. The very first request is for the default.

    It is sent a cost for each setting, instance and seed. A change waits until its condition holds and it is allowed.
    """
    left = differing(space, default, tuned)
    changed: Changed = ()
    yield [changed]
    while ready := [name for name in left if _is_ready((*changed, name), space, default, tuned)]:
        best = ready[_first((yield [(*changed, name) for name in ready]))]
        changed = (*changed, best)
        left.remove(best)


def most_settings(space: Space) -> int:
    """That an ablation can ask for, with the default."""
    return 1 + len(space) * (len(space) + 1) // 2
