"""A benchmark scenario, and a tuner's result on it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmal_core.common.space import Setting, Space

MAX_BOUND, BOUND_DIGITS = 1.0, 3
"""A scenario that tunes running time has this bound in seconds, and these decimals in lower ones."""
_TEST_SEED = 10**6


@dataclass(frozen=True)
class Scenario:
    space: Space
    default: Setting | None
    instances: int  # for training; as many again are for the test
    cost: Callable[[Setting, int, int], float]  # of a point, an instance and a seed
    test_seeds: int = 10
    short_cost: Callable[[Setting, int, int, float], float] | None = None  # with this share of the budget
    capped_cost: Callable[[Setting, int, int, float], float] | None = None
    """This is the running time with a bound. A tuner's work on such a scenario is in seconds."""

    def test(self, point: Setting, seed: int) -> float:
        """Return the mean test cost. Each tuner seed has its own test seeds, so that their errors are independent."""
        seeds = range(_TEST_SEED + seed * self.test_seeds, _TEST_SEED + (seed + 1) * self.test_seeds)
        return float(np.mean([self.cost(point, self.instances + n, s) for n in range(self.instances) for s in seeds]))

    def on_blocks(self, seed: int) -> Callable[..., float]:
        """Return the cost as a function of a point, a block, and perhaps a share of the budget or a bound.

        A block stands for an instance and a seed.
        """
        order = np.random.default_rng(seed).permutation(self.instances).tolist()

        def cost(point: Setting, block: int, share: float = 1, bound: float | None = None) -> float:
            run = point, order[block % self.instances], 10**7 + 10**5 * seed + block
            if self.capped_cost and bound:
                return self.capped_cost(*run, bound)
            return self.short_cost(*run, share) if self.short_cost and share < 1 else self.cost(*run)

        return cost


@dataclass(frozen=True)
class TuningResult:
    point: Setting
    runs: int  # with short ones as the work that they take
    rounds: int | None
    """This is the longest chain of runs that each wait for the one before, or None if timing decides."""
