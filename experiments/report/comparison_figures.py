"""Figures of the comparison."""

import numpy as np
import pandas as pd

from experiments.analysis.decision import Comparison, Decision
from experiments.analysis.phrases import format_number, format_p, pair_p
from experiments.analysis.results import Results
from experiments.analysis.statistics import Tests
from experiments.report.charts import DEVIATION, INK, Chart, Spec, category, deviations, layer, number, panel, tooltip
from experiments.report.style import Palette
from experiments.report.tables import format_cell

MAX_BARS = 6
_LINEAR_RANGE = 10  # times the median


def _standing(comparison: Comparison, name: str) -> str:
    results, deviation = comparison.results, comparison.ranked["deviation"][name]
    mean = "no mean" if pd.isna(deviation) else f"{format_number(deviation)}%"
    words = [mean, "first" if name == comparison.leader else "behind" if comparison.leader_beats(name) else "tie"]
    if failed := comparison.ranked["failed"][name]:
        words.append(f"{failed:,} failed")
    elif name != comparison.leader and not results.tests.obstacle:
        words.append(format_p(pair_p(results, comparison.leader, name)))
    return ", ".join(words)


def _verdict_panel(comparison: Comparison, palette: Palette, contestants: list[str], span: list[float]) -> Spec:
    best = comparison.ranked.drop_duplicates("algorithm").head(MAX_BARS)
    rows = [
        {"contestant": palette.label(name), "deviation": deviation, "name": f"{family}: {palette.label(name)}"}
        | {"standing": _standing(comparison, name)}
        for name, family, deviation in best[["family", "deviation"]].itertuples()
    ]
    x = number("deviation", f"mean {DEVIATION}", scale={"domain": span}, axis={"grid": False})
    above = {"type": "text", "dy": -14}
    return panel(
        layer({"type": "bar", "size": 11}, rows, x=x, **palette.channels(contestants, "stroke", "fill", legend=False)),
        layer(above | {"align": "left", "x": 0}, rows, text={"field": "name"}),
        layer(above | {"align": "right", "x": "width", "limit": 0}, rows, text={"field": "standing"}),
        height=36 * len(rows),
        title=f"At {comparison.name}",
        y=category("contestant", axis=None, scale={"domain": [row["contestant"] for row in rows]}),
    )


def verdict_plot(decision: Decision, palette: Palette) -> Chart:
    """Draw each algorithm's best contestant in each comparison, and whether the first beats it."""
    ranked = pd.concat(each.ranked.drop_duplicates("algorithm").head(MAX_BARS) for each in decision.comparisons)
    span = [min(0, ranked["deviation"].min()), max(0, ranked["deviation"].max()) or 1]
    return Chart([_verdict_panel(each, palette, list(ranked.index), span) for each in decision.comparisons])


def box_plot(results: Results, order: list[str], palette: Palette) -> Chart:
    parts = {"least": 0, "lower": 0.25, "median": 0.5, "upper": 0.75, "most": 1}
    runs = results.all_runs.groupby("contestant")["deviation"]
    table = pd.DataFrame({part: runs.quantile(share) for part, share in parts.items()}).reindex(order)
    rows = [{"contestant": palette.label(name), **{part: table[part][name] for part in parts}} for name in order]
    x = deviations("least", results.distinct_runs["deviation"])
    stroke, fill = (palette.channels(order, channel, legend=False) for channel in ("stroke", "fill"))
    box = {"type": "bar", "size": 16, "fillOpacity": 0.35}
    titles = {"lower": "lower quartile", "upper": "upper quartile"}
    details = tooltip("contestant", **{part: titles.get(part, part) for part in parts})
    layers = (
        layer("rule", x=x, x2={"field": "most"}, **stroke),
        layer(box, x=x | {"field": "lower"}, x2={"field": "upper"}, tooltip=details, **stroke, **fill),
        layer({"type": "tick", "size": 16, "thickness": 2}, x=x | {"field": "median"}, tooltip=details, **stroke),
    )
    y = category("contestant", scale={"domain": list(map(palette.label, order))})
    return Chart([panel(*layers, height=28 * len(order), y=y)], rows=rows)


