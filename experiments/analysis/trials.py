"""The settings that tuning tried, with their scores and runs."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from mmal_core.common.space import Space
from mmal_core.common.values import format_value, quote_if_ambiguous
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance, importance
from tuning.search.scoring import score_settings

_TRIAL_COLUMNS = ["algorithm", "trial", "race", "status", "score", "runs", "short_runs"]


def _costs(trial: TrialRecord, sign: int) -> dict[int, float]:
    """Return the cost on each block, without short runs. A run that failed or stayed capped is the worst."""
    runs = (run for run in trial.all_runs if run.kind != "short")
    return {run.block: math.inf if run.value is None or run.kind == "capped" else sign * run.value for run in runs}


def _scores(results: Results, algorithm: str) -> list[float]:
    instances, sign = len(results.campaign.train), -1 if results.pareto else 1
    costs = [_costs(trial, sign) for trial in results.edition.trials(algorithm)]
    scores = score_settings(costs, instances).tolist()
    return [score if row else math.nan for score, row in zip(scores, costs, strict=True)]


def scored_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """Yield the trials in their order of entry, scored again with all of tuning's runs. Short runs give no score."""
    for trial, score in zip(results.edition.trials(algorithm), _scores(results, algorithm), strict=True):
        yield replace(trial, score=score)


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
            short = sum(run.kind == "short" for run in trial.all_runs)
            score = None if math.isnan(trial.score) else trial.score
            facts = algorithm, trial.number, trial.race, trial.status, score, len(trial.all_runs) - short, short
            values = {
                column: quote_if_ambiguous(trial.params.get(name), space[name].choices)
                for name, column in names.items()
            }
            lists = {column: format_value(value) for column, value in values.items() if isinstance(value, list | dict)}
            yield dict(zip(_TRIAL_COLUMNS, facts, strict=True)) | values | lists


def tuning_runs(results: Results) -> pd.DataFrame:
    """Return a row for each run of tuning. `deviation` is from the best of that tuning on the instance."""
    rows = [
        (algorithm, trial.number, run.block, run.instance, run.value, run.evaluations, run.kind)
        for algorithm in results.tuned
        for trial in results.edition.trials(algorithm)
        for run in trial.all_runs
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "trial", "block", "instance", "value", "evaluations", "kind"])
    runs = runs.astype({"value": float, "evaluations": "Int64"})
    full = runs["value"].where(runs["kind"] == "full")
    best = full.groupby([runs["algorithm"], runs["instance"]]).transform("max" if results.pareto else "min")
    runs.insert(5, "deviation", results.deviation(runs["value"], best, results.rounding_scales(runs["instance"])))
    return runs


def importances(results: Results) -> dict[str, Importance]:
    """Return the importance of each tuned algorithm's parameters for the deviation on the training instances."""
    runs, found = tuning_runs(results).query("kind != 'short'"), {}
    runs = runs.assign(deviation=runs["deviation"].where(runs["kind"] == "full").fillna(np.inf))
    for algorithm in results.tuned:
        costs: dict[int, dict[int, float]] = {}
        rows = runs.loc[runs["algorithm"] == algorithm, ["trial", "block", "deviation"]]
        for number, block, cost in rows.itertuples(index=False):
            costs.setdefault(number, {})[block] = cost
        settings = (trial.params for trial in results.edition.trials(algorithm) if trial.number in costs)
        found[algorithm] = importance(results.campaign.algorithms[algorithm].search_space, settings, costs.values())
    return found
