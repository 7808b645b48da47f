"""Annealing along a front: short walks from archive members, each in the direction that suits its start."""

import math

import numpy as np

from mmal_core.compiled.jit import helper, kernel
from mmal_core.search.annealing import Cooling, anneal
from mmal_core.search.rng import below, normal, uniform
from mmal_core.search.run import Run, secure_best, spent, start_anew, start_from


@helper
def _aim(run: Run, row: int, scatter: float) -> None:
    """Weighs each objective by how close this member is to its best value, which follows a convex front."""
    archive = run.archive
    for objective in range(len(run.values)):
        low, high = np.inf, -np.inf
        for member in archive.rows[: archive.count]:
            low, high = (min(low, archive.points[member, objective]), max(high, archive.points[member, objective]))
        extent = high - low if high > low else abs(low) + archive.rounding_scales[objective]
        distance = archive.points[row, objective] - low + extent * 10.0 ** (-1.0 - 2.0 * uniform(run.rng))
        run.scorer.weights[objective] = math.exp(scatter * normal(run.rng)) / distance


@kernel
def walk_front(run: Run, cooling: Cooling, scatter: float, heat_range: float) -> None:
    """Each walk's heat is drawn from down to `heat_range` times below the cooling's own."""
    hottest = cooling.heat
    if not spent(run):
        start_anew(run)
    while not spent(run):
        if run.pareto:
            row = run.archive.rows[below(run.rng, run.archive.count)]
            _aim(run, row, scatter)
            start_from(run, run.archive.sequences[row])
        else:
            secure_best(run)
            start_from(run, run.best_sequence)
        cooling.heat = hottest / heat_range ** uniform(run.rng)
        anneal(run, cooling, 1.0)
