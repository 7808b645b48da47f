"""What a grid or an orthogonal array shows: the levels' effects, their significance, and the best setting."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from experiments.analysis.anova import anova
from experiments.analysis.phrases import format_number
from experiments.analysis.provisional import unfinished_tunings
from experiments.analysis.results import Results
from experiments.analysis.statistics import half_width
from mmal_core.common.digests import digest
from mmal_core.common.space import Setting, Space
from mmal_core.common.values import format_value, is_number
from mmal_core.compiled.struct import Matrix
from tuning.search.effects import LevelEffect, deviation_table, level_effects, predicted_points, rows_by_level
from tuning.search.orthogonal_arrays import orthogonal_array
from tuning.search.spaces import grid
from tuning.search.spec import is_design

_CONFIRMATION_COLUMNS = ["chosen by", "setting", "predicted %", "observed %", "± 95%", "place", "tuned"]


@dataclass(frozen=True)
class Design:
    algorithm: str
    name: str  # such as L9(3^4)
    settings: int
    runs_each: int
    effects: pd.DataFrame
    anova: pd.DataFrame
    interactions: list[pd.DataFrame]
    """Each has the mean deviations, with a row for each level of one parameter and a column for each of another."""
    confirmation: pd.DataFrame
    tried: int  # the settings with the default, the starts and the confirmations


def _level(value: object, name: str, space: Space) -> object:
    return value if is_number(value) else format_value(value, space[name].choices)


def _level_codes(points: list[Setting], space: Space) -> dict[str, np.ndarray]:
    """Number each parameter's levels. Where it is inactive, it has a level of its own."""
    codes = {name: np.full(len(points), -1) for name in space}
    for name in space:
        for level, rows in enumerate(rows_by_level(points, name, space)):
            codes[name][rows] = level
    return {name: np.unique(found, return_inverse=True)[1] for name, found in codes.items()}


def _interaction(points: list[Setting], deviations: Matrix, pair: tuple[str, ...], space: Space) -> pd.DataFrame:
    one, other = (
        {_level(points[rows[0]][name], name, space): set(rows) for rows in rows_by_level(points, name, space)}
        for name in pair
    )
    means = pd.Series(deviations.mean(axis=1))
    cells = [[means[sorted(rows & columns)].mean() for columns in other.values()] for rows in one.values()]
    return pd.DataFrame(cells, list(map(str, one)), list(map(str, other))).rename_axis(index=pair[0], columns=pair[1])


def _predicted_deviation(point: Setting, effects: list[LevelEffect], grand_mean: float) -> float:
    """Add up the effects of the point's levels. A value that is no level of the design gives NaN."""
    means = {digest(effect.parameter, effect.level): effect.mean for effect in effects}
    return grand_mean + sum(means.get(digest(*item), math.nan) - grand_mean for item in point.items())


def _analyse(results: Results, algorithm: str, is_array: bool) -> Design | None:
    planned, instances = results.campaign.algorithms[algorithm], len(results.campaign.train)
    space, sign, trials = planned.search_space, -1 if results.pareto else 1, list(results.edition.trials(algorithm))
    costs = [{block: math.inf if value is None else sign * value for block, _, value in t.runs} for t in trials]
    row_of = {digest(space.active(trial.params)): row for row, trial in enumerate(trials)}
    name, points = orthogonal_array(space) if is_array else ("the full factorial", grid(space))
    points = [point for point in points if digest(point) in row_of]
    table, blocks = deviation_table(costs, instances)
    if not points or not blocks:
        return None
    deviations, instance = table[[row_of[digest(point)] for point in points]], np.array(blocks) % instances
    effects = level_effects(points, deviations, space)
    distinct = list({digest(point): row for row, point in enumerate(points)}.values())  # a repeated row has no new runs
    variance, pairs = anova(_level_codes([points[row] for row in distinct], space), deviations[distinct], instance)
    places = pd.Series(table.mean(axis=1).round(9)).rank(method="min")
    candidates = dict(zip(("signal-to-noise", "level means"), predicted_points(effects, space), strict=True))
    candidates["best of the design"] = points[int(deviations.mean(axis=1).argmin())]
    confirmation = []
    for criterion, point in candidates.items():
        predicted, row = _predicted_deviation(point, effects, deviations.mean()), row_of.get(digest(point))
        observed: tuple[object, ...] = (math.nan, math.nan, None, "no")
        if row is not None:
            interval = half_width(pd.Series(table[row]).groupby(instance).mean())
            observed = (table[row].mean(), interval, int(places[row]), "yes" if trials[row].is_best else "no")
        confirmation.append((criterion, planned.describe(point), predicted, *observed))
    levels = [effect._replace(level=_level(effect.level, effect.parameter, space)) for effect in effects]
    return Design(
        algorithm=algorithm,
        name=name,
        settings=len(distinct),
        runs_each=len(costs[0]),
        effects=pd.DataFrame(levels, dtype=object).astype({"mean": float, "signal_to_noise": float}),
        anova=variance,
        interactions=[_interaction(points, deviations, pair, space) for pair in pairs],
        confirmation=pd.DataFrame(confirmation, columns=_CONFIRMATION_COLUMNS).astype({"place": "Int64"}),
        tried=len(trials),
    )


def designs(results: Results) -> list[Design]:
    """Return the analysis of each algorithm whose tuning was a designed experiment, and has ended."""
    tuning = results.campaign.tuning
    if tuning is None or not is_design(tuning.sampler, tuning.repeats):
        return []
    finished = (label for label in results.tuned if label not in unfinished_tunings(results))
    return list(filter(None, (_analyse(results, label, tuning.sampler == "taguchi") for label in finished)))


def describe_design(design: Design) -> str:
    first = design.confirmation.iloc[0]
    opening = (
        f"{design.algorithm} ran {design.name}: {design.settings:,} settings with {design.runs_each:,} runs each. The "
        f"best signal-to-noise ratios give {first['setting']}, with a predicted deviation of "
        f"{format_number(first['predicted %'])}%."
    )
    opening += " That is below 0, so the effects do not simply add up." if first["predicted %"] < -1e-6 else ""
    if pd.isna(first["place"]):
        return f"{opening} That setting was not run."
    verdict = "It is the tuned setting." if first["tuned"] == "yes" else "Another one did better, and is the tuned one."
    return (
        f"{opening} Its runs give {format_number(first['observed %'])}%, which is place {first['place']} of the "
        f"{design.tried:,} settings that ran. {verdict}"
    )
