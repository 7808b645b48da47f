"""Runs' best-so-far curves, and their means on one axis."""

import itertools
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from mmal_core.compiled.struct import Floats
from tuning.ledger.records import RunRecord

Axis = Literal["evaluations", "seconds"]
TARGETS = (100, 50, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1, 0)
"""A run has reached a target when its deviation is at most so many per cent."""
_POINTS = 60
_AXIS_START = 1e-2  # as a fraction of the fastest contestant's time
_CLOCK_RESOLUTION = 1e-6  # of the stored seconds


def curves(results: Results) -> Iterator[tuple[RunRecord, dict[str, Floats]]]:
    """Yield each run that ended, with its evaluations, seconds, value and deviation at each checkpoint."""
    for run in results.edition.runs():
        if run.outcome.error is None:
            evaluations, seconds, values = run.outcome.checkpoints()
            deviation = results.deviation_on(run.instance, values)
            yield run, {"evaluations": evaluations, "seconds": seconds, "value": values, "deviation": deviation}


def has_interpolated_seconds(results: Results) -> bool:
    return any(run.outcome.error is None and run.outcome.curve_seconds == "[]" for run in results.edition.runs(False))


def _axis(results: Results, against: Axis) -> Floats:
    ended = results.runs[results.runs["error"].isna()]
    longest = ended[against].max()
    if against == "seconds":
        fastest = ended.groupby("contestant")["seconds"].mean().min()
        return np.geomspace(max(_AXIS_START * fastest, _CLOCK_RESOLUTION), max(longest, 2 * _CLOCK_RESOLUTION), _POINTS)
    return np.unique(np.geomspace(1, max(2, longest), _POINTS).round())


def convergence_and_targets(results: Results, against: Axis) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the mean deviation, and the per cent of all runs' `TARGETS` that are reached, which is their ECDF.

    Each has a column for each number of evaluations or seconds, and a row for each contestant and instance.
    Until a run has a solution, it counts as the worst first solution on its instance, and reaches no target. A failed
    run never has one. A run that has ended keeps its last value.
    """
    axis = _axis(results, against)
    sums: dict[tuple[str, str], Floats] = {}
    worst: dict[str, float] = {}
    for run, curve in curves(results):
        passed = np.searchsorted(curve[against], axis, "right")
        key, deviation = (results.contestant_of(run), run.instance), np.append(0, curve["deviation"])[passed]
        share = (passed > 0) * (deviation.round(9)[:, np.newaxis] <= TARGETS).mean(axis=1)
        sums[key] = sums.get(key, 0) + np.array([deviation, passed > 0, share])
        worst[run.instance] = max(worst.get(run.instance, -np.inf), curve["deviation"][0])
    counts = results.runs.groupby(["contestant", "instance"]).size().to_dict()
    keys = sorted(itertools.product(results.runs["contestant"].unique(), worst))
    means, shares = [], []
    for key in keys:
        deviation, solved, share = sums.get(key, np.zeros((3, len(axis))))
        means.append((deviation + (counts[key] - solved) * worst[key[1]]) / counts[key])
        shares.append(100 * share / counts[key])
    index, columns = pd.MultiIndex.from_tuples(keys, names=["contestant", "instance"]), pd.Index(axis, name=against)
    return pd.DataFrame(means, index, columns), pd.DataFrame(shares, index, columns)


def convergence(results: Results, against: Axis = "evaluations") -> pd.DataFrame:
    """Return the mean deviation by evaluations or seconds (columns), for each contestant and instance (rows)."""
    return convergence_and_targets(results, against)[0]
