"""The effect of each parameter's change on the test instances."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from experiments.analysis.statistics import half_width, wilcoxon
from mmal_core.common.values import format_value
from tuning.search.ablation import changed_parameters

COLUMNS = "algorithm step parameter default tuned deviation change interval p alone seconds failed".split()  # noqa: SIM905


def _step_rows(results: Results, algorithm: str, runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    tried = {tuple(json.loads(str(setting))): group for setting, group in runs.groupby("setting")}
    means = {changed: group.groupby("instance")["deviation"].mean() for changed, group in tried.items()}
    path, planned = max(tried, key=len), results.campaign.algorithms[algorithm]
    for step in range(len(path) + 1):
        now, group = means[path[:step]], tried[path[:step]]
        row = {"algorithm": algorithm, "step": step, "deviation": now.mean()}
        row |= {"seconds": group["seconds"].mean(), "failed": group["error"].count()}
        if step:
            name, changes = path[step - 1], (now - means[path[: step - 1]]).dropna()
            choices = planned.space[name].choices
            row["parameter"] = name
            row["default"] = format_value(planned.with_sizes(planned.default or {}).get(name), choices)
            row["tuned"] = format_value(planned.with_sizes(results.tuned[algorithm]).get(name), choices)
            row["change"], row["interval"] = changes.mean(), half_width(changes)
            row["p"] = wilcoxon(changes) if len(changes) > 1 else np.nan
            row["alone"] = means[name,].mean() if (name,) in means else np.nan
        yield row


def unreached_parameters(results: Results, steps: pd.DataFrame) -> dict[str, list[str]]:
    """Return the parameters that no allowed step could change alone, by algorithm."""
    found = {}
    for algorithm, rows in steps.groupby("algorithm"):
        planned, tuned = results.campaign.algorithms[str(algorithm)], results.tuned[str(algorithm)]
        differing = changed_parameters(planned.search_space, planned.default or {}, tuned)
        if unchanged := [name for name in differing if name not in set(rows["parameter"])]:
            found[str(algorithm)] = unchanged
    return found


def ablation_steps(results: Results) -> pd.DataFrame:
    """Return a row for each step of each ablation, from the default at step 0 to the tuned setting.

    `change` is the step's change in deviation, with its `interval` and `p` across instances. `alone` is the deviation
    with only this parameter changed.
    """
    groups = dict(iter(results.ablation_runs.groupby("algorithm")))
    rows = [row for label in results.tuned if label in groups for row in _step_rows(results, label, groups[label])]
    return pd.DataFrame(rows, columns=COLUMNS)
