"""Figures of Pareto fronts and of single solutions. On the page, a point leads to its sequence."""

from collections.abc import Iterator, Mapping

import numpy as np

from experiments.analysis.best_solutions import PERCENTILES, BestSolutions, objective_pairs, thinned
from experiments.analysis.results import Results
from experiments.report.charts import INK, Chart, Spec, category, layer, logarithmic, number, panel, tooltip
from experiments.report.style import Palette
from mmal_core.results.pareto import non_dominated

_LINEAR_RANGE = 20  # times the lowest value
_POINT = {"type": "point", "cursor": "pointer"}
_DETAILS = tooltip("contestant", "objectives", "seed")
_MEDIAN = "datum.percentile == 50"
_SURFACE_STYLE = {
    "size": {"condition": {"test": _MEDIAN, "value": 1.8}, "value": 0.6},
    "strokeOpacity": {"condition": {"test": _MEDIAN, "value": 1}, "value": 0.5},
    "detail": {"field": "percentile"},
}


class SolutionPlot:
    """The solutions of these contestants on one instance."""

    def __init__(
        self, results: Results, instance: str, found: Mapping[str, BestSolutions], order: list[str], palette: Palette
    ) -> None:
        self._instance, self._problem, self._best = instance, results.cases[instance], results.fronts.get(instance)
        self._order, self._palette = order, palette
        self._found = {palette.label(name): found[name] for name in reversed(order) if name in found}  # the best on top

    def _rows(self) -> list[Spec]:
        """Return a row for each solution. Its field `solution` is its place among all sequences."""
        rows: list[Spec] = []
        for label, each in self._found.items():
            for point, value, seed in zip(each.points.tolist(), each.values, each.seeds, strict=True):
                parts = (f"{goal} {part:,.10g}" for goal, part in zip(self._problem.goals, point, strict=True))
                place = {f"f{at}": part for at, part in enumerate(point[:3] if self._problem.pareto else [value])}
                row = {"contestant": label, "objectives": ", ".join(parts), "seed": str(seed), "solution": len(rows)}
                rows.append(row | place)
        return rows

    def _surfaces(self, pair: tuple[int, int]) -> Iterator[Spec]:
        """Yield the layers of the attainment surfaces, and of the best front known."""
        x, y = (f"f{at}" for at in pair)
        rows = [
            {"contestant": label, "percentile": share, x: corners[:, 0], y: corners[:, 1]}
            for label, each in self._found.items()
            for share, corners in zip(PERCENTILES, each.surfaces[pair], strict=True)
        ]
        steps, flatten = {"type": "line", "interpolate": "step-after"}, [{"flatten": [x, y]}]
        yield layer(steps, rows, flatten, **self._palette.lines(self._order), **_SURFACE_STYLE)
        if self._best is not None:
            best = thinned(non_dominated(self._best[:, pair]), sum(len(each.points) for each in self._found.values()))
            yield layer({"type": "circle", "color": INK, "size": 8}, [{x: best[:, 0], y: best[:, 1]}], flatten)

    def _axis(self, at: int, may_be_logarithmic: bool) -> Spec:
        values = np.concatenate([[], *(each.points[:, at] for each in self._found.values())])
        name = list(self._problem.goals)[at]
        lowest = np.inf if self._best is None else self._best[:, at].min()
        wide = may_be_logarithmic and 0 < _LINEAR_RANGE * lowest < values.max(initial=0)
        return logarithmic(f"f{at}", name, values) if wide else number(f"f{at}", name)

    def fronts(self, height: int) -> list[Spec]:
        """Return a panel for each pair of the first three objectives."""
        style = self._palette.points(self._order)
        points = layer(_POINT | {"size": height // 8}, self._rows(), tooltip=_DETAILS, **style)
        panels = []
        for pair in objective_pairs(self._problem):
            x, y = self._axis(pair[0], may_be_logarithmic=False), self._axis(pair[1], may_be_logarithmic=True)
            panels.append(panel(*self._surfaces(pair), points, height=height, title=self._instance, x=x, y=y))
        return panels

    def _runs(self) -> Spec:
        first, *others = self._problem.goals
        x = number("f0", "weighted sum" if others else first)
        y = category("contestant", scale={"domain": list(map(self._palette.label, self._order))})
        style = self._palette.points(self._order, legend=False)
        points = layer(_POINT | {"size": 70}, self._rows(), tooltip=_DETAILS, **style)
        return panel(points, height=28 * len(self._order), title=self._instance, x=x, y=y)

    def chart(self) -> Chart:
        """Draw the fronts, or else the runs' values, and give the page their sequences."""
        problem, sequences = self._problem, [row for each in self._found.values() for row in each.sequences.tolist()]
        panels = self.fronts(400 if len(problem.goals) == 2 else 280) if problem.pareto else [self._runs()]
        return Chart(
            panels, extra={"models": [model.name for model in problem.instance.models], "sequences": sequences}
        )


def front_plot(
    results: Results, solutions: Mapping[str, Mapping[str, BestSolutions]], order: list[str], palette: Palette
) -> Chart:
    """Draw the fronts on these instances."""
    plots = (SolutionPlot(results, instance, found, order, palette) for instance, found in solutions.items())
    return Chart([item for plot in plots for item in plot.fronts(200)])
