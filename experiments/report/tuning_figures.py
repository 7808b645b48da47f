"""Figures of tuning, and of what it changed."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from experiments.report.comparison_figures import DEVIATION
from experiments.report.style import Palette, figure_label, panels
from mmal_core.common.space import Space
from mmal_core.common.values import quote_if_ambiguous
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance

MAX_PANELS, _MAX_BARS = 30, 12


def _scatter(panel: Axes, points: list[tuple[float, TrialRecord]], colour: str, has_default: bool) -> None:
    sizes = [6 + 3 * min(len(trial.runs), 20) for _, trial in points]
    scores = [trial.score for _, trial in points]
    panel.scatter([x for x, _ in points], scores, sizes, colour, alpha=0.4, linewidths=0, rasterized=len(points) > 2000)
    for x, trial in points:
        if has_default and trial.number == 0:
            panel.plot(x, trial.score, "s", markerfacecolor="none", color="#1c2530", markersize=9)
        if trial.is_best:
            panel.plot(x, trial.score, "*", color="#1c2530", markersize=11)


def _most_important_parameters(space: Space, found: Importance) -> list[str]:
    # A program may have hundreds of parameters, and some with only one value.
    varied = [name for name in found.shares or space if len(space[name].choices) != 1]
    return [name for name in space if name in varied[:MAX_PANELS]]


def tuning_plot(trials: list[TrialRecord], space: Space, found: Importance, colour: str, has_default: bool) -> Figure:
    """Draw the history of a tuning, the parameters' importance, and the score against each parameter."""
    shown = {name: space[name] for name in _most_important_parameters(space, found)}
    figure, (history, weights, *axes) = panels(2 + len(shown), columns=4, width=10, height=2.4)
    _scatter(history, [(trial.number, trial) for trial in trials], colour, has_default)
    history.set(xlabel="setting, in order of entry")
    if found.shares:
        leading = dict(list(found.shares.items())[:_MAX_BARS])
        names = [
            f"{figure_label(name, 22)} (?)" if name in found.undersampled else figure_label(name, 22)
            for name in leading
        ]
        weights.barh(range(len(names)), list(leading.values()), color=colour, tick_label=names)
        weights.set(xlabel="importance", ylim=(len(names) - 0.5, -0.5))
        weights.tick_params(axis="y", labelsize=8)
    else:
        weights.text(0.5, 0.5, "too few data\nto rank the\nparameters", ha="center", va="center")
        weights.set_axis_off()
    points = [space.active(trial.params) for trial in trials]
    for panel, (name, dimension) in zip(axes, shown.items(), strict=True):
        in_range = [
            trial
            for trial, point in zip(trials, points, strict=True)
            if name in point and (there := space.at(name, point)) and there.holds(point[name])
        ]
        if dimension.choices:
            jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(in_range))
            positions = [dimension.position(t.params[name]) + shift for t, shift in zip(in_range, jitter, strict=True)]
            labels = [figure_label(quote_if_ambiguous(choice, dimension.choices), 12) for choice in dimension.choices]
            panel.set_xticks(range(len(labels)), labels, fontsize=8)
        else:
            positions = [trial.params[name] for trial in in_range]
            if dimension.log and in_range:
                panel.set_xscale("log")
                panel.xaxis.set_minor_formatter(NullFormatter())
        _scatter(panel, list(zip(positions, in_range, strict=True)), colour, has_default)
        panel.set(xlabel=figure_label(name))
    figure.supylabel("score (lower is better)", fontsize=10)
    return figure


def _step_label(parameter: str, value: str) -> str:
    with suppress(ValueError):
        value = value if value.isdigit() else f"{float(value):.3g}"
    return f"{figure_label(parameter, 24)} → {figure_label(value, 14)}"


def ablation_plot(steps: pd.DataFrame, palette: Palette) -> Figure:
    groups = steps.groupby("algorithm", sort=False)
    figure, axes = panels(groups.ngroups, columns=2, height=1.3 + 0.28 * groups.size().max())
    for panel, (algorithm, rows) in zip(axes, groups, strict=True):
        colour, changes = palette.colour(str(algorithm)), rows.iloc[1:]
        panel.plot(rows["deviation"], rows["step"], "o-", color=colour)
        panel.plot(changes["alone"], changes["step"], "x", color="#1c2530", markersize=5)
        names = map(_step_label, changes["parameter"], changes["tuned"])
        panel.set_yticks(rows["step"], [palette.label(f"{algorithm} (default)"), *names])
        panel.set(title=figure_label(algorithm), xlabel=DEVIATION, ylim=(len(rows) - 0.5, -0.5))
    return figure
