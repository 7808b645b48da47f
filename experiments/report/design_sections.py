"""The report's section about a designed experiment, with its figures."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.analysis.designs import Design, describe_design, designs
from experiments.analysis.results import Results
from experiments.report.page import Page
from experiments.report.style import COLOURS, Palette, figure_label, panels
from experiments.report.tables import stacked
from mmal_core.common.sizes import PerSize

_MAX_PARAMETERS, _MAX_PAIRS, _MAX_TICKS = 16, 15, 12
_RESPONSES = {"mean": "mean deviation (%)", "signal_to_noise": "signal-to-noise (dB)"}


def _ticks(levels: "pd.Series[float] | pd.Index[float]") -> tuple[range, list[str]]:
    step = 1 + (len(levels) - 1) // _MAX_TICKS
    return range(0, len(levels), step), [figure_label(level, 10) for level in list(levels)[::step]]


def _main_effects_plot(design: Design, response: str, colour: str) -> Figure:
    groups = list(design.effects.replace(np.inf, np.nan).groupby("parameter", sort=False))[:_MAX_PARAMETERS]
    figure, axes = panels(len(groups), columns=4, height=2.5)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        panel.plot(range(len(rows)), rows[response], "o-", color=colour)
        panel.set_xticks(*_ticks(rows["level"]))
        panel.set(xlabel=figure_label(name))
        panel.sharey(axes[0])
    axes[0].autoscale()
    figure.supylabel(_RESPONSES[response], fontsize=10)
    return figure


def _interaction_plot(design: Design) -> Figure:
    tables = design.interactions[:_MAX_PAIRS]
    figure, axes = panels(len(tables), height=2.8)
    for panel, table in zip(axes, tables, strict=True):
        for colour, (level, means) in zip(COLOURS, table.items(), strict=False):
            panel.plot(range(len(means)), means, "o-", color=colour, markersize=4, label=" " + figure_label(level, 10))
        panel.set_xticks(*_ticks(table.index))
        panel.set(xlabel=figure_label(table.index.name))
        panel.legend(title=figure_label(table.columns.name, 24), fontsize=8, title_fontsize=8, framealpha=0.6)
    figure.supylabel(_RESPONSES["mean"], fontsize=10)
    return figure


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
    for number, design in enumerate(labelled, 1):
        colour, label = palette.colour(design.algorithm), design.algorithm
        page.figure(f"main-effects-{number}", f"{label}: main effects.", _main_effects_plot(design, "mean", colour))
        figure = _main_effects_plot(design, "signal_to_noise", colour)
        page.figure(f"signal-to-noise-{number}", f"{label}: signal-to-noise ratios.", figure)
        if design.interactions:
            caption = f"{label}: interactions. Lines that are not parallel show one."
            page.figure(f"interactions-{number}", caption, _interaction_plot(design))
