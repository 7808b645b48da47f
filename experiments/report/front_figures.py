"""Figures of Pareto fronts."""

import itertools
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.analysis.fronts import attainment
from experiments.analysis.results import Results
from experiments.report.style import Palette, figure_label, panels
from mmal_core.compiled.struct import Matrix
from mmal_core.results.pareto import non_dominated
from tuning.targets.line_problem import objective_points


def _run_fronts(results: Results, instances: list[str]) -> dict[tuple[str, str], list[Matrix]]:
    fronts: dict[tuple[str, str], list[Matrix]] = {}
    for run in results.edition.runs():
        if run.instance in instances and run.outcome.error is None:
            fronts.setdefault((run.instance, results.contestant_of(run)), []).append(objective_points(run.outcome))
    return fronts


def _draw_surfaces(panel: Axes, fronts: list[Matrix], style: dict[str, Any]) -> None:
    """Draw the best, the worst and the median attainment surface."""
    for percentile in (0, 100):
        panel.step(*attainment(fronts, percentile).T, where="post", color=style["color"], linewidth=0.5, alpha=0.45)
    median = attainment(fronts, 50)
    panel.step(*median.T, where="post", markevery=max(1, len(median) // 5), zorder=3, **style)


def front_plot(results: Results, instances: list[str], order: list[str], palette: Palette) -> Figure:
    """Draw a panel for each instance and each pair of its first three objectives."""
    fronts = _run_fronts(results, instances)
    views = [
        (instance, list(pair))
        for instance in instances
        for pair in itertools.combinations(range(min(3, len(results.cases[instance].goals))), 2)
    ]
    figure, axes = panels(len(views), height=3.0)
    for panel, (instance, pair) in zip(axes, views, strict=True):
        for name in reversed(order):
            if found := [front[:, pair] for front in fronts.get((instance, name), [])]:
                _draw_surfaces(panel, found, palette.line(name))
        if instance in results.fronts:
            best = non_dominated(results.fronts[instance][:, pair])
            panel.plot(*best.T, ".", color="#1c2530", markersize=2.5, zorder=4)
            if 0 < 20 * best[:, 1].min() < best[:, 1].max():
                panel.set_yscale("log")
        goals = list(results.cases[instance].goals)
        panel.set(title=figure_label(instance), xlabel=goals[pair[0]], ylabel=goals[pair[1]])
    palette.legend(figure, order)
    return figure
