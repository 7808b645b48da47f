"""The settings that tuning tried, with their scores and runs."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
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
_TUNED_FOR = "tuned_for"


def _costs(trial: TrialRecord, sign: int) -> dict[int, float]:
    """Return the cost on each block, without short runs. A run that failed or stayed capped is the worst."""
    runs = (run for run in trial.all_runs if run.kind != "short")
    return {run.block: math.inf if run.value is None or run.kind == "capped" else sign * run.value for run in runs}


def _scored(results: Results, trials: Callable[[], Iterable[TrialRecord]], instances: int) -> Iterator[TrialRecord]:
    costs = [_costs(trial, -1 if results.pareto else 1) for trial in trials()]
    for trial, score, row in zip(trials(), score_settings(costs, instances).tolist(), costs, strict=True):
        yield replace(trial, score=score if row else math.nan)


def scored_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """Yield the trials in their order of entry, scored again with all of tuning's runs. Short runs give no score."""
    return _scored(results, lambda: results.edition.trials(algorithm), len(results.campaign.training_order))


def _scored_class_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    for name, trials in itertools.groupby(results.edition.class_trials(algorithm), attrgetter("instance_class")):
        yield from _scored(results, list(trials).copy, len(results.campaign.tuned_classes[name]))


def all_scored_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """Yield the scored trials of the tuning for all instances, and then those for single classes."""
    return itertools.chain(scored_trials(results, algorithm), _scored_class_trials(results, algorithm))


def all_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """Yield the trials of the tuning for all instances, and then those for single classes."""
    return itertools.chain(results.edition.trials(algorithm), results.edition.class_trials(algorithm))


def _parameter_columns(space: Space) -> dict[str, str]:
    return {name: f"params.{name}" if name in (*_TRIAL_COLUMNS, _TUNED_FOR) else name for name in space}


def trial_columns(results: Results) -> list[str]:
    """Return the header of trials.csv, with a column for each parameter that any algorithm tunes."""
    spaces = (results.campaign.algorithms[algorithm].search_space for algorithm in results.tuned)
    tuned = (column for space in spaces for column in _parameter_columns(space).values())
    return [*_TRIAL_COLUMNS, *dict.fromkeys(tuned), *([_TUNED_FOR] if results.campaign.tuned_classes else [])]


def trial_rows(results: Results) -> Iterator[dict[str, Any]]:
    """Yield the rows of trials.csv. Each has only the parameters of its algorithm."""
    for algorithm in results.tuned:
        space = results.campaign.algorithms[algorithm].search_space
        names = _parameter_columns(space)
        for trial in all_scored_trials(results, algorithm):
            short = sum(run.kind == "short" for run in trial.all_runs)
            score = None if math.isnan(trial.score) else trial.score
            facts = algorithm, trial.number, trial.race, trial.status, score, len(trial.all_runs) - short, short
            values = {
                column: quote_if_ambiguous(trial.params.get(name), space[name].choices)
                for name, column in names.items()
            }
            lists = {column: format_value(value) for column, value in values.items() if isinstance(value, list | dict)}
            yield dict(zip(_TRIAL_COLUMNS, facts, strict=True)) | values | lists | {_TUNED_FOR: trial.instance_class}


def tuning_runs(results: Results) -> pd.DataFrame:
    """Return a row for each run of tuning. `deviation` is from the best of that tuning on the instance."""
    rows = [
        (algorithm, trial.number, run.block, run.instance, run.value, run.evaluations, run.kind, trial.instance_class)
        for algorithm in results.tuned
        for trial in all_trials(results, algorithm)
        for run in trial.all_runs
    ]
    columns = ["algorithm", "trial", "block", "instance", "value", "evaluations", "kind", _TUNED_FOR]
    runs = pd.DataFrame(rows, columns=columns).astype({"value": float, "evaluations": "Int64"})
    full = runs["value"].where(runs["kind"] == "full")
    tunings = full.groupby([runs["algorithm"], runs[_TUNED_FOR], runs["instance"]])
    best, scales = (
        tunings.transform("max" if results.pareto else "min"),
        results.rounding_scales(runs["instance"], True),
    )
    runs.insert(5, "deviation", results.deviation(runs["value"], best, scales))
    return runs if results.campaign.tuned_classes else runs.drop(columns=_TUNED_FOR)


def importances(results: Results) -> dict[str, Importance]:
    """Return the importance of each tuned algorithm's parameters for the deviation on the training instances."""
    runs, found = tuning_runs(results).query("kind != 'short'"), {}
    runs = runs[runs[_TUNED_FOR] == ""] if _TUNED_FOR in runs else runs
    runs = runs.assign(deviation=runs["deviation"].where(runs["kind"] == "full").fillna(np.inf))
    for algorithm in results.tuned:
        costs: dict[int, dict[int, float]] = {}
        rows = runs.loc[runs["algorithm"] == algorithm, ["trial", "block", "deviation"]]
        for number, block, cost in rows.itertuples(index=False):
            costs.setdefault(number, {})[block] = cost
        settings = (trial.params for trial in results.edition.trials(algorithm) if trial.number in costs)
        found[algorithm] = importance(results.campaign.algorithms[algorithm].search_space, settings, costs.values())
    return found
