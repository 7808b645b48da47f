"""One algorithm's tuning in one figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from experiments.analysis.trials import importances
from experiments.report.style import panels, plain
from mmal_core.common.space import Dimension
from tuning.ledger.records import TrialRecord


def _scatter(panel: Axes, points: list[tuple[float, TrialRecord]], colour: str) -> None:
    sizes = [6 + 3 * min(len(trial.runs), 20) for _, trial in points]
    scores = [trial.score for _, trial in points]
    panel.scatter([x for x, _ in points], scores, sizes, colour, alpha=0.4, linewidths=0, rasterized=len(points) > 2000)
    for x, trial in points:
        if trial.number == 0:
            panel.plot(x, trial.score, "s", markerfacecolor="none", color="#1c2530", markersize=9)
        if trial.status == "winner":
            panel.plot(x, trial.score, "*", color="#1c2530", markersize=11)


def tuning_plot(trials: list[TrialRecord], space: dict[str, Dimension], colour: str) -> Figure:
    """The history, the parameters' importance, and the score against each parameter."""
    figure, (history, weights, *axes) = panels(2 + len(space), columns=4, width=10, height=2.4)
    _scatter(history, [(trial.number, trial) for trial in trials], colour)
    history.set(xlabel="setting, in order of entry")
    if shares := importances(trials, space):
        weights.barh([plain(name, 22) for name in shares][::-1], list(shares.values())[::-1], color=colour)
        weights.set(xlabel="importance")
        weights.tick_params(axis="y", labelsize=8)
    else:
        weights.text(0.5, 0.5, "too few different\nresults to rank\nthe parameters", ha="center", va="center")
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
