"""The Pareto metrics of a campaign's runs."""

import json

import numpy as np

from mmal_core.compiled.struct import Matrix
from mmal_core.pareto import non_dominated, shape_metrics
from tuning.ledger import Ledger, RunRecord


def points_of(run: RunRecord) -> Matrix:
    return np.array(json.loads(run.outcome.objectives))


def best_fronts(ledger: Ledger) -> dict[str, Matrix]:
    """For each test instance, what no run of the comparison dominates."""
    fronts: dict[str, Matrix] = {}
    for run in ledger.runs(after=0):
        if run.case.pareto and run.outcome.error is None:
            points = points_of(run)
            fronts[run.instance] = non_dominated(np.vstack([fronts.get(run.instance, points), points]))
    return fronts


def pareto_metrics(run: RunRecord, fronts: dict[str, Matrix]) -> dict[str, float]:
    """IGD+ is left out until the best front is known."""
    frame, value = run.case.frame, run.outcome.value
    if frame is None or value is None:
        return {}
    points = points_of(run)
    distance = {"igd_plus": frame.igd_plus(points, fronts[run.instance])} if run.instance in fronts else {}
    return {"hypervolume": value} | distance | shape_metrics(points, frame)
