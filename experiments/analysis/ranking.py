"""The ranking of contestants. `runs` is always the data frame of `Results`."""

import numpy as np
import pandas as pd

from experiments.analysis.statistics import half_width, mean_ranks, vargha_delaney

RANKING_COLUMNS = [
    *("algorithm", "setting", "family", "mean_rank", "deviation", "interval", "wins"),
    *("value", "seconds", "failed", "evaluations", "place"),
]


def _penalise_failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Give each failed run a deviation worse than that of any run that ended."""
    deviation = runs["deviation"]
    return runs.assign(deviation=deviation.fillna(2 * np.nan_to_num(deviation.max()) + 100))


def by_instance(runs: pd.DataFrame, instances: list[str]) -> pd.DataFrame:
    """Return the mean deviations, with a row for each instance and a column for each contestant, the best first."""
    table = _penalise_failures(runs).pivot_table("deviation", "instance", "contestant").loc[instances]
    ranks, means = mean_ranks(table).round(9), table.mean().round(9)
    return table[sorted(table.columns, key=lambda name: (ranks[name], means[name]))]


def ranking(runs: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each contestant, in the order of `table`'s columns. The interval is across instances."""
    means, groups = runs.groupby(["contestant", "instance"])["deviation"].mean(), runs.groupby("contestant")
    ranked = groups[["algorithm", "setting", "family"]].first()
    ranked["mean_rank"] = mean_ranks(table)
    ranked["deviation"] = means.groupby("contestant").mean()
    ranked["interval"] = means.groupby("contestant").agg(half_width)
    ranked["wins"] = table.round(9).eq(table.round(9).min(axis=1), axis=0).sum()
    ranked["value"], ranked["seconds"] = groups["value"].mean(), groups["seconds"].mean()
    ranked["failed"], ranked["evaluations"] = groups["error"].count(), groups["evaluations"].mean().astype(float)
    order = pd.Series(zip(mean_ranks(table).round(9), table.mean().round(9), strict=True), table.columns)
    ranked["place"] = order.rank(method="min").astype(int)
    return ranked.loc[table.columns, RANKING_COLUMNS]


def add_duplicates(
    ranked: pd.DataFrame, twins: dict[str, str], contestants: dict[str, tuple[str, str]]
) -> pd.DataFrame:
    """Add a row for each duplicate below the contestant that it duplicates, with the same numbers."""
    names = [name for first in ranked.index for name in (first, *(twin for twin in twins if twins[twin] == first))]
    rows = ranked.loc[[twins.get(name, name) for name in names]].set_axis(pd.Index(names, name=ranked.index.name))
    rows["algorithm"] = [contestants[name][0] for name in names]
    rows["setting"] = [contestants[name][1] for name in names]
    return rows


def shared_deviations(runs: pd.DataFrame, one: str, other: str) -> tuple[float, float]:
    """Return two contestants' mean deviations, without the instances and seeds on which either failed, or NaN."""
    runs = runs[runs["contestant"].isin([one, other])]
    failed = runs["deviation"].isna().groupby([runs["instance"], runs["seed"]], dropna=False).transform("any")
    table = runs[~failed].pivot_table("deviation", "instance", "contestant").reindex(columns=[one, other])
    ours, theirs = table.dropna().mean()
    return float(ours), float(theirs)


def effect_sizes(runs: pd.DataFrame, pairs: list[tuple[str, str]]) -> list[float]:
    """Return Vargha and Delaney's A for each pair: computed over each instance's runs, and then averaged."""
    runs = _penalise_failures(runs).assign(number=runs.groupby(["contestant", "instance"]).cumcount())
    table = runs.pivot(index="instance", columns=["contestant", "number"], values="deviation")
    return [vargha_delaney(table[one], table[other]) for one, other in pairs]
