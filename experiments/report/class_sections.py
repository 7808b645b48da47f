"""The report's section about classes of instances."""

import pandas as pd

from experiments.analysis.classes import class_results
from experiments.analysis.results import Results
from experiments.report import tables
from experiments.report.comparison_figures import size_plot
from experiments.report.comparison_sections import add_table, runs_in_means
from experiments.report.page import Page
from experiments.report.style import Palette

_RANKING = {"place": "place", "mean_rank": "mean rank", "deviation": "deviation %", "interval": "± 95%", "wins": "wins"}


def _best_contestants(results: Results) -> list[str]:
    """Return those with the lowest mean deviation, in which failures count as they do for ranks."""
    means = results.by_instance.mean().round(9)
    return [name for name in results.ranking.index if means[results.twins.get(name, name)] == means.min()]


def _add_deviations(page: Page, results: Results, parts: dict[str, Results]) -> None:
    """Add the table that papers print. A published contestant has a figure only where it has all instances."""
    assert results.campaign.classes is not None
    names, rows = [*parts, "all"], [*parts.values(), results]
    means = pd.DataFrame([part.ranking["deviation"] for part in rows]).reset_index(drop=True)
    means = means.reindex(columns=results.full_ranking.index)
    counts = pd.DataFrame({"class": names, "instances": [len(part.instances) for part in rows]})
    table = pd.concat([counts, means], axis=1)
    by = results.campaign.classes.by
    printed = table.set_axis(
        [" × ".join(by) or "class", "instances", *(results.labels[name] for name in means.columns)], axis=1
    )
    printed.iloc[:, 0] = [name.replace("x", " × ") if by else name for name in names]
    columns = {name: counts.shape[1] + place for place, name in enumerate(means.columns)}
    bold = {(row, columns[name]) for row, part in enumerate(rows) for name in _best_contestants(part)}
    caption = f"Mean deviation (%) of the {runs_in_means(results)} on each class. The best is in bold"
    if results.failures:
        failed = ["failed runs", float("nan"), *results.full_ranking["failed"].astype(float)]
        printed = pd.concat([printed, pd.DataFrame([failed], columns=printed.columns)])
    caption += ", and for that a failed run counts as worse than any other." if results.failures else "."
    page.table("classes", caption, table, printed, bold)


def _add_tests(page: Page, results: Results, parts: dict[str, Results]) -> None:
    pairs = {
        name: tables.pair_table(part).assign(**{"p (Friedman)": (part.tests.friedman or [float("nan")])[-1]})
        for name, part in parts.items()
        if part.tests.pairs
    }
    if obstacles := [part.tests.obstacle for part in parts.values() if part.tests.obstacle]:
        page.text(f"In {len(obstacles)} of the {len(parts)} classes the tests can show no difference. {obstacles[0]}")
    if pairs:
        caption = "The tests within each class. Holm's correction is over the pairs of one class."
        add_table(page, results, "class-pairs", caption, tables.stacked(pairs, "class"))


def add_classes(page: Page, results: Results, palette: Palette) -> None:
    if not (parts := class_results(results)):
        return
    page.section("Classes")
    _add_deviations(page, results, parts)
    sizes = pd.DataFrame({name: problem.sizes for name, problem in results.problems.items()}).drop_duplicates().T
    if varying := [name for name in sizes if sizes[name].nunique() > 1]:
        caption = "Mean deviation of the test instances of each size."
        page.figure("deviation-by-size", caption, size_plot(results, sizes[varying], palette))
    shown = [*_RANKING, "seconds", *(["failed"] if results.failures else [])]
    ranks = {name: part.ranking[shown].rename(columns=_RANKING).reset_index() for name, part in parts.items()}
    add_table(page, results, "class-ranking", "The ranking within each class.", tables.stacked(ranks, "class"))
    _add_tests(page, results, parts)
