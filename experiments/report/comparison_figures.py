"""Figures of the comparison."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import SymLogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from experiments.analysis.results import Results
from experiments.analysis.statistics import Tests
from experiments.report.style import Palette, figure_label, panels
from experiments.report.tables import format_cell
from mmal_core.compiled.struct import Floats

DEVIATION = "deviation from the best known (%)"
_LINEAR_RANGE = 10  # times the median
_PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:,.10g}")


def _linear_threshold(values: Floats) -> float:
    """Return the value at which a scale of deviations turns from linear to logarithmic."""
    positive = values[np.isfinite(values) & (values > 0)]
    if not len(positive):
        return 1.0
    return float(10 ** np.floor(np.log10(max(np.quantile(positive, 0.05), positive.max() / 1e4))))


def _set_deviation_axis(panel: Axes, axis: str, values: Floats) -> None:
    threshold = _linear_threshold(values)
    getattr(panel, f"set_{axis}scale")("symlog", linthresh=threshold, linscale=0.5)
    getattr(panel, f"set_{axis}lim")(-0.2 * threshold, 1.3 * max(threshold, np.nanmax(values, initial=0)))
    getattr(panel, f"{axis}axis").set_major_formatter(FuncFormatter(_PLAIN_NUMBERS.func))


def box_plot(results: Results, order: list[str], palette: Palette) -> Figure:
    figure, (panel,) = panels(height=0.9 + 0.3 * len(order))
    for place, name in enumerate(order):
        values = results.all_runs.loc[results.all_runs["contestant"] == name, "deviation"].dropna()
        style = palette.line(name)
        edge = {"color": style["color"]}
        panel.boxplot(
            [values], positions=[place], orientation="horizontal", widths=0.6, patch_artist=True, whis=(0, 100),
            boxprops={"edgecolor": style["color"], "facecolor": (style["markerfacecolor"], 0.35)},
            medianprops=edge | {"linewidth": 2.5}, whiskerprops=edge, capprops=edge,
        )  # fmt: skip
    _set_deviation_axis(panel, "x", results.distinct_runs["deviation"].to_numpy())
    panel.set_yticks(range(len(order)), map(palette.label, order))
    panel.set(ylim=(len(order) - 0.5, -0.5), xlabel=DEVIATION)
    return figure


def convergence_plot(
    results: Results, curves: pd.DataFrame, order: list[str], palette: Palette, instances: list[str] | None = None
) -> Figure:
    """Draw the curves of `convergence`: their mean over all instances, or a panel for each of `instances`."""
    figure, axes = panels(len(instances or [""]), height=3.0 if instances else 4.2)
    against = str(curves.columns.name)
    for panel, title in zip(axes, instances or [""], strict=True):
        chosen = [title] if instances else results.instances
        part = curves[curves.index.get_level_values("instance").isin(chosen)].groupby("contestant").mean()
        ends = results.runs[results.runs["instance"].isin(chosen)].groupby("contestant")[against].max()
        for number, name in enumerate(order):
            if name in part.index:
                line, style = part.loc[name], palette.line(name)
                last = min(int(part.columns.searchsorted(ends[name])), len(line) - 1)
                panel.plot(line.iloc[: last + 1], markevery=[*range(number % 9, last, 9), last], **style)
                panel.plot(line.iloc[last:], color=style["color"], linestyle=style["linestyle"], alpha=0.25)
        panel.set_xscale("log")
        _set_deviation_axis(panel, "y", part.to_numpy())
        panel.set(xlabel=against, title=figure_label(title))
    figure.supylabel(DEVIATION, fontsize=10)
    palette.legend(figure, order)
    return figure


def size_plot(results: Results, sizes: pd.DataFrame, palette: Palette) -> Figure:
    """Draw the mean deviation against each column of `sizes`, which has a row for each instance."""
    order = list(results.full_ranking.index)
    means = results.all_runs.pivot_table("deviation", "instance", "contestant").reindex(
        index=sizes.index, columns=order
    )
    figure, axes = panels(sizes.shape[1], height=3.4)
    for panel, (name, counts) in zip(axes, sizes.items(), strict=True):
        groups = means.groupby(counts)
        lines = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        for contestant in order:
            panel.plot(lines[contestant], **palette.line(contestant))
        if np.nanmax(lines) > _LINEAR_RANGE * np.nanmedian(lines):
            _set_deviation_axis(panel, "y", lines.to_numpy())
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        panel.set(xlabel=str(name))
    figure.supylabel(DEVIATION, fontsize=10)
    palette.legend(figure, order)
    return figure


def instance_map(table: pd.DataFrame) -> Figure:
    figure, (panel,) = panels(width=min(9.5, 4 + 0.6 * table.shape[1]), height=2 + 0.17 * min(max(len(table), 8), 120))
    threshold = _linear_threshold(table.to_numpy())
    scale = SymLogNorm(threshold, 0.5, vmin=0, vmax=max(threshold, np.nanmax(table.to_numpy(), initial=0)))
    image = panel.imshow(table, cmap="cividis_r", norm=scale, aspect="auto", interpolation="nearest")
    step = 1 + (len(table) - 1) // 120
    panel.set_yticks(range(0, len(table), step), map(figure_label, table.index[::step]), fontsize=8)
    panel.set_xticks(range(table.shape[1]), map(figure_label, table.columns), rotation=45, ha="left")
    panel.xaxis.tick_top()
    panel.grid(False)
    shrink = min(1.0, 20 / len(table))
    figure.colorbar(image, label="deviation (%)", format=_PLAIN_NUMBERS, shrink=shrink, anchor=(0, 1))
    return figure


def groups_without_difference(order: list[str], tests: Tests) -> list[tuple[int, int]]:
    """Return the longest stretches of the ranking in which no two contestants differ significantly."""
    groups: list[tuple[int, int]] = []
    for first in range(len(order)):
        last = first
        for candidate in order[first + 1 :]:
            if any(tests.differ(name, candidate) for name in order[first : last + 1]):
                break
            last += 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups


def critical_difference(ranked: pd.DataFrame, tests: Tests, palette: Palette) -> Figure:
    order, count, ranks = list(ranked.index), len(ranked), ranked["mean_rank"]
    groups, half = [] if tests.control else groups_without_difference(order, tests), (count + 1) // 2
    top, margin = 0.5 * len(groups) + 0.9, 0.04 * count
    figure, (panel,) = panels(height=0.9 + 0.24 * (top + half))
    for place, name in enumerate(order):
        left = place < half
        depth = top + (place if left else count - 1 - place)
        end = 1 - margin if left else count + margin
        rank = ranks[name]
        panel.plot([rank, rank, end], [0, depth, depth], markevery=[0], clip_on=False, **palette.line(name))
        seconds = "" if pd.isna(time := ranked["seconds"][name]) else f"  ({format_cell(time)} s)"
        words = f" {palette.label(name)}  {rank:.2f}{seconds} "
        panel.text(end, depth, words, ha="right" if left else "left", va="center", fontsize=9)
    for level, (first, last) in enumerate(groups, 1):
        ends = ranks.iloc[first] - margin / 4, ranks.iloc[last] + margin / 4
        panel.plot(ends, [0.5 * level] * 2, color="#1c2530", linewidth=4, solid_capstyle="butt")
    panel.set(xlim=(1 - margin, count + margin), ylim=(top + half - 0.5, 0), yticks=[], xlabel="mean rank")
    panel.xaxis.set(ticks_position="top", label_position="top", major_locator=MaxNLocator(12, integer=True))
    panel.spines[["left", "bottom"]].set_visible(False)
    panel.spines["top"].set_visible(True)
    panel.grid(False)
    return figure
