"""Figures of the runs' progress: their convergence, and the share of the targets that they have reached."""

from functools import cached_property

import numpy as np
import pandas as pd

from experiments.analysis.convergence import Axis, convergence_and_targets
from experiments.analysis.results import Results
from experiments.report.charts import Spec, deviations, layer, logarithmic, number, panel, tooltip, where
from experiments.report.style import Palette
from mmal_core.compiled.struct import Floats, Matrix

ALL = "all instances"
_MARKER_STEP = 9


def _rounded(values: Floats) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]


class ConvergencePanels:
    """The panels of these contestants' progress against one kind of effort, on one instance or on all."""

    def __init__(self, results: Results, against: Axis, order: list[str], palette: Palette) -> None:
        self._against, self._order, self._palette = against, order, palette
        means, shares = convergence_and_targets(results, against)
        self.instances = list(dict.fromkeys(means.index.get_level_values("instance")))
        """On these instances some run has ended."""
        self._places = {name: place for place, name in enumerate(self.instances)}
        self._efforts = means.columns.to_numpy(float)
        index = pd.MultiIndex.from_product([self.instances, order])
        ends = results.runs.groupby(["instance", "contestant"])[against].max().astype(float)
        self._ends = ends.reindex(index).to_numpy().reshape(-1, len(order))
        self._means, self._shares = (
            table.swaplevel().reindex(index).to_numpy().reshape(*self._ends.shape, -1) for table in (means, shares)
        )

    @cached_property
    def _x(self) -> tuple[list[float], Spec]:
        efforts = self._efforts.tolist() if self._against == "evaluations" else _rounded(self._efforts)
        return efforts, logarithmic("x", self._against, efforts)

    def _chosen(self, instance: str | None) -> slice:
        return slice(None) if instance is None else slice(self._places[instance], self._places[instance] + 1)

    def _panel(self, lines: Matrix, instance: str | None, y: Spec, measure: str) -> Spec:
        (efforts, x), palette, order = self._x, self._palette, self._order
        ends = np.searchsorted(self._efforts, self._ends[self._chosen(instance)].max(axis=0)).clip(max=len(efforts) - 1)
        rows = [
            {"contestant": palette.label(name), "x": efforts, "y": _rounded(line), "end": efforts[end], "shift": shift}
            for shift, (name, line, end) in enumerate(zip(order, lines, ends, strict=True))
        ]
        marked = f"datum.x == datum.end || datum.x < datum.end && (datum.place + datum.shift) % {_MARKER_STEP} == 0"
        opacity, details = {"condition": {"test": marked, "value": 1}, "value": 0}, {"x": self._against, "y": measure}
        layers = (
            layer("line", None, where("datum.x <= datum.end"), **palette.lines(order)),
            layer({"type": "line", "strokeOpacity": 0.25}, None, where("datum.x >= datum.end"), **palette.lines(order)),
            layer(
                "point",
                fillOpacity=opacity,
                strokeOpacity=opacity,
                tooltip=tooltip("contestant", **details),
                **palette.points(order),
            ),
        )
        places = {"window": [{"op": "row_number", "as": "place"}], "groupby": ["contestant"]}
        data = {"data": {"values": rows}, "transform": [{"flatten": ["x", "y"]}, places]}
        return panel(*layers, height=250, title=ALL if instance is None else instance, x=x, y=y) | data

    def convergence(self, instance: str | None = None) -> Spec:
        lines = self._means[self._chosen(instance)].mean(axis=0)
        return self._panel(lines, instance, deviations("y", lines), "deviation %")

    def targets(self, instance: str | None = None) -> Spec:
        y = number("y", "targets reached (%)", scale={"domain": [0, 100]})
        return self._panel(self._shares[self._chosen(instance)].mean(axis=0), instance, y, "targets reached %")
