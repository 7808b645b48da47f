"""A scale-free score for settings that have met different instances and seeds.

Each cost becomes its quantile among all costs seen on its instance, which needs no scale and no optimum above 0.
The quantiles are then split into an effect of the setting and one of the block, an (instance, seed) pair. So a
setting that was dropped after one easy block gets no credit for the block.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

_PRIOR_RUNS = 0.5  # every setting starts with this much of an average run, so that one lucky run counts less
_ITERATIONS = 30
_POOLED_WEIGHT = 0.6


def quantiles(costs: NDArray[np.float64], instance: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the quantile of each cost among those of its instance. Ties share their mean quantile."""
    keys = instance * len(costs) + np.unique(costs, return_inverse=True)[1]
    ordered, counts = np.sort(keys), np.bincount(instance)
    ranks = (np.searchsorted(ordered, keys, "left") + np.searchsorted(ordered, keys, "right")) / 2
    return np.asarray((ranks - (np.cumsum(counts) - counts)[instance]) / counts[instance])


def normal_scores(costs: NDArray[np.float64], instance: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the costs on a common scale with a variance of about 1, which no outlier can stretch.

    One part is a cost's rank on its instance. The other is the rank of its relative distance from that instance's
    median, among all runs. So a gain of a half on one instance outweighs a loss of a hundredth on another.
    """
    distances = np.where(np.isfinite(costs), 0, np.inf)
    for number in np.unique(instance):
        finite = costs[rows := (instance == number) & np.isfinite(costs)]
        if len(finite):
            median = np.median(finite)
            distances[rows] = (finite - median) / np.maximum(abs(finite) + abs(median), np.finfo(float).tiny)
    pooled = ndtri(quantiles(distances.round(12), np.zeros_like(instance)))
    return np.asarray((1 - _POOLED_WEIGHT) * ndtri(quantiles(costs, instance)) + _POOLED_WEIGHT * pooled)


def score_settings(costs: Sequence[Mapping[int, float]], instances: int) -> NDArray[np.float64]:
    """Score settings from their costs by block. Block b is on instance b mod `instances`; a failure is infinite.

    A score is −0.5 for a setting that is always best, 0 for an average one, and 0.5 for one that is always worst.
    """
    setting = np.repeat(np.arange(len(costs)), [len(row) for row in costs])
    blocks = np.array([block for row in costs for block in row], dtype=np.int64)
    values = quantiles(np.array([cost for row in costs for cost in row.values()]), blocks % instances) - 0.5
    block = np.unique(blocks, return_inverse=True)[1]
    runs, block_runs = np.bincount(setting, minlength=len(costs)).astype(float), np.bincount(block)
    effects = np.zeros(len(costs))
    for _ in range(_ITERATIONS):
        block_effects = np.bincount(block, values - effects[setting]) / block_runs
        effects = np.bincount(setting, values - block_effects[block], len(costs)) / (runs + _PRIOR_RUNS)
    return effects.round(9)
