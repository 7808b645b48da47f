"""The settings that led each tuning in turn."""

import pandas as pd

from experiments.analysis.results import Results
from experiments.analysis.trials import scored_trials


def leaders(results: Results) -> pd.DataFrame:
    """Return a row for each change of the leader, with the work up to then and the new leader's final score."""
    rows = []
    for algorithm in results.tuned:
        if history := results.edition.leader_history(algorithm):
            scores = {trial.number: trial.score for trial in scored_trials(results, algorithm)}
            rows += [(algorithm, work, number, scores[number]) for work, number in history if number in scores]
    return pd.DataFrame(rows, columns=["algorithm", "work", "trial", "score"])
