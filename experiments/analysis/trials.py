"""What tuning tried."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from mmal_core.common.space import Space
from mmal_core.common.values import as_text, told_apart
from tuning.ledger.records import TrialRecord
from tuning.plan import space_in
from tuning.search.importance import Importance, importance
from tuning.search.scoring import score

_TRIAL_COLUMNS = ["algorithm", "trial", "race", "status", "score", "runs"]


def space_of(results: Results, algorithm: str) -> Space:
    return space_in(results.outline["algorithms"][algorithm])


def trials_of(results: Results, algorithm: str) -> list[TrialRecord]:
    """In the order in which they entered, and scored again with all of tuning's evidence."""
    trials = sorted(results.edition.trials(algorithm), key=lambda trial: trial.number)
    sign = -1 if results.pareto else 1
    costs = [{block: math.inf if value is None else sign * value for block, _, value in t.runs} for t in trials]
    effects = score(costs, len(results.outline["train"])).effects.tolist()
    return [replace(trial, score=effect) for trial, effect in zip(trials, effects, strict=True)]


def trial_table(results: Results) -> pd.DataFrame:
    """A row for each trial, and a column for each parameter that any algorithm tunes."""
    rows = []
    for algorithm in results.tuned:
        space = space_of(results, algorithm)
        names = {name: f"params.{name}" if name in _TRIAL_COLUMNS else name for name in space}
        for trial in trials_of(results, algorithm):
            facts = algorithm, trial.number, trial.race, trial.status, trial.score, len(trial.runs)
            values = {column: told_apart(trial.params.get(name), space[name].choices) for name, column in names.items()}
            lists = {column: as_text(value) for column, value in values.items() if isinstance(value, list | dict)}
            rows.append(dict(zip(_TRIAL_COLUMNS, facts, strict=True)) | values | lists)
    return pd.DataFrame(rows, columns=None if rows else _TRIAL_COLUMNS, dtype=object)


def tuning_runs(results: Results) -> pd.DataFrame:
    """`deviation` is from the best that this algorithm's tuning met on the instance."""
    rows = [
        (algorithm, trial.number, *run)
        for algorithm in results.tuned
        for trial in sorted(results.edition.trials(algorithm), key=lambda trial: trial.number)
        for run in trial.runs
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "trial", "block", "instance", "value"]).astype({"value": float})
    best = runs.groupby(["algorithm", "instance"])["value"].transform("max" if results.pareto else "min")
    grains = {name: problem.grain for name, problem in results.edition.problems.items()}
    return runs.assign(deviation=results.deviation(runs["value"], best, runs["instance"].map(grains).astype(float)))


def importances(results: Results) -> dict[str, Importance]:
    """For each tuned algorithm: what its parameters do to the deviation on the training instances."""
    runs, found = tuning_runs(results).fillna({"deviation": np.inf}), {}
    for algorithm in results.tuned:
        settings = {trial.number: trial.params for trial in results.edition.trials(algorithm)}
        costs: dict[int, dict[int, float]] = {number: {} for number in sorted(settings)}
        for number, block, cost in runs[runs["algorithm"] == algorithm][["trial", "block", "deviation"]].to_numpy():
            costs[int(number)][int(block)] = cost
        found[algorithm] = importance(space_of(results, algorithm), [settings[n] for n in costs], list(costs.values()))
    return found
