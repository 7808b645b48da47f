"""Figures of Pareto fronts."""

import itertools

import moocore
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.analysis.results import Results
from experiments.report.style import Palette, panels, plain
from mmal_core.compiled.struct import Matrix
from tuning.targets.line_problem import points_of

_MOST_SEEDS = 30


def _fronts(results: Results, instances: list[str]) -> dict[tuple[str, str], list[Matrix]]:
    names = {pair: name for name, pair in results.contestants.items()}
    fronts: dict[tuple[str, str], list[Matrix]] = {}
    for run in results.edition.runs():
        if run.instance in instances and run.outcome.error is None:
            kept = fronts.setdefault((run.instance, names[run.algorithm, run.setting]), [])
            if len(kept) < _MOST_SEEDS:
                kept.append(points_of(run.outcome))
    return fronts


def attainment(fronts: list[Matrix], percentile: int) -> Matrix:
    """The corners of the region that this share of the runs reaches, in two objectives."""
    sets = np.repeat(np.arange(1, len(fronts) + 1), [len(front) for front in fronts])
    surface = moocore.eaf(np.vstack(fronts), sets, percentiles=[percentile])[:, :2]
    return np.asarray(surface[np.argsort(surface[:, 0])])


def _band(panel: Axes, fronts: list[Matrix], colour: str) -> None:
    best, worst = attainment(fronts, 0), attainment(fronts, 100)
    steps = np.union1d(best[:, 0], worst[:, 0])
    low, high = (edge[(np.searchsorted(edge[:, 0], steps, "right") - 1).clip(0), 1] for edge in (best, worst))
    panel.fill_between(steps, low, high, step="post", color=colour, alpha=0.15, linewidth=0)


def front_plot(results: Results, instances: list[str], order: list[str], palette: Palette) -> Figure:
    """A panel for each instance and each two of its first three objectives."""
    fronts = _fronts(results, instances)
    views = [
        (instance, list(pair))
        for instance in instances
        for pair in itertools.combinations(range(min(3, len(results.problems[instance].goals))), 2)
    ]
    figure, axes = panels(len(views), height=3.0)
    for panel, (instance, pair) in zip(axes, views, strict=True):
        for name in reversed(order):
            if found := [front[:, pair] for front in fronts.get((instance, name), [])]:
                median, style = attainment(found, 50), palette.line(name)
                panel.step(*median.T, where="post", markevery=max(1, len(median) // 5), **style)
                _band(panel, found, style["color"])
        if instance in results.fronts:
            best = results.fronts[instance][:, pair]
            panel.plot(*best.T, ".", color="#1c2530", markersize=2.5)
            if 0 < 20 * best[:, 1].min() < best[:, 1].max():
                panel.set_yscale("log")
        goals = list(results.problems[instance].goals)
        panel.set(title=plain(instance), xlabel=goals[pair[0]], ylabel=goals[pair[1]])
    palette.legend(figure, order)
    return figure
