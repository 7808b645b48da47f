"""Figures of tuning, and of what it changed."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from experiments.report.comparison_figures import DEVIATION
from experiments.report.style import Palette, panels, plain
from mmal_core.common.space import Dimension
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance


def _scatter(panel: Axes, points: list[tuple[float, TrialRecord]], colour: str) -> None:
    sizes = [6 + 3 * min(len(trial.runs), 20) for _, trial in points]
    scores = [trial.score for _, trial in points]
    panel.scatter([x for x, _ in points], scores, sizes, colour, alpha=0.4, linewidths=0, rasterized=len(points) > 2000)
    for x, trial in points:
        if trial.number == 0:
            panel.plot(x, trial.score, "s", markerfacecolor="none", color="#1c2530", markersize=9)
        if trial.status == "winner":
            panel.plot(x, trial.score, "*", color="#1c2530", markersize=11)


def tuning_plot(trials: list[TrialRecord], space: dict[str, Dimension], found: Importance, colour: str) -> Figure:
    """The history, the parameters' importance, and the score against each parameter."""
    figure, (history, weights, *axes) = panels(2 + len(space), columns=4, width=10, height=2.4)
    _scatter(history, [(trial.number, trial) for trial in trials], colour)
    history.set(xlabel="setting, in order of entry")
    if found.shares:
        names = [plain(name, 22) + " (?)" * (name in found.thin) for name in found.shares]
        weights.barh(range(len(names)), list(found.shares.values()), color=colour, tick_label=names)
        weights.set(xlabel="importance", ylim=(len(names) - 0.5, -0.5))
        weights.tick_params(axis="y", labelsize=8)
    else:
        weights.text(0.5, 0.5, "too few data\nto rank the\nparameters", ha="center", va="center")
        weights.set_axis_off()
    for panel, (name, dimension) in zip(axes, space.items(), strict=True):
        held = [t for t in trials if dimension.applies(t.params) and dimension.holds(t.params.get(name))]
        if dimension.choices:
            jitter = np.random.default_rng(0).uniform(-0.2, 0.2, len(held))
            places = [dimension.choices.index(t.params[name]) + shift for t, shift in zip(held, jitter, strict=True)]
            panel.set_xticks(
                range(len(dimension.choices)), [plain(choice, 12) for choice in dimension.choices], fontsize=8
            )
        else:
            places = [trial.params[name] for trial in held]
            if dimension.log and held:
                panel.set_xscale("log")
                panel.xaxis.set_minor_formatter(NullFormatter())
        _scatter(panel, list(zip(places, held, strict=True)), colour)
        panel.set(xlabel=plain(name))
    figure.supylabel("score (lower is better)", fontsize=10)
    return figure


def _step_in_words(parameter: str, value: str) -> str:
    with suppress(ValueError):
        value = value if value.isdigit() else f"{float(value):.3g}"
    return f"{plain(parameter, 24)} → {plain(value, 14)}"


def ablation_plot(steps: pd.DataFrame, palette: Palette) -> Figure:
    """A panel for each algorithm."""
    groups = steps.groupby("algorithm", sort=False)
    figure, axes = panels(groups.ngroups, columns=2, height=1.3 + 0.28 * groups.size().max())
    for panel, (algorithm, rows) in zip(axes, groups, strict=True):
        colour, changes = palette.colour(str(algorithm)), rows.iloc[1:]
        panel.plot(rows["deviation"], rows["step"], "o-", color=colour)
        panel.plot(changes["alone"], changes["step"], "x", color="#1c2530", markersize=5)
        names = map(_step_in_words, changes["parameter"], changes["tuned"])
        panel.set_yticks(rows["step"], [palette.label(f"{algorithm} (default)"), *names])
        panel.set(title=plain(algorithm), xlabel=DEVIATION, ylim=(len(rows) - 0.5, -0.5))
    return figure
