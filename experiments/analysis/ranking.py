"""Who is ahead. `runs` is the data frame of `Results`."""

import numpy as np
import pandas as pd

from experiments.analysis.statistics import half_width, mean_ranks, vargha_delaney

RANKING_COLUMNS = [
    *("algorithm", "setting", "family", "mean_rank", "deviation", "interval", "wins"),
    *("value", "seconds", "failed", "evaluations", "place"),
]


def _penalised(runs: pd.DataFrame) -> pd.DataFrame:
    """A failed run counts as worse than any run that ended."""
    deviation = runs["deviation"]
    return runs.assign(deviation=deviation.fillna(2 * np.nan_to_num(deviation.max()) + 100))


def by_instance(runs: pd.DataFrame, instances: list[str]) -> pd.DataFrame:
    """Mean deviation, with a row for each instance and a column for each contestant, the best first."""
    table = _penalised(runs).pivot_table("deviation", "instance", "contestant").loc[instances]
    ranks, means = mean_ranks(table).round(9), table.mean().round(9)
    return table[sorted(table.columns, key=lambda name: (ranks[name], means[name]))]


def ranking(runs: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A row for each contestant, in the order of the table by instance. The interval is across instances."""
    means, groups = runs.groupby(["contestant", "instance"])["deviation"].mean(), runs.groupby("contestant")
    ranked = groups[["algorithm", "setting", "family"]].first()
    ranked["mean_rank"] = mean_ranks(table)
    ranked["deviation"] = means.groupby("contestant").mean()
    ranked["interval"] = means.groupby("contestant").agg(half_width)
    ranked["wins"] = table.round(9).eq(table.round(9).min(axis=1), axis=0).sum()
    ranked["value"], ranked["seconds"] = groups["value"].mean(), groups["seconds"].mean()
    ranked["failed"], ranked["evaluations"] = groups["error"].count(), groups["evaluations"].mean()
    order = pd.Series(zip(mean_ranks(table).round(9), table.mean().round(9), strict=True), table.columns)
    ranked["place"] = order.rank(method="min").astype(int)
    return ranked.loc[table.columns, RANKING_COLUMNS]


def with_twins(ranked: pd.DataFrame, twins: dict[str, str], contestants: dict[str, tuple[str, str]]) -> pd.DataFrame:
    """Add a row for each twin below that of the contestant that it duplicates, with the same numbers."""
    names = [name for first in ranked.index for name in (first, *(twin for twin in twins if twins[twin] == first))]
    rows = ranked.loc[[twins.get(name, name) for name in names]].set_axis(pd.Index(names, name=ranked.index.name))
    return rows.assign(
        algorithm=[contestants[name][0] for name in names], setting=[contestants[name][1] for name in names]
    )


def shared_deviations(runs: pd.DataFrame, one: str, other: str) -> tuple[float, float]:
    """Their mean deviations on the instances and seeds that both ended on; NaN if there are none."""
    table = runs[runs["contestant"].isin([one, other])].set_index(["instance", "seed", "contestant"])["deviation"]
    means = table.unstack().dropna().groupby("instance").mean().mean()
    return float(means[one]), float(means[other])


def effect_sizes(runs: pd.DataFrame, pairs: list[tuple[str, str]]) -> list[float]:
    """Vargha and Delaney's A of the first over the second, among each instance's seeds, averaged over instances."""
    runs = _penalised(runs).sort_values(["instance", "seed"])
    shape = (runs["instance"].nunique(), -1)
    samples = {name: group.to_numpy().reshape(shape) for name, group in runs.groupby("contestant")["deviation"]}
    return [vargha_delaney(samples[one], samples[other]) for one, other in pairs]
