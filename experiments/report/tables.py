"""The report's tables."""

from typing import Any

import pandas as pd

from experiments.analysis.ranking import effect_sizes
from experiments.analysis.results import Results
from experiments.analysis.statistics import effect_in_words, half_width
from mmal_core.results.pareto import METRICS


def shown(value: Any) -> str:
    """A cell as it is printed."""
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() or abs(value) >= 1e5:
        return f"{value:,.0f}"
    return f"{value:,.2f}" if abs(value) >= 10 else f"{value:.3f}" if abs(value) >= 0.01 else f"{value:.2g}"


def ranking_table(results: Results) -> pd.DataFrame:
    ranked = results.ranking
    columns = {
        "algorithm": "algorithm",
        "setting": "setting",
        "family": "family",
        "mean_rank": "mean rank",
        "deviation": "deviation %",
        "interval": "± 95%",
        "wins": "wins",
        **({"value": "hypervolume"} if results.pareto else {}),
        "seconds": "seconds",
        **({"failed": "failed"} if results.failures else {}),
    }
    table = ranked[list(columns)].rename(columns=columns).reset_index(drop=True)
    table.insert(
        0,
        "place",
        ranked[["mean_rank", "deviation"]].round(9).apply(tuple, axis=1).rank(method="min").astype(int).to_list(),
    )
    return table


def instance_table(results: Results, order: list[str]) -> pd.DataFrame:
    groups = results.runs.groupby(["instance", "contestant"])
    index = pd.MultiIndex.from_product([results.instances, order], names=["instance", "contestant"])
    table = pd.DataFrame(
        {
            "best": groups["value"].max() if results.pareto else groups["value"].min(),
            "mean": groups["value"].mean(),
            "std": groups["value"].std().round(9),
            "deviation %": groups["deviation"].mean(),
            "± 95%": groups["deviation"].agg(half_width).round(9),
            "seconds": groups["seconds"].mean(),
        }
        | ({"failed": groups["error"].count()} if results.failures else {}),
        index,
    ).reset_index()
    if results.optima:
        table["optimum"] = table["instance"].map(results.optima)
        table["best's gap %"] = results.deviation(table["best"], table["optimum"])
    return table


def family_table(ranked: pd.DataFrame) -> pd.DataFrame:
    """Each family of algorithms, by its best contestant and by all of them."""
    best = ranked.reset_index().drop_duplicates("family").set_index("family")
    return pd.DataFrame(
        {
            "best contestant": best["contestant"],
            "its mean rank": best["mean_rank"],
            "its deviation %": best["deviation"],
            "± 95%": best["interval"],
            "contestants": ranked.groupby("family").size(),
            "their deviation %": ranked.groupby("family")["deviation"].mean(),
            "seconds": ranked.groupby("family")["seconds"].mean(),
        },
        best.index,
    ).reset_index()


def instance_family_table(results: Results, order: list[str]) -> pd.DataFrame:
    """Instances are of one family if their names differ only at the end, as M1-A and M1-B or PS1 and PS10 do."""
    family = results.runs["instance"].str.replace(r"(?<=.)([-_ ][^-_ ]*|(?<![0-9])[0-9]+)$", "", regex=True)
    table = results.runs.assign(family=family).pivot_table("deviation", "contestant", "family").reindex(order)
    return table.reset_index(allow_duplicates=True)


def pair_table(results: Results) -> pd.DataFrame:
    tests = results.tests
    pairs = list(tests.pairs)
    rows = [
        (*pair, *tests.pairs[pair], "yes" if tests.differ(*pair) else "no", size, effect_in_words(size))
        for pair, size in zip(pairs, effect_sizes(results.runs, pairs), strict=True)
    ]
    return pd.DataFrame(rows, columns=["ahead", "behind", "p", "p (Holm)", "significant", "A", "effect"])


def metric_table(results: Results, order: list[str], by_instance: bool) -> pd.DataFrame:
    keys = ["instance", "contestant"] if by_instance else ["contestant"]
    index = (
        pd.MultiIndex.from_product([results.instances, order], names=keys)
        if by_instance
        else pd.Index(order, name=keys[0])
    )
    return results.runs.groupby(keys)[list(METRICS)].mean().astype(float).reindex(index).reset_index()


def setting_table(results: Results) -> pd.DataFrame:
    rows = [
        (
            algorithm,
            name,
            *("–" if setting.get(name) is None else str(setting[name]) for setting in (planned["default"], tuned)),
        )
        for algorithm, planned in results.outline["algorithms"].items()
        if (tuned := results.tuned.get(algorithm))
        for name in planned["space"]
    ]
    return pd.DataFrame(rows, columns=["algorithm", "parameter", "default", "tuned"])
