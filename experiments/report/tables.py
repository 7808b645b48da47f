"""The report's tables."""

from typing import Any

import pandas as pd

from experiments.analysis.ranking import effect_sizes
from experiments.analysis.results import Results
from experiments.analysis.statistics import Tests, effect_in_words, half_width
from mmal_core.common.values import quote_if_ambiguous
from mmal_core.results.pareto import METRICS
from tuning.search.importance import Importance

_CONTESTANT_COLUMNS = ("contestant", "best contestant", "ahead", "behind", "same as")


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
    """Programs read its file, so new columns go last."""
    ranked = results.ranking.assign(fixed=results.ranking["algorithm"].map(results.fixed))
    ranked["same_as"] = [results.twins.get(name) for name in ranked.index]
    columns = {
        "place": "place",
        "algorithm": "algorithm",
        "setting": "setting",
        "family": "family",
        "mean_rank": "mean rank",
        "deviation": "deviation %",
        "interval": "± 95%",
        "wins": "wins",
        **({"value": "hypervolume"} if results.pareto else {"value": "cost"} if results.scenario else {}),
        "seconds": "seconds",
        **({"failed": "failed"} if results.failures else {}),
        **({"fixed": "fixed"} if ranked["fixed"].any() else {}),
        **({"same_as": "same as"} if results.twins else {}),
    }
    return ranked[list(columns)].rename(columns=columns).reset_index(drop=True)


def _setting_in_words(setting: str, fixed: str) -> str:
    return setting if not fixed else f"tuned, with {fixed}" if setting == "tuned" else fixed


def printed(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """For readers: what was fixed in place of "default", the time beside the rank, and approximations marked."""
    table = table.copy()
    for place, name in enumerate(table.columns):
        if name in _CONTESTANT_COLUMNS and not pd.api.types.is_numeric_dtype(table.dtypes.iloc[place]):
            table.iloc[:, place] = table.iloc[:, place].replace(results.labels)
    if table.columns[0] == "place":
        table.insert(list(table.columns).index("mean rank") + 1, "seconds", table.pop("seconds"))
        if "fixed" in table:
            table["setting"] = list(map(_setting_in_words, table["setting"], table.pop("fixed")))
    return table.rename(columns={"hypervolume": "hypervolume (approx.)"} if results.approximated else {})


def equal_time_table(equal: Results) -> pd.DataFrame:
    return ranking_table(equal).assign(evaluations=equal.ranking["evaluations"].round().to_numpy())


def budget_table(equal: Results) -> pd.DataFrame:
    groups = equal.runs.groupby(["instance", "contestant"])
    index = pd.MultiIndex.from_product([equal.instances, list(equal.ranking.index)], names=["instance", "contestant"])
    columns = {"budget": groups["budget"].first(), "evaluations": groups["evaluations"].mean()}
    table = pd.DataFrame(columns | {"seconds": groups["seconds"].mean()}, index).reset_index()
    table["allowed seconds"] = table["instance"].map(equal.allowed_seconds)
    return table


def instance_table(results: Results, order: list[str]) -> pd.DataFrame:
    groups = results.runs.groupby(["instance", "contestant"])
    index = pd.MultiIndex.from_product([results.instances, order], names=["instance", "contestant"])
    table = pd.DataFrame(
        {
            "best": groups["value"].max() if results.pareto else groups["value"].min(),
            "mean": groups["value"].mean(),
            "std": groups["value"].std(),
            "deviation %": groups["deviation"].mean(),
            "± 95%": groups["deviation"].agg(half_width).round(9),
            "seconds": groups["seconds"].mean(),
        }
        | ({"failed": groups["error"].count()} if results.failures else {}),
        index,
    ).reset_index()
    rounding_scales = table["instance"].map(
        {name: problem.rounding_scale for name, problem in results.problems.items()}
    )
    table["std"] = (table["std"] / rounding_scales).round(9) * rounding_scales
    if results.optima:
        table["optimum"] = table["instance"].map(results.optima)
        table["best's gap %"] = results.deviation(table["best"], table["optimum"], rounding_scales)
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


def _significant(tests: Tests, ahead: str, behind: str) -> str:
    return "no" if not tests.differ(ahead, behind) else "yes, the other way" if tests.favours(behind, ahead) else "yes"


def pair_table(results: Results) -> pd.DataFrame:
    tests = results.tests
    pairs = list(tests.pairs)
    rows = [
        (*pair, *tests.pairs[pair], _significant(tests, *pair), size, effect_in_words(size))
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
    """The tuned parameters, and then those that the campaign fixed."""
    rows = []
    for algorithm, planned in results.campaign.algorithms.items():
        if tuned := results.tuned.get(algorithm):
            for name, dimension in planned.space.items():
                values = (
                    quote_if_ambiguous(setting.get(name), dimension.choices)
                    for setting in (planned.default or {}, tuned)
                )
                rows.append((algorithm, name, *("–" if value is None else str(value) for value in values)))
            rows += [
                (algorithm, name, *[f"{value} (fixed)"] * 2) for name, value in results.fixed_values(algorithm).items()
            ]
    return pd.DataFrame(rows, columns=["algorithm", "parameter", "default", "tuned"])


def importance_table(importances: dict[str, Importance]) -> pd.DataFrame:
    rows: list[tuple[str, str | None, float, str | None]] = []
    for algorithm, found in importances.items():
        for name, share in found.shares.items():
            rows.append(
                (algorithm, name, round(share, 3), "too few data to trust it" if name in found.undersampled else None)
            )
        if found.obstacle:
            rows.append((algorithm, None, float("nan"), found.obstacle))
    return pd.DataFrame(rows, columns=["algorithm", "parameter", "importance", "note"])


def ablation_table(steps: pd.DataFrame) -> pd.DataFrame:
    names = {"deviation": "deviation %", "interval": "± 95%", "alone": "alone %"}
    return steps.drop(columns=[] if steps["failed"].any() else ["failed"]).rename(columns=names)
