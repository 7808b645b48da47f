"""The report's sections about the comparison."""

import numpy as np
import pandas as pd

from experiments.analysis.convergence import convergence, has_interpolated_seconds
from experiments.analysis.results import Results
from experiments.analysis.verdict import describe_equal_time
from experiments.report import tables
from experiments.report.comparison_figures import convergence_plot, critical_difference, instance_map
from experiments.report.front_figures import front_plot
from experiments.report.page import Page
from experiments.report.style import Palette
from mmal_core.results.pareto import DIRECTIONS, REFERENCE

_MAX_FRONT_CONTESTANTS = 6


def add_table(page: Page, results: Results, name: str, caption: str, table: pd.DataFrame) -> None:
    page.table(name, caption, table, tables.display_table(table, results))


def runs_in_means(results: Results) -> str:
    return "runs that ended" if results.failures else "runs"


def _evenly_spaced(instances: list[str], count: int) -> list[str]:
    return [instances[place] for place in np.unique(np.linspace(0, len(instances) - 1, count).round().astype(int))]


def add_tests(page: Page, results: Results, palette: Palette, prefix: str) -> None:
    tests = results.tests
    if tests.obstacle:
        page.text(tests.obstacle)
    if tests.friedman:
        page.text(f"Friedman's test of equal ranks gives {tests.friedman[0]:.1f} and p = {tests.friedman[1]:.2g}.")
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
            "Vargha and Delaney's A is the chance that a run of the first beats a run of the second on an instance."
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
    page.figure("instances", caption, instance_map(means))
    measure = results.indicator or results.measure.capitalize()
    caption = f"{measure} over the seeds. Gaps are to a proven optimum, where there is one."
    add_table(page, results, "instances", caption, tables.instance_table(results, order))
    if not results.scenario:
        page.section("Families")
        add_table(page, results, "families", "Families of algorithms.", tables.family_table(results.distinct_ranking))


def add_convergence(page: Page, results: Results, palette: Palette) -> None:
    order = list(results.own_ranking.index)
    page.section("Convergence")
    by_evaluations = convergence(results)
    caption = (
        "The best so far, as a mean over instances and seeds. A run without a solution, as yet or at all, counts as "
        "the worst first one on its instance. A line fades when all its runs have ended."
    )
    caption += " These deviations are those of the hypervolume." if results.indicator else ""
    page.figure("convergence", caption, convergence_plot(results, by_evaluations, order, palette))
    caption = "The same against seconds."
    if has_interpolated_seconds(results):
        caption += " Runs that an earlier mmal stored have only their total time, and are drawn at an even pace."
    figure = convergence_plot(results, convergence(results, "seconds"), order, palette)
    page.figure("convergence-seconds", caption, figure)
    if len(results.instances) > 1:
        figure = convergence_plot(results, by_evaluations, order, palette, _evenly_spaced(results.instances, 3))
        page.figure("convergence-examples", "Against evaluations, on single instances.", figure)


def _describe_approximation(results: Results) -> str:
    count = len(results.approximated)
    where = "every instance" if count == len(results.instances) else f"{count} of the instances"
    return (
        f"On {where} the exact hypervolume could take too long. There the best known hypervolume, and that of a run "
        f"with seven objectives or more, is a seeded approximation from {DIRECTIONS:,} directions, and IGD+ is taken "
        "to an even sample of the best front."
    )


def add_fronts(page: Page, results: Results, palette: Palette) -> None:
    order = list(results.ranking.index)
    best = order if len(order) <= _MAX_FRONT_CONTESTANTS else list(results.ranking.drop_duplicates("algorithm").index)
    planar = all(len(problem.goals) == 2 for problem in results.cases.values())
    page.section("Fronts")
    caption = (
        "Attainment surfaces of the leading contestants. At least half of the runs reach every point of a thick line. "
        "Of the two thin ones, some run reaches the lower, and all reach the upper. Dots are the best front known."
    )
    examples = _evenly_spaced(results.instances, 6 if planar else 2)
    figure = front_plot(results, examples, best[:_MAX_FRONT_CONTESTANTS], palette)
    if not planar:
        caption += " Each panel has two of the first three objectives, and ignores the others."
    page.figure("fronts", caption, figure)
    if results.approximated:
        page.text(_describe_approximation(results), "warning")
    caption = (
        f"Means over all {runs_in_means(results)}. Hypervolume is better high and IGD+ low; MID and SNS are in the "
        "objectives' own units."
    )
    add_table(page, results, "pareto-metrics", caption, tables.metric_table(results, order, by_instance=False))
    by_instance = tables.metric_table(results, order, by_instance=True)
    add_table(page, results, "pareto-metrics-instances", "The same for each instance.", by_instance)
    frames = [
        (name, goal, low, high)
        for name, problem in results.cases.items()
        if problem.frame
        for goal, low, high in zip(problem.goals, problem.frame.ideal, problem.frame.nadir, strict=True)
    ]
    caption = f"The normalisation, from a seeded pilot: ideal is 0, nadir 1, and the reference point {REFERENCE}."
    page.table("normalisation", caption, pd.DataFrame(frames, columns=["instance", "objective", "ideal", "nadir"]))
