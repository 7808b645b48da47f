"""Runs' best-so-far curves on one axis."""

import json

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from mmal_core.compiled.struct import Floats

_POINTS = 60


def convergence(results: Results) -> pd.DataFrame:
    """Mean deviation after so many evaluations (columns), for each contestant and instance (rows).

    A run that has ended keeps its last value.
    """
    axis = np.unique(np.geomspace(1, max(2, results.runs["evaluations"].max()), _POINTS).round())
    names = {pair: name for name, pair in results.contestants.items()}
    sums: dict[tuple[str, str], Floats] = {}
    for run in results.edition.runs(ordered=False):
        if run.outcome.error is None:
            evaluations, values = np.array(json.loads(run.outcome.curve)).T
            reached = values[(np.searchsorted(evaluations, axis, "right") - 1).clip(0)]
            key = names[run.algorithm, run.setting], run.instance
            sums[key] = sums.get(key, 0) + np.append(results.deviation(reached, results.best[run.instance]), 1)
    index = pd.MultiIndex.from_tuples(sorted(sums), names=["contestant", "instance"])
    return pd.DataFrame([sums[key][:-1] / sums[key][-1] for key in sorted(sums)], index, axis)
