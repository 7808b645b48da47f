"""The report's section about a designed experiment, with its figures."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.designs import Design, describe_design, designs
from experiments.analysis.results import Results
from experiments.report.charts import Chart, Spec, category, layer, number, panel, tooltip
from experiments.report.page import Page
from experiments.report.style import COLOURS, Palette
from experiments.report.tables import stacked
from mmal_core.common.sizes import PerSize

_MAX_PARAMETERS, _MAX_PAIRS = 16, 15
_LEVEL_AXIS = {"labelAngle": 0, "labelLimit": 70, "labelOverlap": "greedy"}
_RESPONSES = {"mean": "mean deviation (%)", "signal_to_noise": "signal-to-noise (dB)"}


def _levels(title: object, levels: Iterable[object]) -> Spec:
    return category("level", str(title), scale={"domain": list(map(str, levels))}, axis=_LEVEL_AXIS)


def _main_effects_plot(design: Design, response: str, colour: str) -> Chart:
    effects, panels = design.effects.replace(np.inf, np.nan), []
    y = number("y", _RESPONSES[response])
    if effects[response].notna().any():
        y["scale"] |= {"domain": [effects[response].min(), effects[response].max()]}
    for name, part in list(effects.groupby("parameter", sort=False))[:_MAX_PARAMETERS]:
        rows = [{"level": str(level), "y": value} for level, value in zip(part["level"], part[response], strict=True)]
        dots = {"type": "circle", "color": colour, "size": 50}
        line = layer({"type": "line", "color": colour}, rows), layer(dots, rows, tooltip=tooltip("level", y=response))
        panels.append(panel(*line, height=160, x=_levels(name, part["level"]), y=y))
    return Chart(panels, columns=4)


def _interaction_plot(design: Design) -> Chart:
    panels = []
    for table in design.interactions[:_MAX_PAIRS]:
        shown = table.iloc[:, : len(COLOURS)]
        rows = [{"level": str(at), "line": str(line), "y": y} for line in shown for at, y in shown[line].items()]
        scale = {"domain": list(map(str, shown.columns)), "range": COLOURS}
        colour = category("line", str(table.columns.name), scale=scale, legend={"columns": 3, "labelLimit": 60})
        lines = layer({"type": "line", "point": True}, rows, color=colour, tooltip=tooltip("level", "line", y="mean"))
        x, y = _levels(table.index.name, table.index), number("y", _RESPONSES["mean"])
        panels.append(panel(lines, height=180, x=x, y=y))
    return Chart(panels)


def _joined(found: list[Design], part: Callable[[Design], pd.DataFrame]) -> pd.DataFrame:
    return stacked({design.algorithm: part(design) for design in found}, "algorithm")


def _printed(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda header: header.replace("_", " "))


def _with_size_labels(design: Design, per: Mapping[str, PerSize]) -> Design:
    """Add its size to the name of each parameter whose levels are factors."""
    labels: dict[Any, str] = {name: f"{name} / {item.per}" for name, item in per.items()}
    pairs = [table.rename_axis(index=labels, columns=labels) for table in design.interactions]
    return replace(design, effects=design.effects.replace({"parameter": labels}), interactions=pairs)


def add_designs(page: Page, results: Results, palette: Palette) -> None:
    if not (found := designs(results)):
        return
    page.section("Experimental design")
    for design in found:
        page.text(describe_design(design))
    caption = (
        "Each level's mean deviation (%) from the best of tuning on the instance, and its signal-to-noise ratio, "
        "which is better high. The ratio is infinite if a setting was best in all its runs."
    )
    labelled = [_with_size_labels(design, results.campaign.algorithms[design.algorithm].per) for design in found]
    effects, shown = (_joined(each, lambda design: design.effects) for each in (found, labelled))
    page.table("effects", caption, effects, _printed(shown))
    caption = (
        "Analysis of variance of the runs' deviations, with the instance as a block. It has the interactions that the "
        "design separates from all other effects."
    )
    variance = _joined(found, lambda design: design.anova)
    page.table("anova", caption, variance, _printed(variance))
    caption = (
        "The predicted best settings, and what their runs gave on the design's instances and seeds. The interval is "
        "across instances, and the place among all settings that ran."
    )
    page.table("confirmation", caption, _joined(found, lambda design: design.confirmation))
    for place, design in enumerate(labelled, 1):
        colour, label = palette.colour(design.algorithm), design.algorithm
        page.figure(f"main-effects-{place}", f"{label}: main effects.", _main_effects_plot(design, "mean", colour))
        figure = _main_effects_plot(design, "signal_to_noise", colour)
        page.figure(f"signal-to-noise-{place}", f"{label}: signal-to-noise ratios.", figure)
        if design.interactions:
            caption = f"{label}: interactions. Lines that are not parallel show one."
            page.figure(f"interactions-{place}", caption, _interaction_plot(design))
