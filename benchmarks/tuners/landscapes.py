"""Synthetic targets that take no time, for developing the tuner."""

import numpy as np

from benchmarks.tuners.scenario import Scenario
from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Setting, Space, among, between


def landscape(
    ranges: int, switches: int, noise: float, ripple: float = 0.0, instances: int = 20, variety: float = 0.0
) -> Scenario:
    """Build a tilted bowl whose parameters matter less and less, and whose minimum moves with the instance.

    A switch has four choices with a penalty each, and every third range is active only under two choices of one.
    The noise is log-normal, so a large one gives a heavy tail. With `variety`, each instance also has penalties of
    its own, of that standard deviation, which average out.
    """
    rng = np.random.default_rng([ranges, switches])
    dimensions = {f"s{n}": among(0, 1, 2, 3) for n in range(switches)}
    for n in range(ranges):
        when = {f"s{n // 3 % switches}": (0, 1)} if switches and n % 3 == 2 else {}
        dimensions[f"x{n}"] = Dimension(0.0, 1.0, when=when) if when else between(0.0, 1.0)
    minima = rng.uniform(0.1, 0.9, ranges) + rng.normal(0, 0.07, (2 * instances, ranges))
    tilt = (np.eye(ranges) + rng.normal(0, 0.2, (ranges, ranges))) * 0.8 ** rng.permutation(ranges)
    penalties = [rng.permutation(4) * 0.2 * 0.75**n for n in range(switches)]
    scales = 10 ** rng.uniform(-0.5, 0.5, 2 * instances)
    biases = rng.normal(0, variety, (2, instances, switches, 4))
    biases = np.concatenate(biases - biases.mean(axis=1, keepdims=True))

    def cost(point: Setting, instance: int, seed: int) -> float:
        gaps = np.array([point.get(f"x{n}", minimum + 0.2) - minimum for n, minimum in enumerate(minima[instance])])
        height = 3 * np.linalg.norm(gaps @ tilt) ** 1.5 + ripple * np.sin(8 * gaps[:3]) @ np.sin(8 * gaps[:3])
        height += sum(penalty[point[f"s{n}"]] for n, penalty in enumerate(penalties))
        bias = sum(biases[instance, n, point[f"s{n}"]] for n in range(switches))
        error = np.random.default_rng(int(digest(point, instance, seed), 16)).normal(0, noise)
        return float(scales[instance] * (1 + height) * np.exp(error + bias))

    return Scenario(Space(dimensions), None, instances, cost, test_seeds=10 + round(200 * noise**2))
