"""The report's tables."""

from typing import Any

import pandas as pd

from experiments.analysis.meanings import parameter_meanings
from experiments.analysis.ranking import effect_sizes
from experiments.analysis.results import Results
from experiments.analysis.statistics import Tests, effect_size_name, half_width
from mmal_core.common.values import quote_if_ambiguous
from mmal_core.results.pareto import METRICS
from tuning.search.importance import Importance

_CONTESTANT_COLUMNS = ("contestant", "best contestant", "ahead", "behind", "same as")


def format_cell(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if not isinstance(value, float):
        return str(value)
    if value.is_integer() or abs(value) >= 1e5:
        return f"{value:,.0f}"
    if abs(value) >= 10:
        return f"{value:,.2f}"
    return f"{value:.3f}" if abs(value) >= 0.01 else f"{value:.2g}"


def stacked(parts: dict[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """Return the tables one below the other, with their keys in a first column."""
    return pd.concat(parts, names=[column]).reset_index(column).reset_index(drop=True)


def _published_notes(results: Results) -> "pd.Series[str]":
    counts, total = results.published.groupby("contestant")["instance"].nunique(), len(results.problems)
    return counts.map(lambda count: "not run here" + (f"; on {count} of {total} instances" if count < total else ""))


def ranking_table(results: Results) -> pd.DataFrame:
    # Programs read this table's file, so new columns go last.
    ranked = results.full_ranking.assign(fixed=results.full_ranking["algorithm"].map(results.fixed))
    ranked["note"] = _published_notes(results)
    if results.indicator:
        ranked["indicator"] = results.runs.groupby("contestant")[results.indicator].mean().astype(float)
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
        "value": "hypervolume" if results.pareto else "cost",
        "seconds": "seconds",
        "failed": "failed",
        "fixed": "fixed",
        "same_as": "same as",
        "indicator": results.campaign.metric,
        "note": "note",
    }
    wanted = {"value": results.pareto or results.scenario, "failed": results.failures}
    wanted |= {"fixed": bool(ranked["fixed"].any()), "same_as": bool(results.twins)}
    wanted |= {"indicator": bool(results.indicator), "note": len(results.published)}
    return ranked[[name for name in columns if wanted.get(name, True)]].rename(columns=columns).reset_index(drop=True)


def _describe_setting(setting: str, fixed: str) -> str:
    if not fixed:
        return setting
    return fixed if setting == "default" else f"{setting}, with {fixed}"


def display_table(table: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Return the table for readers: fixed values for "default", the time beside the rank, approximations marked."""
    table = table.copy()
    for place, name in enumerate(table.columns):
        if name in _CONTESTANT_COLUMNS and not pd.api.types.is_numeric_dtype(table.dtypes.iloc[place]):
            table.iloc[:, place] = table.iloc[:, place].replace(results.labels)
    if table.columns[0] == "place":
        table.insert(list(table.columns).index("mean rank") + 1, "seconds", table.pop("seconds"))
        if "family" in table:
            table["family"] = table.pop("family")  # to the end, so that a narrow screen shows numbers
        if "fixed" in table:
            table["setting"] = list(map(_describe_setting, table["setting"], table.pop("fixed")))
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
    runs = results.all_runs.assign(value=results.all_runs[results.indicator or "value"].astype(float))
    groups = runs.groupby(["instance", "contestant"])
    pairs = pd.MultiIndex.from_product([results.instances, order], names=["instance", "contestant"])
    index = pairs[pairs.isin(groups.size().index)]
    columns = {
        "best": groups["value"].max() if results.is_better_high else groups["value"].min(),
        "mean": groups["value"].mean(),
        "std": groups["value"].std(),
        "deviation %": groups["deviation"].mean(),
        "± 95%": groups["deviation"].agg(half_width).round(9),
        "seconds": groups["seconds"].mean(),
    }
    if results.failures:
        columns["failed"] = groups["error"].count()
    table = pd.DataFrame(columns, index).reset_index()
    rounding_scales = results.rounding_scales(table["instance"])
    table["std"] = (table["std"] / rounding_scales).round(9) * rounding_scales
    if results.optima and not results.indicator:
        table["optimum"] = table["instance"].map(results.optima)
        table["best's gap %"] = results.deviation(table["best"], table["optimum"], rounding_scales)
    return table


def family_table(ranked: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each family of algorithms, with its best contestant and the means of all its contestants."""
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


def _describe_significance(tests: Tests, ahead: str, behind: str) -> str:
    if not tests.differ(ahead, behind):
        return "no"
    return "yes, the other way" if tests.favours(behind, ahead) else "yes"


def pair_table(results: Results) -> pd.DataFrame:
    tests = results.tests
    pairs = list(tests.pairs)
    rows = [
        (*pair, *tests.pairs[pair], _describe_significance(tests, *pair), size, effect_size_name(size))
        for pair, size in zip(pairs, effect_sizes(results.distinct_runs, pairs), strict=True)
    ]
    return pd.DataFrame(rows, columns=["ahead", "behind", "p", "p (Holm)", "significant", "A", "effect"])


def metric_table(results: Results, order: list[str], by_instance: bool) -> pd.DataFrame:
    index = pd.Index(order, name="contestant")
    if by_instance:
        index = pd.MultiIndex.from_product([results.instances, order], names=["instance", "contestant"])
    return results.runs.groupby(list(index.names))[list(METRICS)].mean().astype(float).reindex(index).reset_index()


def setting_table(results: Results) -> pd.DataFrame:
    """Return a row for each tuned parameter, and then for each that the campaign fixed."""
    rows = []
    for algorithm, planned in results.campaign.algorithms.items():
        if tuned := results.tuned.get(algorithm):
            settings = list(map(planned.with_sizes, (planned.default or {}, tuned)))
            meanings = parameter_meanings(planned.use) if planned.built_in_defaults else {}
            for name, dimension in planned.space.items():
                values = (quote_if_ambiguous(s.get(name), dimension.choices) for s in settings)
                texts = ["–" if value is None else str(value) for value in values]
                extent = f"{dimension}, times the {planned.per[name].per}" if name in planned.per else str(dimension)
                rows.append((algorithm, name, *texts, extent, meanings.get(name)))
            for name, value in results.fixed_values(algorithm).items():
                rows.append((algorithm, name, f"{value} (fixed)", f"{value} (fixed)", None, meanings.get(name)))
    table = pd.DataFrame(rows, columns=["algorithm", "parameter", "default", "tuned", "range", "meaning"])
    return table if table["meaning"].notna().any() else table.drop(columns="meaning")


def class_setting_table(results: Results) -> pd.DataFrame:
    rows = []
    for algorithm, settings in results.edition.class_settings.items():
        planned = results.campaign.algorithms[algorithm]
        for name, setting in settings.items():
            text = "as for all" if setting == results.tuned[algorithm] else planned.describe(setting)
            rows.append((algorithm, name, text))
    return pd.DataFrame(rows, columns=["algorithm", "class", "setting"])


def importance_table(importances: dict[str, Importance]) -> pd.DataFrame:
    rows: list[tuple[str, str | None, float, str | None]] = []
    for algorithm, found in importances.items():
        for name, share in found.shares.items():
            note = "too few data to trust it" if name in found.undersampled else None
            rows.append((algorithm, name, round(share, 3), note))
        if found.obstacle:
            rows.append((algorithm, None, float("nan"), found.obstacle))
    return pd.DataFrame(rows, columns=["algorithm", "parameter", "importance", "note"])


def ablation_table(steps: pd.DataFrame) -> pd.DataFrame:
    names = {"deviation": "deviation %", "interval": "± 95%", "alone": "alone %"}
    return steps.drop(columns=[] if steps["failed"].any() else ["failed"]).rename(columns=names)
