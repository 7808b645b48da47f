"""From a point that may not run to one that may.

One parameter of the broken rule is drawn anew at a time (Moser & Tardos, 2010). That finds allowed points which whole
draws would seldom meet.
"""

from collections import Counter

import numpy as np

from mmal_core.common.space import Setting, Space
from tuning.search.spaces import point_at, shares_of

REPAIRS = 10_000
"""The steps that one round of proposals may take, and the search for a first allowed point."""
_BEFORE_ENDS = 200  # steps, after which the ends of ranges are tried too
_SHARE_OF_ENDS = 0.2


class Repairer:
    def __init__(self, space: Space, rng: np.random.Generator, steps: int) -> None:
        """It takes no more steps than these, over all points."""
        self._space, self._rng, self.steps = space, rng, steps
        self._axes = {name: axis for axis, name in enumerate(space)}
        self.breaches: Counter[str] = Counter()
        self._reach: dict[str, set[int]] = {}
        for name, dimension in space.items():
            self._reach[name] = {self._axes[name]}.union(*(self._reach.get(other, ()) for other in dimension.needs))

    def repaired(self, point: Setting) -> Setting | None:
        if not (breach := self._space.breach(point)):
            return point
        shares, first = shares_of(point, self._space), self.steps
        shares = np.where(np.isnan(shares), self._rng.random(len(shares)), shares)
        while breach:
            self.breaches[breach.words] += 1
            axes = sorted({axis for name in breach.names for axis in self._reach.get(name, ())})
            if not axes or not self.steps:
                return None
            self.steps -= 1
            at_end = first - self.steps > _BEFORE_ENDS and self._rng.random() < _SHARE_OF_ENDS
            shares[axes[self._rng.integers(len(axes))]] = self._rng.integers(2) if at_end else self._rng.random()
            breach = self._space.breach(point := point_at(shares, self._space))
        return point

    def anywhere(self) -> Setting | None:
        return self.repaired(point_at(self._rng.random(len(self._space)), self._space))