def bar_plot(tables: dict[str, pd.DataFrame], errors: pd.DataFrame | None, palette: Palette) -> Chart:
    """Draw a panel for each table, with a group of bars for each row. `errors` has half the length of each whisker."""
    panels, order = [], list(dict.fromkeys(name for table in tables.values() for name in table.columns))
    for title, table in tables.items():
        spreads = 0 * table if errors is None else errors.reindex_like(table).fillna(0)
        rows = [
            {"group": str(group), "contestant": palette.label(name), "y": y, "low": y - spread, "high": y + spread}
            for name in table.columns
            for group, y, spread in zip(table.index, table[name], spreads[name], strict=True)
        ]
        y, details = number("y", title, scale={}), tooltip("group", "contestant", y="value")
        layers = [layer("bar", rows, y=y, tooltip=details, **palette.channels(order, "stroke", "fill"))]
        layers += [] if errors is None else [layer("rule", rows, y=y | {"field": "low"}, y2={"field": "high"})]
        axis = {"labelAngle": -60 if len(table) > 4 else 0}
        x = category("group", scale={"domain": list(map(str, table.index))}, axis=axis)
        offset = category("contestant", scale={"domain": list(map(palette.label, table.columns))})
        panels.append(panel(*layers, height=200, x=x, xOffset=offset))
    return Chart(panels, columns=2)


def size_plot(results: Results, sizes: pd.DataFrame, palette: Palette) -> Chart:
    """Draw the mean deviation against each column of `sizes`, which has a row for each instance."""
    order = list(results.full_ranking.index)
    means = results.all_runs.pivot_table("deviation", "instance", "contestant")
    means, panels = means.reindex(index=sizes.index, columns=order), []
    for name, counts in sizes.items():
        groups = means.groupby(counts)
        lines = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        rows = [{"contestant": palette.label(each), "x": x, "y": y} for each in order for x, y in lines[each].items()]
        wide = np.nanmax(lines) > _LINEAR_RANGE * np.nanmedian(lines)
        y = deviations("y", lines) if wide else number("y", DEVIATION)
        details = tooltip("contestant", x="size", y="deviation %")
        layers = (
            layer("line", rows, **palette.lines(order)),
            layer("point", rows, tooltip=details, **palette.points(order)),
        )
        panels.append(panel(*layers, x=number("x", str(name), axis={"tickMinStep": 1}), y=y))
    return Chart(panels)


def instance_map(table: pd.DataFrame) -> Chart:
    """Draw a table of deviations, with a row for each instance and a column for each contestant."""
    rows = [
        {"instance": instance, "contestant": name, "deviation": value}
        for instance, row in table.iterrows()
        for name, value in row.items()
    ]
    colour = deviations("deviation", table, "deviation (%)", guide="legend")
    colour["scale"] |= {"scheme": "cividis", "reverse": True}
    colour["legend"] |= {"direction": "horizontal", "gradientLength": 200}
    x = category("contestant", scale={"domain": list(table.columns)}, axis={"orient": "top", "labelAngle": -45})
    y = category("instance", scale={"domain": list(table.index)})
    cells = layer("rect", rows, color=colour, tooltip=tooltip("instance", "contestant", deviation="deviation %"))
    return Chart([panel(cells, height=16 * len(table), x=x, y=y)])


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


def critical_difference(ranked: pd.DataFrame, tests: Tests, palette: Palette) -> Chart:
    order, ranks = list(ranked.index), ranked["mean_rank"]
    groups = [] if tests.control else groups_without_difference(order, tests)
    margin, top = 0.02 * len(order), 0.35 * len(groups) + 0.7
    rows = [
        {"contestant": palette.label(name), "rank": rank, "left": 1 - 2 * margin, "top": 0, "depth": top + place}
        | {"figures": f"{rank:.2f}" + ("" if pd.isna(seconds) else f" ({format_cell(seconds)} s)")}
        for place, (name, rank, seconds) in enumerate(ranked[["mean_rank", "seconds"]].itertuples())
    ]
    bars = [
        {"rank": ranks.iloc[first] - margin / 2, "end": ranks.iloc[last] + margin / 2, "depth": 0.35 * level}
        for level, (first, last) in enumerate(groups, 1)
    ]
    scale = {"domain": [1 - 2 * margin, len(order) + margin], "nice": False, "zero": False}
    x = number("rank", "mean rank", scale=scale, axis={"orient": "top", "grid": False, "tickMinStep": 1})
    y = number("depth", axis=None, scale={"domain": [0, top + len(order) - 0.5], "reverse": True, "nice": False})
    lines, name = palette.lines(order, legend=False), {"type": "text", "align": "right", "x": -5, "limit": 150}
    layers = (
        layer("rule", x=x, y=y, y2={"field": "top"}, **lines),
        layer("rule", x=x, y=y, x2={"field": "left"}, **lines),
        layer("point", x=x, y=y | {"field": "top"}, tooltip=tooltip("contestant"), **palette.points(order, False)),
        layer(name | {"dy": -6}, y=y, text={"field": "contestant"}),
        layer(name | {"dy": 7, "opacity": 0.75}, y=y, text={"field": "figures"}),
        layer({"type": "rule", "color": INK, "strokeWidth": 4}, bars, x=x, x2={"field": "end"}, y=y),
    )
    return Chart([panel(*layers, height=round(31 * (top + len(order) - 0.5)))], rows=rows)
