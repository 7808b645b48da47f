"""The repair of a point that violates a constraint.

One parameter of the violated rule is resampled at a time (Moser & Tardos, 2010). That finds allowed points which
independent draws would seldom hit.
"""

from collections import Counter

import numpy as np

from mmal_core.common.space import Setting, Space
from tuning.search.spaces import point_at, unit_coordinates

MAX_REPAIR_STEPS = 10_000
"""One round of proposals may take so many steps, and so may the search for a first allowed point."""
_STEPS_BEFORE_ENDS = 200  # after these, the ends of ranges are tried too
_SHARE_OF_ENDS = 0.2


class Repairer:
    def __init__(self, space: Space, rng: np.random.Generator, steps: int) -> None:
        """`steps` limits the resampling over all points together."""
        self._space, self._rng, self._steps_left = space, rng, steps
        self._axes = {name: axis for axis, name in enumerate(space)}
        self.violations: Counter[str] = Counter()
        self._dependencies: dict[str, set[int]] = {}
        for name, dimension in space.items():
            self._dependencies[name] = {self._axes[name]}.union(
                *(self._dependencies.get(other, ()) for other in dimension.needs)
            )

    def repair(self, point: Setting) -> Setting | None:
        """Return an allowed point near this one, or None if the steps run out."""
        if not (violation := self._space.violation(point)):
            return point
        coordinates, steps_before = unit_coordinates(point, self._space), self._steps_left
        coordinates = np.where(np.isnan(coordinates), self._rng.random(len(coordinates)), coordinates)
        while violation:
            self.violations[violation.words] += 1
            axes = sorted({axis for name in violation.names for axis in self._dependencies.get(name, ())})
            if not axes or not self._steps_left:
                return None
            self._steps_left -= 1
            at_end = steps_before - self._steps_left > _STEPS_BEFORE_ENDS and self._rng.random() < _SHARE_OF_ENDS
            coordinate = self._rng.integers(2) if at_end else self._rng.random()
            coordinates[axes[self._rng.integers(len(axes))]] = coordinate
            point = point_at(coordinates, self._space)
            violation = self._space.violation(point)
        return point

    def random_point(self) -> Setting | None:
        return self.repair(point_at(self._rng.random(len(self._space)), self._space))
