"""The settings that tuning tried, with their scores and runs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from mmal_core.common.digests import digest
from mmal_core.common.space import Space
from mmal_core.common.values import format_value, quote_if_ambiguous
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance, importance
from tuning.search.scoring import score_settings
from tuning.search.spaces import grid

_TRIAL_COLUMNS = ["algorithm", "trial", "race", "status", "score", "runs"]


def _scores(results: Results, algorithm: str) -> list[float]:
    sign = -1 if results.pareto else 1
    costs = [
        {block: math.inf if value is None else sign * value for block, _, value in trial.runs}
        for trial in results.edition.trials(algorithm)
    ]
    return list(score_settings(costs, len(results.campaign.train)).effects.tolist())


def scored_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """Yield the trials in their order of entry, scored again with all of tuning's runs."""
    for trial, effect in zip(results.edition.trials(algorithm), _scores(results, algorithm), strict=True):
        yield replace(trial, score=effect)


def tie_warning(results: Results, algorithm: str) -> list[str]:
    """Return a warning if settings ran on shared blocks and never differed."""
    values: dict[int, float | None] = {}
    settings = comparisons = 0
    for trial in results.edition.trials(algorithm):
        settings += 1
        for block, _, value in trial.runs:
            comparisons += block in values and value is not None
            if values.setdefault(block, value) != value:
                return []
    if not comparisons:
        return []
    tied = f"All {settings:,} settings that were tried for {algorithm} tied wherever they met."
    return [f"{tied} Its parameters may have no effect, or the training instances may be too easy."]


def unfinished_grid_warning(results: Results, algorithm: str) -> list[str]:
    """Return a warning if a scenario's tuning left points of its grid untried."""
    if results.campaign.tuning is None or results.campaign.tuning.sampler != "grid":
        return []
    tried = {digest(trial.params) for trial in results.edition.trials(algorithm)}
    if all(digest(point) in tried for point in grid(results.campaign.algorithms[algorithm].search_space)):
        return []
    return ["Tuning ended before it had tried every point of the grid, so a better one may be among the rest."]


def _parameter_columns(space: Space) -> dict[str, str]:
    return {name: f"params.{name}" if name in _TRIAL_COLUMNS else name for name in space}


def trial_columns(results: Results) -> list[str]:
    """Return the header of trials.csv, with a column for each parameter that any algorithm tunes."""
    spaces = (results.campaign.algorithms[algorithm].search_space for algorithm in results.tuned)
    tuned = (column for space in spaces for column in _parameter_columns(space).values())
    return [*_TRIAL_COLUMNS, *dict.fromkeys(tuned)]


def trial_rows(results: Results) -> Iterator[dict[str, Any]]:
    """Yield the rows of trials.csv. Each has only the parameters of its algorithm."""
    for algorithm in results.tuned:
        space = results.campaign.algorithms[algorithm].search_space
        names = _parameter_columns(space)
        for trial in scored_trials(results, algorithm):
            facts = algorithm, trial.number, trial.race, trial.status, trial.score, len(trial.runs)
            values = {
                column: quote_if_ambiguous(trial.params.get(name), space[name].choices)
                for name, column in names.items()
            }
            lists = {column: format_value(value) for column, value in values.items() if isinstance(value, list | dict)}
            yield dict(zip(_TRIAL_COLUMNS, facts, strict=True)) | values | lists


def tuning_runs(results: Results) -> pd.DataFrame:
    """Return a row for each run of tuning. `deviation` is from the best of that tuning on the instance."""
    rows = [
        (algorithm, trial.number, *run)
        for algorithm in results.tuned
        for trial in results.edition.trials(algorithm)
        for run in trial.runs
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "trial", "block", "instance", "value"]).astype({"value": float})
    best = runs.groupby(["algorithm", "instance"])["value"].transform("max" if results.pareto else "min")
    return runs.assign(deviation=results.deviation(runs["value"], best, results.rounding_scales(runs["instance"])))


def importances(results: Results) -> dict[str, Importance]:
    """Return the importance of each tuned algorithm's parameters for the deviation on the training instances."""
    runs, found = tuning_runs(results).fillna({"deviation": np.inf}), {}
    for algorithm in results.tuned:
        rows = runs[runs["algorithm"] == algorithm]
        costs: dict[int, dict[int, float]] = {trial.number: {} for trial in results.edition.trials(algorithm)}
        for number, block, cost in rows[["trial", "block", "deviation"]].itertuples(index=False):
            costs[number][block] = cost
        settings = (trial.params for trial in results.edition.trials(algorithm))
        found[algorithm] = importance(results.campaign.algorithms[algorithm].search_space, settings, costs.values())
    return found
