"""Annealing along a Pareto front: short walks from archive members, each with weights that suit its start."""

import math

import numpy as np

from mmal_core.compiled.jit import helper, kernel
from mmal_core.search.annealing import Cooling, anneal
from mmal_core.search.rng import below, normal, uniform
from mmal_core.search.run import Run, restart_search, save_best, spent, start_from


@helper
def _draw_weights(run: Run, row: int, scatter: float) -> None:
    """Weight each objective by how close this archive member is to its best value, which follows a convex front."""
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
    """Anneal until the budget is spent. Each walk's heat is `cooling.heat` divided by up to `heat_range`."""
    hottest = cooling.heat
    if not spent(run):
        restart_search(run)
    while not spent(run):
        if run.pareto:
            row = run.archive.rows[below(run.rng, run.archive.count)]
            _draw_weights(run, row, scatter)
            start_from(run, run.archive.sequences[row])
        else:
            save_best(run)
            start_from(run, run.best_sequence)
        cooling.heat = hottest / heat_range ** uniform(run.rng)
        anneal(run, cooling, 1.0)
