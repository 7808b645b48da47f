"""A campaign's report, from its ledger alone."""

from pathlib import Path

import numpy as np
import pandas as pd

from experiments.analysis.convergence import convergence
from experiments.analysis.results import Results
from experiments.analysis.trials import space_of, trials_of
from experiments.analysis.verdict import answer, tuning_gains, winning_command
from experiments.report import tables
from experiments.report.comparison_figures import box_plot, convergence_plot, critical_difference, instance_map
from experiments.report.front_figures import front_plot
from experiments.report.page import Page
from experiments.report.style import Palette
from experiments.report.tuning_figures import tuning_plot
from mmal_core.common.budget import Budget
from mmal_core.problems.problem import describe
from mmal_core.results.pareto import REFERENCE

_MOST_FRONT_CONTESTANTS = 6


def _some(instances: list[str], count: int) -> list[str]:
    """Spread evenly over the list."""
    return [instances[place] for place in np.unique(np.linspace(0, len(instances) - 1, count).round().astype(int))]


def _answer(page: Page, results: Results) -> None:
    page.section("Answer")
    lead, *rest = answer(results)
    page.text(lead, "lead")
    page.text(" ".join(rest))
    if gains := tuning_gains(results):
        unseen = not set(results.outline["train"].values()) & set(results.outline["test"].values())
        page.text(" ".join([*gains, "These figures come from instances that tuning never saw." * unseen]))
    if results.failures < len(results.runs):
        page.text(winning_command(results), "command")
    for warning in results.outline["warnings"]:
        page.text(warning, "warning")
    caption = (
        "Contestants by mean rank over the test instances. A win is the best mean on an instance, alone or shared."
    )
    page.table("ranking", caption, tables.ranking_table(results))


def _significance(page: Page, results: Results, palette: Palette) -> None:
    tests = results.tests
    page.section("Significance")
    if tests.obstacle:
        page.text(tests.obstacle)
    if tests.friedman:
        page.text(f"Friedman's test of equal ranks gives {tests.friedman[0]:.1f} and p = {tests.friedman[1]:.2g}.")
    if tests.pairs:
        caption = "Critical differences: a bar joins contestants of which no two differ significantly."
        page.figure("critical-difference", caption, critical_difference(results.ranking["mean_rank"], tests, palette))
        caption = (
            "Wilcoxon signed-rank tests on the instances' mean deviations, at 5% after Holm's correction. "
            "Vargha and Delaney's A is the chance that a run of the first beats a run of the second on an instance."
        )
        page.table("pairs", caption, tables.pair_table(results))


def _instances(page: Page, results: Results, palette: Palette) -> None:
    order = list(results.ranking.index)
    page.section("Instances")
    means = results.runs.pivot_table("deviation", "instance", "contestant").reindex(
        index=results.instances, columns=order
    )
    page.figure("instances", "Mean deviation on each instance; lighter is better.", instance_map(means))
    measure = "Hypervolume" if results.pareto else "Value"
    caption = f"{measure} over the seeds. Gaps are to a proven optimum, where there is one."
    page.table("instances", caption, tables.instance_table(results, order))
    page.section("Families")
    page.table("families", "Families of algorithms.", tables.family_table(results.ranking))
    families = tables.instance_family_table(results, order)
    if 2 < families.shape[1] <= min(13, len(results.instances)):
        page.table("instance-families", "Mean deviation (%) on each family of instances.", families)
    page.section("Convergence")
    curves = convergence(results)
    page.figure(
        "convergence", "The best so far, as a mean over instances and seeds.", convergence_plot(curves, order, palette)
    )
    if len(results.instances) > 1:
        figure = convergence_plot(curves, order, palette, _some(results.instances, 3))
        page.figure("convergence-examples", "The same on single instances.", figure)


