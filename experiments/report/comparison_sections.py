"""The report's sections about the comparison."""

import pandas as pd

from experiments.analysis.best_solutions import evenly_spaced
from experiments.analysis.phrases import format_p
from experiments.analysis.results import Results
from experiments.analysis.verdict import describe_equal_time
from experiments.report import tables
from experiments.report.comparison_figures import critical_difference, instance_map
from experiments.report.page import Page
from experiments.report.style import Palette

_MAX_MAP_ROWS = 60


def add_table(page: Page, results: Results, name: str, caption: str, table: pd.DataFrame) -> None:
    page.table(name, caption, table, tables.display_table(table, results))


def runs_in_means(results: Results) -> str:
    return "runs that ended" if results.failures else "runs"


def add_tests(page: Page, results: Results, palette: Palette, prefix: str) -> None:
    tests = results.tests
    if tests.obstacle:
        page.text(tests.obstacle)
    if tests.friedman:
        page.text(f"Friedman's test of equal ranks gives {tests.friedman[0]:.1f} and {format_p(tests.friedman[1])}.")
    if tests.pairs:
        caption = "Critical differences: a bar joins contestants of which no two differ significantly."
        if tests.control:
            page.text(f"Each contestant is tested only against the control, {results.labels[tests.control]}.")
            caption = "The contestants by rank."
        caption += " Each has its mean rank and the mean time of a run."
        figure = critical_difference(results.distinct_ranking, tests, palette)
        page.figure(f"{prefix}critical-difference", caption, figure)
        caption = (
            "Wilcoxon signed-rank tests on the instances' mean deviations, at 5% after Holm's correction. "
            "Vargha and Delaney's A is the chance that a run of the first beats a run of the second on an instance: "
            "0.5 is even, and higher favours the first."
        )
        add_table(page, results, f"{prefix}pairs", caption, tables.pair_table(results))


def add_equal_time(page: Page, results: Results, palette: Palette) -> None:
    if (equal := results.equal_time) is None:
        return
    page.section("Equal time")
    page.text(" ".join(describe_equal_time(results)))
    allowed = results.allowed_seconds.values()
    low, high = (f"{seconds:.3g}" for seconds in (min(allowed), max(allowed)))
    source = ", which is what the median contestant took there" if results.campaign.equal_time is True else ""
    page.text(
        f"Here each contestant had the evaluations that it manages in {low if low == high else f'{low} to {high}'} "
        f"seconds on an instance{source}. One that is not random, such as an exact method, kept its budget. The "
        "settings, the seeds and the best known values are those of the first comparison, so tuning did not aim at "
        "these budgets, and a deviation can be negative."
    )
    add_table(page, equal, "equal-time-ranking", "Contestants at equal time.", tables.equal_time_table(equal))
    add_tests(page, equal, palette, "equal-time-")
    caption = "The budgets, as they were measured once, and the mean time that they took."
    add_table(page, equal, "equal-time-budgets", caption, tables.budget_table(equal))


def add_instances(page: Page, results: Results) -> None:
    order = list(results.full_ranking.index)
    page.section("Instances")
    means = results.all_runs.pivot_table("deviation", "instance", "contestant")
    means = means.reindex(index=results.instances, columns=order).rename(columns=results.labels)
    caption = f"Mean deviation of the {runs_in_means(results)} on each instance; lighter is better."
    if len(means) > _MAX_MAP_ROWS:
        caption += f" This is an even sample of {_MAX_MAP_ROWS} of the {len(means):,}; the table has all."
    page.figure("instances", caption, instance_map(means.iloc[evenly_spaced(len(means), _MAX_MAP_ROWS)]))
    measure = results.indicator or results.measure.capitalize()
    caption = f"{measure} over the seeds; {'higher' if results.is_better_high else 'lower'} is better."
    add_table(page, results, "instances", caption, tables.instance_table(results, order))
    if not results.scenario:
        page.section("Families")
        add_table(page, results, "families", "Families of algorithms.", tables.family_table(results.distinct_ranking))
