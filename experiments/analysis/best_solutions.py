"""The solutions that a report shows of each contestant on each instance, with their sequences."""

import itertools
from dataclasses import dataclass

import moocore
import numpy as np

from experiments.analysis.fronts import attainment
from experiments.analysis.results import Results
from mmal_core.compiled.struct import Matrix, Sequences
from tuning.ledger.records import RunRecord
from tuning.targets.line_problem import LineProblem, objective_points

_TOTAL_UNITS = 6_000_000  # in all sequences, which then take a few MB
_UNITS_PER_POINT = 40  # the room that a point takes in the page beside its sequence, counted in units
_MIN_POINTS, _MAX_POINTS = 3, 300
PERCENTILES = (0, 50, 100)


@dataclass(frozen=True)
class BestSolutions:
    """These are the front of all a contestant's runs together, or with one objective each run's solution."""

    points: Matrix
    values: list[float | None]  # of the runs that found them, as are the seeds
    seeds: list[int]
    sequences: Sequences
    total: int  # before they were thinned out
    surfaces: dict[tuple[int, int], list[Matrix]]
    """Each pair of the first three objectives has an attainment surface for each of `PERCENTILES`."""


def evenly_spaced(total: int, most: int) -> list[int]:
    """Return up to `most` places among `total`, with the first and the last."""
    return list(map(int, np.linspace(0, total - 1, min(total, most)).round()))


def thinned(points: Matrix, most: int) -> Matrix:
    return points[evenly_spaced(len(points), most)]


def _surfaces(fronts: list[Matrix], most: int) -> list[Matrix]:
    """Return the attainment surfaces. Coarser ones step at the same places, so that they still do not cross."""
    surfaces = [attainment(fronts, percentile) for percentile in PERCENTILES]
    if max(map(len, surfaces)) <= most:
        return surfaces
    steps = thinned(np.unique(np.vstack(surfaces)[:, 0]), most)
    corners = (np.searchsorted(surface[:, 0], steps, "right") - 1 for surface in surfaces)
    return [np.column_stack([steps, surface[at, 1]])[at >= 0] for surface, at in zip(surfaces, corners, strict=True)]


def objective_pairs(problem: LineProblem) -> list[tuple[int, int]]:
    return list(itertools.combinations(range(min(3, len(problem.goals))), 2)) if problem.pareto else []


def _best_solutions(problem: LineProblem, runs: list[RunRecord], most: int) -> BestSolutions:
    fronts = [objective_points(run.outcome) for run in runs]
    points, origins = np.vstack(fronts), [(at, row) for at, front in enumerate(fronts) for row in range(len(front))]
    if problem.pareto:
        order = np.lexsort(points.T[::-1])
        order = order[moocore.is_nondominated(points[order])]
    else:
        order = np.argsort(np.array([runs[at].outcome.value for at, _ in origins]), kind="stable")
    chosen = order[evenly_spaced(len(order), most)]
    found = [origins[place] for place in chosen]
    sequences = {at: problem.sequences(runs[at].outcome) for at in {at for at, _ in found}}
    surfaces = {pair: _surfaces([front[:, pair] for front in fronts], most) for pair in objective_pairs(problem)}
    return BestSolutions(
        points=points[chosen],
        values=[runs[at].outcome.value for at, _ in found],
        seeds=[runs[at].seed for at, _ in found],
        sequences=np.array([sequences[at][row] for at, row in found]),
        total=len(order),
        surfaces=surfaces,
    )


def best_solutions(results: Results) -> dict[str, dict[str, BestSolutions]]:
    """Return the solutions to show, by instance and contestant. A larger campaign gets fewer points for each."""
    found: dict[str, dict[str, BestSolutions]] = {instance: {} for instance in results.instances}
    units = _TOTAL_UNITS // (len(results.problems) * len(results.listed))
    ended = (run for run in results.edition.runs() if run.outcome.error is None and run.instance in found)
    for (instance, name), runs in itertools.groupby(ended, lambda run: (run.instance, results.contestant_of(run))):
        if name in results.listed:
            problem = results.cases[instance]
            most = min(max(units // (problem.instance.size + _UNITS_PER_POINT), _MIN_POINTS), _MAX_POINTS)
            found[instance][name] = _best_solutions(problem, list(runs), most)
    return found
