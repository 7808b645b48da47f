"""What tuning tried."""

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


def space_of(results: Results, algorithm: str) -> Space:
    return results.campaign.algorithms[algorithm].search_space


def _scores(results: Results, algorithm: str) -> list[float]:
    sign = -1 if results.pareto else 1
    costs = [
        {block: math.inf if value is None else sign * value for block, _, value in trial.runs}
        for trial in results.edition.trials(algorithm)
    ]
    return list(score_settings(costs, len(results.campaign.train)).effects.tolist())


def scored_trials(results: Results, algorithm: str) -> Iterator[TrialRecord]:
    """In the order in which they entered, and scored again with all of tuning's evidence."""
    for trial, effect in zip(results.edition.trials(algorithm), _scores(results, algorithm), strict=True):
        yield replace(trial, score=effect)


def trials_of(results: Results, algorithm: str) -> list[TrialRecord]:
    """All the scored trials at once, for studies."""
    return list(scored_trials(results, algorithm))


def ties_in_tuning(results: Results, algorithm: str) -> list[str]:
    """A sentence, if settings met on some blocks and never differed."""
    values: dict[int, float | None] = {}
    settings = meetings = 0
    for trial in results.edition.trials(algorithm):
        settings += 1
        for block, _, value in trial.runs:
            meetings += block in values and value is not None
            if values.setdefault(block, value) != value:
                return []
    tied = f"All {settings:,} settings that were tried for {algorithm} tied wherever they met."
    return [f"{tied} Its parameters may have no effect, or the training instances may be too easy."] * bool(meetings)


def unfinished_grid(results: Results, algorithm: str) -> list[str]:
    """Say so if a scenario's tuning left points of its grid untried. Its settings are the points themselves."""
    if results.campaign.tuning is None or results.campaign.tuning.sampler != "grid":
        return []
    tried = {digest(trial.params) for trial in results.edition.trials(algorithm)}
    if all(digest(point) in tried for point in grid(space_of(results, algorithm))):
        return []
    return ["Tuning ended before it had tried every point of the grid, so a better one may be among the rest."]


def _columns_of(space: Space) -> dict[str, str]:
    return {name: f"params.{name}" if name in _TRIAL_COLUMNS else name for name in space}


def trial_columns(results: Results) -> list[str]:
    """With one for each parameter that any algorithm tunes."""
    tuned = (column for algorithm in results.tuned for column in _columns_of(space_of(results, algorithm)).values())
    return [*_TRIAL_COLUMNS, *dict.fromkeys(tuned)]


def trial_rows(results: Results) -> Iterator[dict[str, Any]]:
    """Each has the columns of its own algorithm."""
    for algorithm in results.tuned:
        space = space_of(results, algorithm)
        names = _columns_of(space)
        for trial in scored_trials(results, algorithm):
            facts = algorithm, trial.number, trial.race, trial.status, trial.score, len(trial.runs)
            values = {
                column: quote_if_ambiguous(trial.params.get(name), space[name].choices)
                for name, column in names.items()
            }
            lists = {column: format_value(value) for column, value in values.items() if isinstance(value, list | dict)}
            yield dict(zip(_TRIAL_COLUMNS, facts, strict=True)) | values | lists


def tuning_runs(results: Results) -> pd.DataFrame:
    """`deviation` is from the best that this algorithm's tuning met on the instance."""
    rows = [
        (algorithm, trial.number, *run)
        for algorithm in results.tuned
        for trial in results.edition.trials(algorithm)
        for run in trial.runs
    ]
    runs = pd.DataFrame(rows, columns=["algorithm", "trial", "block", "instance", "value"]).astype({"value": float})
    best = runs.groupby(["algorithm", "instance"])["value"].transform("max" if results.pareto else "min")
    rounding_scales = {name: problem.rounding_scale for name, problem in results.edition.problems.items()}
    return runs.assign(
        deviation=results.deviation(runs["value"], best, runs["instance"].map(rounding_scales).astype(float))
    )


def importances(results: Results) -> dict[str, Importance]:
    """For each tuned algorithm: what its parameters do to the deviation on the training instances."""
    runs, found = tuning_runs(results).fillna({"deviation": np.inf}), {}
    for algorithm in results.tuned:
        own = runs[runs["algorithm"] == algorithm]
        costs: dict[int, dict[int, float]] = {trial.number: {} for trial in results.edition.trials(algorithm)}
        for number, block, cost in zip(own["trial"], own["block"], own["deviation"], strict=True):
            costs[number][block] = cost
        settings = (trial.params for trial in results.edition.trials(algorithm))
        found[algorithm] = importance(space_of(results, algorithm), settings, costs.values())
    return found
