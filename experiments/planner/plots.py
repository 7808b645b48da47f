"""A picture of a result: the load on the line, or the front."""

import itertools
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from experiments.planner.listings import sample_front
from experiments.report.fonts import fit_fonts
from experiments.report.static_figures import figure_label, panels, style_axes
from experiments.report.style import COLOURS
from mmal_core.common.files import atomic_write
from mmal_core.problems.problem import Problem
from mmal_core.results.load_profile import LoadProfile, load_profile, models_in_order
from mmal_core.results.result import Result

_MOST_ROWS = 100
_MOST_STRETCHES = 150


def _front_figure(problem: Problem, result: Result) -> Figure:
    pairs = list(itertools.combinations(problem.names[:4], 2))
    figure, axes = panels(len(pairs), width=7 if len(pairs) == 1 else 10, height=4.2)
    for panel, (x, y) in zip(axes, pairs, strict=True):
        points = np.array([(found.objectives[x], found.objectives[y]) for found in result.solutions])
        panel.plot(*points.T, "o", color=COLOURS[0])
        for number in sample_front(result.solutions):
            panel.annotate(str(number + 1), points[number], xytext=(4, 4), textcoords="offset points", fontsize=8)
        panel.set(xlabel=x, ylabel=y)
    figure.suptitle(f"{figure_label(result.instance)}: {len(result.solutions)} solutions, by number")
    return figure


def _bin_edges(size: int) -> NDArray[np.int64]:
    """Return the edges of the bins that are drawn as one, since a unit narrower than a few pixels would vanish."""
    return np.append(np.arange(0, size, 1 + (size - 1) // _MOST_STRETCHES), size)


def _draw_line(panel: Axes, found: LoadProfile, adds_up: bool) -> None:
    edges = _bin_edges(found.amounts.shape[1]) if adds_up else np.arange(found.amounts.shape[1] + 1)
    panel.stairs(np.add.reduceat(found.amounts[0], edges[:-1]), edges + 0.5, fill=True, color=COLOURS[1])
    panel.set(ylabel=found.measure + f", sum of {edges[1]} units" * bool(edges[1] > 1))


def _draw_map(figure: Figure, panel: Axes, side: Axes, found: LoadProfile) -> None:
    """Draw the rows with their sums beside them. Of very many rows, draw those with the most load."""
    sums, edges = found.amounts.sum(axis=1), _bin_edges(found.amounts.shape[1])
    rows = np.sort(np.argsort(-sums, kind="stable")[:_MOST_ROWS])
    peaks = np.maximum.reduceat(found.amounts[rows], edges[:-1], axis=1)
    places = np.arange(len(rows))
    image = panel.pcolormesh(
        edges + 0.5, np.r_[places, len(rows)] - 0.5, peaks, cmap="OrRd", vmin=0, vmax=peaks.max() or 1, rasterized=True
    )
    panel.set_yticks(places, [figure_label(found.rows[row], 30) for row in rows], fontsize=8)
    panel.set(ylabel=f"the {len(rows)} of {len(sums):,} with the most" * (len(rows) < len(sums)))
    panel.grid(False)
    side.barh(places, sums[rows], color=COLOURS[1])
    side.set(xlabel="in all", yticks=[], xlim=(0, 1.05 * sums.max() or 1))
    for axes in (panel, side):
        axes.set_ylim(len(rows) - 0.5, -0.5)
    label = found.measure + f",\nthe most among {edges[1]} units" * bool(edges[1] > 1)
    figure.colorbar(image, ax=side, label=label, fraction=0.12, aspect=40)


def _load_figure(problem: Problem, result: Result) -> Figure:
    (solution,) = result.solutions
    size = len(solution.sequence)
    instance, units = problem.instance, problem.instance.indices(solution.sequence)
    strains = [
        models_in_order(units) if name in problem.user_objectives else load_profile(instance, name, units)
        for name in problem.names
    ]
    heights = [2.4 + 0.13 * min(len(found.rows), _MOST_ROWS) for found in strains]
    figure = Figure(figsize=(12, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(strains), 2, width_ratios=(7, 1), height_ratios=[height - 1 for height in heights])
    for row, (name, found) in enumerate(zip(problem.names, strains, strict=True)):
        panel = style_axes(figure.add_subplot(grid[row, 0]))
        if len(found.rows) == 1:
            _draw_line(panel, found, adds_up=name not in problem.user_objectives)
        else:
            _draw_map(figure, panel, style_axes(figure.add_subplot(grid[row, 1])), found)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        if size <= 70:
            labels = [
                f"{figure_label(model, 12)}  {position:>2}" for position, model in enumerate(solution.sequence, 1)
            ]
            panel.set_xticks(range(1, size + 1), labels, rotation=90, fontsize=8)
        title = f"{figure_label(result.instance)}: {figure_label(name, 60)} {solution.objectives[name]:,.6g}"
        panel.set(xlabel="launch order", xlim=(0.5, size + 0.5), title=title)
    return figure


def write_plot(path: Path, problem: Problem, result: Result) -> None:
    figure = (_front_figure if problem.pareto else _load_figure)(problem, result)
    fit_fonts(figure)
    with (
        atomic_write(path) as temporary,
        warnings.catch_warnings(action="ignore"),
    ):  # one for each letter that no font has
        figure.savefig(temporary, dpi=130)
