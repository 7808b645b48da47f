"""The Pareto fronts that several runs reach together."""

from collections.abc import Iterable

import moocore
import numpy as np

from mmal_core.compiled.struct import Matrix
from mmal_core.results.pareto import non_dominated
from tuning.ledger.records import RunRecord
from tuning.targets.line_problem import objective_points

_RUNS_AT_ONCE = 100


def best_fronts(runs: Iterable[RunRecord]) -> dict[str, Matrix]:
    """Return each instance's points that no run dominates."""
    found: dict[str, list[Matrix]] = {}
    for run in runs:
        if run.outcome.error is None:
            fronts = found.setdefault(run.instance, [])
            fronts.append(objective_points(run.outcome))
            if len(fronts) > _RUNS_AT_ONCE:
                fronts[:] = [non_dominated(np.vstack(fronts))]
    return {instance: non_dominated(np.vstack(fronts)) for instance, fronts in found.items()}


def attainment(fronts: list[Matrix], percentile: int) -> Matrix:
    """Return the corners of a two-objective attainment surface. Percentile 0 is what any one run reaches."""
    sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
    surface = moocore.eaf(np.vstack(fronts), sets, percentiles=[percentile])[:, :2]
    return np.asarray(surface[np.argsort(surface[:, 0])])
