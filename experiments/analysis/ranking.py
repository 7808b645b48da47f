"""Who is ahead."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.analysis.results import Results
from experiments.analysis.statistics import half_width, mean_ranks, vargha_delaney


def _penalised(results: Results) -> pd.DataFrame:
    """A failed run counts as worse than any run that ended."""
    deviation = results.runs["deviation"]
    return results.runs.assign(deviation=deviation.fillna(2 * np.nan_to_num(deviation.max()) + 100))


def by_instance(results: Results) -> pd.DataFrame:
    """Mean deviation, with a row for each instance and a column for each contestant, the best first."""
    table = _penalised(results).pivot_table("deviation", "instance", "contestant").loc[results.instances]
    ranks, means = mean_ranks(table).round(9), table.mean().round(9)
    return table[sorted(table.columns, key=lambda name: (ranks[name], means[name]))]


def ranking(results: Results) -> pd.DataFrame:
    """A row for each contestant, the best first. The interval is across instances."""
    table, runs = by_instance(results), results.runs
    means, groups = runs.groupby(["contestant", "instance"])["deviation"].mean(), runs.groupby("contestant")
    ranked = groups[["algorithm", "setting", "family"]].first()
    ranked["mean_rank"] = mean_ranks(table)
    ranked["deviation"] = means.groupby("contestant").mean()
    ranked["interval"] = means.groupby("contestant").agg(half_width)
    ranked["wins"] = table.round(9).eq(table.round(9).min(axis=1), axis=0).sum()
    ranked["value"], ranked["seconds"] = groups["value"].mean(), groups["seconds"].mean()
    ranked["failed"] = groups["error"].count()
    return ranked.loc[table.columns]


def effect_sizes(results: Results, pairs: list[tuple[str, str]]) -> list[float]:
    """Vargha and Delaney's A of the first over the second, among each instance's seeds, averaged over instances."""
    runs = _penalised(results).sort_values(["instance", "seed"])
    shape = (len(results.cases), -1)
    samples = {name: group.to_numpy().reshape(shape) for name, group in runs.groupby("contestant")["deviation"]}
    return [vargha_delaney(samples[one], samples[other]) for one, other in pairs]


def summaries(results: Results) -> dict[str, dict[str, Any]]:
    """For MLflow: each algorithm's better setting, and how it did."""
    ranked, found = ranking(results), {}
    for contestant, row in ranked.drop_duplicates("algorithm").iterrows():
        metrics = {name: float(row[name]) for name in ("mean_rank", "deviation", "value")}
        found[row["algorithm"]] = {
            "setting": row["setting"],
            "params": results.params(str(contestant)),
            "metrics": {name: value for name, value in metrics.items() if np.isfinite(value)},
        }
    return found
