"""Figures of tuning, and of what it changed."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from experiments.report.charts import (
    DEVIATION,
    INK,
    Chart,
    Spec,
    category,
    layer,
    logarithmic,
    number,
    panel,
    tooltip,
    where,
)
from experiments.report.style import Palette
from mmal_core.common.space import Dimension, Space
from mmal_core.common.values import quote_if_ambiguous
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance
from tuning.search.tuning_problem import SHORT_RUNS_PER_FULL

MAX_PANELS, _MAX_BARS, _MAX_SETTING_LENGTH, _HEIGHT = 30, 12, 300, 160
_SCORE = number("score", "score (lower is better)")
_STAR = "M0,-1L.29,-.4 .95,-.31 .48,.15 .59,.81 0,.5 -.59,.81 -.48,.15 -.95,-.31 -.29,-.4Z"
_DETAILS = tooltip("status", "setting", trial="trial", score="score", runs="runs")


def _trial_row(results: Results, trial: TrialRecord) -> Spec:
    setting = results.campaign.algorithms[trial.algorithm].describe(trial.params)[:_MAX_SETTING_LENGTH]
    facts = {"trial": trial.number, "status": trial.status, "score": trial.score, "runs": len(trial.runs)}
    is_default = trial.number == 0 and results.has_default(trial.algorithm)
    return facts | {"setting": setting, "best": trial.is_best, "default": is_default}


def _score_panel(x: Spec, colour: str, **more: Any) -> Spec:
    size = number("runs", legend=None, scale={"domain": [0, 20], "range": [14, 130], "clamp": True})
    present = f"isValid(datum.{x['field']})"
    layers = (
        layer({"type": "circle", "color": colour, "fillOpacity": 0.4}, None, where(present), size=size),
        layer(
            {"type": "point", "shape": "square", "color": INK, "size": 130}, None, where(f"{present} && datum.default")
        ),
        layer(
            {"type": "point", "shape": _STAR, "color": INK, "fill": INK, "size": 150},
            None,
            where(f"{present} && datum.best"),
        ),
    )
    return panel(*layers, height=_HEIGHT, x=x, y=_SCORE, tooltip=_DETAILS, **more)


def drawn_parameters(space: Space, found: Importance) -> list[str]:
    # A program may have hundreds of parameters, and some with only one value.
    varied = [name for name in found.shares or space if len(space[name].choices) != 1]
    return [name for name in space if name in varied[:MAX_PANELS]]


def _importance_panel(found: Importance, colour: str) -> Spec:
    rows = [
        {"parameter": f"{name} (?)" if name in found.undersampled else name, "share": share}
        for name, share in list(found.shares.items())[:_MAX_BARS]
    ]
    bars = layer({"type": "bar", "color": colour}, rows, tooltip=tooltip("parameter", share="importance"))
    return panel(
        bars, height=max(_HEIGHT, 15 * len(rows)), x=number("share", "importance", scale={}), y=category("parameter")
    )


def _choice_label(choice: object, dimension: Dimension) -> str:
    return str(quote_if_ambiguous(dimension.choices[dimension.position(choice)], dimension.choices))


def tuning_plot(results: Results, algorithm: str, trials: list[TrialRecord], found: Importance, colour: str) -> Chart:
    """Draw the score against the order of entry and against each parameter, and the parameters' importance."""
    space = results.campaign.algorithms[algorithm].search_space
    jitter = np.random.default_rng(0).uniform(size=len(trials)).round(2)
    rows = [_trial_row(results, trial) | {"jitter": shift} for trial, shift in zip(trials, jitter, strict=True)]
    points = [space.active(trial.params) for trial in trials]
    panels = [_score_panel(number("trial", "setting, in order of entry"), colour)]
    for place, name in enumerate(drawn_parameters(space, found)):
        dimension, column = space[name], f"p{place}"
        for row, point in zip(rows, points, strict=True):
            if name in point and (there := space.at(name, point)) and there.holds(point[name]):
                row[column] = _choice_label(point[name], dimension) if dimension.choices else point[name]
        values = [row[column] for row in rows if column in row]
        if dimension.choices:
            scale = {"domain": [_choice_label(choice, dimension) for choice in dimension.choices]}
            x = category(
                column, name, scale=scale, axis={"labelAngle": -30, "labelLimit": 80, "labelOverlap": "greedy"}
            )
            panels.append(_score_panel(x, colour, xOffset=number("jitter", scale={"domain": [-0.3, 1.3]})))
        else:
            x = logarithmic(column, name, values) if dimension.log and values else number(column, name)
            panels.append(_score_panel(x, colour))
    panels += [_importance_panel(found, colour)] if found.shares else []
    return Chart(panels, rows=rows, title=algorithm)


def leader_panel(results: Results, algorithm: str, trials: list[TrialRecord], colour: str) -> Spec:
    """Draw the final score of each setting that led, from the work at which it took the lead."""
    by_number, history = {trial.number: trial for trial in trials}, results.edition.leader_history(algorithm)
    rows = [_trial_row(results, by_number[at]) | {"work": work} for work, at in history if at in by_number]
    short = sum(run.kind == "short" for trial in trials for run in trial.all_runs)
    total = sum(len(trial.all_runs) for trial in trials) - short + math.ceil(short / SHORT_RUNS_PER_FULL)
    steps = [{"work": row["work"], "score": row["score"]} for row in rows]
    steps += [step | {"work": max(total, step["work"])} for step in steps[-1:]]
    x = number("work", "work spent (full runs)", scale={"zero": True})
    details = [*tooltip(work="work"), *_DETAILS]
    default = [{"score": by_number[0].score}] if results.has_default(algorithm) and 0 in by_number else []
    layers = (
        layer({"type": "rule", "color": INK, "strokeDash": [4, 3]}, default),
        layer({"type": "line", "interpolate": "step-after", "color": colour, "order": False}, steps, x=x),
        layer({"type": "circle", "color": colour, "size": 35}, rows, x=x, tooltip=details),
    )
    return panel(*layers, height=180, title=algorithm, y=_SCORE)


def _step_label(parameter: str, value: str) -> str:
    with suppress(ValueError):
        value = value if value.isdigit() else f"{float(value):.3g}"
    return f"{parameter} → {value}"


def ablation_plot(steps: pd.DataFrame, palette: Palette) -> Chart:
    panels = []
    for algorithm, part in steps.groupby("algorithm", sort=False):
        changes, colour = part.iloc[1:], palette.colour(str(algorithm))
        names = [palette.label(f"{algorithm} (default)"), *map(_step_label, changes["parameter"], changes["tuned"])]
        rows = [
            {"step": name, "deviation": deviation, "alone": alone}
            for name, deviation, alone in zip(names, part["deviation"], [None, *changes["alone"]], strict=True)
        ]
        x, details = number("deviation", DEVIATION), tooltip("step", deviation="deviation %")
        cross = {"type": "point", "shape": "M-1,-1L1,1M-1,1L1,-1", "color": INK}
        layers = (
            layer({"type": "line", "color": colour, "order": False}, rows, x=x),
            layer({"type": "circle", "color": colour, "size": 60}, rows, x=x, tooltip=details),
            layer(cross, rows, x=x | {"field": "alone"}, tooltip=tooltip("step", alone="alone %")),
        )
        y = category("step", scale={"domain": names})
        panels.append(panel(*layers, height=26 * len(rows), title=str(algorithm), y=y))
    return Chart(panels, columns=2)
