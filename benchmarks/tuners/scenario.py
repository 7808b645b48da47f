"""What a tuner is tried on, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmal_core.common.space import Setting, Space

_TEST_SEED = 10**6


@dataclass(frozen=True)
class Scenario:
    space: Space
    default: Setting | None
    instances: int
    """To train on. As many again are for the test."""
    cost: Callable[[Setting, int, int], float]
    """Of a point of the space, on an instance, with a seed."""
    test_seeds: int = 10

    def test(self, point: Setting) -> float:
        pairs = ((self.instances + n, _TEST_SEED + s) for n in range(self.instances) for s in range(self.test_seeds))
        return float(np.mean([self.cost(point, *pair) for pair in pairs]))

    def on_blocks(self, seed: int) -> Callable[[Setting, int], float]:
        """For a tuner that counts (instance, seed) pairs."""
        order = np.random.default_rng(seed).permutation(self.instances).tolist()
        return lambda point, block: self.cost(point, order[block % self.instances], 10**7 + 10**5 * seed + block)


@dataclass(frozen=True)
class Found:
    point: Setting
    runs: int
    rounds: int | None
    """The longest chain of runs, each of which had to wait for the one before. None if timing decides."""