def _fronts(page: Page, results: Results, palette: Palette) -> None:
    order = list(results.ranking.index)
    best = order if len(order) <= _MOST_FRONT_CONTESTANTS else list(results.ranking.drop_duplicates("algorithm").index)
    planar = all(len(problem.goals) == 2 for problem in results.problems.values())
    page.section("Fronts")
    caption = (
        "Attainment surfaces of the leading contestants: half of the runs reach the line, and the band runs from "
        "what any reached to what all did. Dots are the best front known."
    )
    figure = front_plot(results, _some(results.instances, 6 if planar else 2), best[:_MOST_FRONT_CONTESTANTS], palette)
    page.figure("fronts", caption, figure)
    caption = (
        "Means over all runs. Hypervolume is better high and IGD+ low; MID and SNS are in the objectives' own units."
    )
    page.table("pareto-metrics", caption, tables.metric_table(results, order, by_instance=False))
    page.table("pareto-metrics-instances", "The same for each instance.", tables.metric_table(results, order, True))
    frames = [
        (name, goal, low, high)
        for name, problem in results.problems.items()
        if problem.frame
        for goal, low, high in zip(problem.goals, problem.frame.ideal, problem.frame.nadir, strict=True)
    ]
    caption = f"The normalisation, from a seeded pilot: ideal is 0, nadir 1, and the reference point {REFERENCE}."
    page.table("normalisation", caption, pd.DataFrame(frames, columns=["instance", "objective", "ideal", "nadir"]))


def _tuning(page: Page, results: Results, palette: Palette) -> None:
    page.section("Tuning")
    page.text(
        f"Each algorithm had up to {results.outline['tuning']['runs']:,} solver runs on "
        f"{len(results.outline['train'])} training instances. A setting's score is its typical quantile among all runs "
        "on the same instance and seed, with 0 as the average. Larger dots had more runs; the star won, and the "
        "square is the default."
    )
    page.table(
        "settings", "Default and tuned settings. A dash is left to the algorithm.", tables.setting_table(results)
    )
    for number, algorithm in enumerate(results.tuned, 1):
        trials = trials_of(results, algorithm)
        caption = f"{algorithm}: {len(trials)} settings in {sum(len(trial.runs) for trial in trials):,} runs."
        page.figure(
            f"tuning-{number}", caption, tuning_plot(trials, space_of(results, algorithm), palette.colour(algorithm))
        )


def _failures(page: Page, results: Results) -> None:
    counts = results.runs.groupby(["algorithm", "error"]).size().reset_index()
    rows = [(algorithm, "comparison", count, cause) for algorithm, cause, count in counts.itertuples(index=False)]
    causes = results.edition.commonest_errors()
    for algorithm in results.tuned:
        if failed := sum(value is None for trial in results.edition.trials(algorithm) for _, _, value in trial.runs):
            rows.append((algorithm, "tuning", failed, f"most often: {causes[algorithm]}"))
    if rows:
        page.section("Failures")
        page.table("failures", "Runs that failed.", pd.DataFrame(rows, columns=["algorithm", "phase", "runs", "cause"]))


def _method(page: Page, results: Results) -> None:
    page.section("Method")
    page.text(
        "Deviation is the distance from the best known value, in per cent of it: a proven optimum, or else the best "
        "that this comparison found. Where that is 0, each unit counts as 100%. Intervals are Student's, across "
        "instances in the ranking and across seeds for one instance. All contestants met the same seeds, and tuning "
        "used none of them."
    )
    edition, versions = results.edition, results.edition.versions
    page.text(f"Campaign seed {results.outline['seed']}; " + ", ".join(f"{k} {v}" for k, v in versions.items()) + ".")
    if edition.number > 1:
        changes = "".join(f" {change}." for change in edition.changes)
        page.text(
            f"This is edition {edition.number} of its folder. Changed since edition {edition.number - 1}:{changes}"
        )


def write_report(results: Results) -> Path:
    outline, palette = results.outline, Palette(results.contestants)
    goals = "; ".join(dict.fromkeys(describe(problem.goals) for problem in results.problems.values()))
    extent = f"{len(results.problems)} test instances × {outline['seeds']} seeds, {Budget(**outline['budget'])} a run"
    page = Page(results.folder, outline["name"], f"Minimising {goals}. {extent}.")
    _answer(page, results)
    if results.failures < len(results.runs):
        caption = "All runs: median, quartiles and extremes."
        page.figure("deviation", caption, box_plot(results, list(results.ranking.index), palette))
        _significance(page, results, palette)
        _instances(page, results, palette)
        if results.pareto:
            _fronts(page, results, palette)
    if results.tuned:
        _tuning(page, results, palette)
    _failures(page, results)
    _method(page, results)
    return page.write()
