"""A picture of a result: the strain on the line, or the front."""

import itertools
import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.report.fonts import fit_fonts
from experiments.report.style import COLOURS, panels, plain
from mmal_core.common.files import replacing
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.results.strain import models_in_order, strain

_MOST_LABELS = 40


def _front(problem: Problem, result: Result) -> Figure:
    pairs = list(itertools.combinations(problem.names[:4], 2))
    figure, axes = panels(len(pairs), width=7 if len(pairs) == 1 else 10, height=4.2)
    for panel, (x, y) in zip(axes, pairs, strict=True):
        points = np.array([(found.objectives[x], found.objectives[y]) for found in result.solutions])
        panel.plot(*points.T, "o", color=COLOURS[0])
        for number in range(0, len(points), 1 + len(points) // 25):
            panel.annotate(str(number + 1), points[number], xytext=(4, 4), textcoords="offset points", fontsize=8)
        panel.set(xlabel=x, ylabel=y)
    figure.suptitle(f"{plain(result.instance)}: {len(result.solutions)} solutions, by number")
    return figure


def _strain(problem: Problem, result: Result) -> Figure:
    (solution,) = result.solutions
    size = len(solution.sequence)
    instance, units = problem.instance, problem.instance.indices(solution.sequence)
    strains = [
        models_in_order(units) if name in problem.own else strain(instance, name, units) for name in problem.names
    ]
    rows = max(len(found.rows) for found in strains)
    figure, axes = panels(len(strains), columns=1, width=11, height=2.4 + 0.13 * min(rows, _MOST_LABELS))
    for panel, name, found in zip(axes, problem.names, strains, strict=True):
        if len(found.rows) == 1:
            panel.stairs(found.amounts[0], np.arange(size + 1) + 0.5, fill=True, color=COLOURS[1])
            panel.set(ylabel=found.measure, xlim=(0.5, size + 0.5))
        else:
            extent = (0.5, size + 0.5, len(found.rows) - 0.5, -0.5)
            top = found.amounts.max() or 1
            image = panel.imshow(found.amounts, "OrRd", vmin=0, vmax=top, aspect="auto", extent=extent)
            step = 1 + (len(found.rows) - 1) // _MOST_LABELS
            panel.set_yticks(range(0, len(found.rows), step), map(plain, found.rows[::step]), fontsize=8)
            panel.grid(False)
            figure.colorbar(image, label=found.measure, pad=0.01)
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        if size <= 70:
            labels = [f"{plain(model, 12)}  {position:>2}" for position, model in enumerate(solution.sequence, 1)]
            panel.set_xticks(range(1, size + 1), labels, rotation=90, fontsize=8)
        panel.set(xlabel="launch order", title=f"{plain(result.instance)}: {name} {solution.objectives[name]:,.6g}")
    return figure


def write_plot(path: Path, problem: Problem, result: Result) -> None:
    figure = (_front if problem.pareto else _strain)(problem, result)
    fit_fonts(figure)
    with replacing(path) as temporary, warnings.catch_warnings(action="ignore"):  # one for each letter that no font has
        figure.savefig(temporary, dpi=130)
