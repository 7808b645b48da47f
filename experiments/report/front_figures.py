"""Figures of Pareto fronts and of single solutions. On the page, a point leads to its sequence."""

from collections.abc import Mapping

import numpy as np

from experiments.analysis.best_solutions import PERCENTILES, BestSolutions, objective_pairs, thinned
from experiments.analysis.results import Results
from experiments.report.charts import INK, Chart, Spec, category, layer, logarithmic, number, panel, tooltip
from experiments.report.style import Palette
from mmal_core.results.pareto import non_dominated

_LINEAR_RANGE = 20  # times the lowest value
_POINT = {"type": "point", "cursor": "pointer"}
_DETAILS = tooltip("contestant", "objectives", "seed")


def _point_rows(results: Results, instance: str, found: Mapping[str, BestSolutions], palette: Palette) -> list[Spec]:
    """Return a row for each solution. Its field `solution` is its place among all sequences."""
    goals, rows = results.cases[instance].goals, list[Spec]()
    for name, each in found.items():
        for point, value, seed in zip(each.points.tolist(), each.values, each.seeds, strict=True):
            objectives = ", ".join(f"{goal} {part:,.10g}" for goal, part in zip(goals, point, strict=True))
            row = {
                "contestant": palette.label(name),
                "objectives": objectives,
                "seed": str(seed),
                "solution": len(rows),
            }
            place = {f"f{at}": part for at, part in enumerate(point[:3])} if results.pareto else {"value": value}
            rows.append(row | place)
    return rows


def _front_layers(
    results: Results, instance: str, pair: tuple[int, int], found: Mapping[str, BestSolutions], palette: Palette
) -> list[Spec]:
    """Return the layers of the attainment surfaces and the best front."""
    x, y = (f"f{at}" for at in pair)
    surfaces = [
        {"contestant": palette.label(name), "percentile": share, x: corners[:, 0], y: corners[:, 1]}
        for name, each in found.items()
        for share, corners in zip(PERCENTILES, each.surfaces[pair], strict=True)
    ]
    median = "datum.percentile == 50"
    style = palette.lines(list(found)[::-1]) | {
        "strokeWidth": {"condition": {"test": median, "value": 1.8}, "value": 0.6},
        "strokeOpacity": {"condition": {"test": median, "value": 1}, "value": 0.5},
        "detail": {"field": "percentile"},
    }
    layers = [layer({"type": "line", "interpolate": "step-after"}, surfaces, [{"flatten": [x, y]}], **style)]
    if instance in results.fronts:
        most = sum(len(each.points) for each in found.values())
        best = thinned(non_dominated(results.fronts[instance][:, pair]), most)
        dots = {"type": "circle", "color": INK, "size": 8}
        layers.append(layer(dots, [{x: best[:, 0], y: best[:, 1]}], [{"flatten": [x, y]}]))
    return layers


def _objective_axis(name: str, at: int, found: Mapping[str, BestSolutions], may_be_log: bool) -> Spec:
    values = np.concatenate([[], *(each.points[:, at] for each in found.values())])
    wide = may_be_log and len(values) and 0 < _LINEAR_RANGE * values.min() < values.max()
    return logarithmic(f"f{at}", name, values) if wide else number(f"f{at}", name)


def _panels(
    results: Results, instance: str, found: Mapping[str, BestSolutions], palette: Palette, height: int
) -> list[Spec]:
    problem, order = results.cases[instance], list(found)[::-1]
    rows, goals = _point_rows(results, instance, found, palette), list(problem.goals)
    if not results.pareto:
        x = number("value", goals[0] if len(goals) == 1 else "weighted sum")
        y = category("contestant", scale={"domain": list(map(palette.label, order))})
        points = layer(_POINT | {"size": 70}, rows, tooltip=_DETAILS, **palette.points(order, legend=False))
        return [panel(points, height=28 * max(1, len(order)), title=instance, x=x, y=y)]
    return [
        panel(
            *_front_layers(results, instance, pair, found, palette),
            layer(_POINT | {"size": height // 8}, rows, tooltip=_DETAILS, **palette.points(order)),
            height=height,
            title=instance,
            x=_objective_axis(goals[pair[0]], pair[0], found, may_be_log=False),
            y=_objective_axis(goals[pair[1]], pair[1], found, may_be_log=True),
        )
        for pair in objective_pairs(problem)
    ]


def _best_on_top(found: Mapping[str, BestSolutions], order: list[str]) -> dict[str, BestSolutions]:
    return {name: found[name] for name in reversed(order) if name in found}


def solution_plot(
    results: Results, instance: str, found: Mapping[str, BestSolutions], order: list[str], palette: Palette
) -> Chart:
    """Draw one instance's fronts, or its runs' values, and give the page their sequences."""
    found, problem = _best_on_top(found, order), results.cases[instance]
    sequences = [sequence for each in found.values() for sequence in each.sequences]
    extra = {"models": [model.name for model in problem.instance.models], "sequences": sequences}
    return Chart(_panels(results, instance, found, palette, 400 if len(problem.goals) == 2 else 280), extra=extra)


def front_plot(
    results: Results, solutions: Mapping[str, Mapping[str, BestSolutions]], order: list[str], palette: Palette
) -> Chart:
    """Draw a panel for each of these instances, and each pair of its first three objectives."""
    parts = (_panels(results, name, _best_on_top(found, order), palette, 200) for name, found in solutions.items())
    return Chart([item for part in parts for item in part])
