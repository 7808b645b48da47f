"""A campaign's report, from its ledger alone."""

from pathlib import Path

import pandas as pd

from experiments.analysis.combined import CombinedEdition
from experiments.analysis.decision import decide
from experiments.analysis.glossary import objective_term
from experiments.analysis.provisional import caveat
from experiments.analysis.results import Results
from experiments.analysis.trials import all_trials
from experiments.analysis.verdict import caveats, describe_duplicates, provisional_answer, tuning_gains, verdict
from experiments.analysis.winning_command import winning_command
from experiments.export.logs import LOGS, log_files
from experiments.report import comparison_sections, tuning_sections
from experiments.report.class_sections import add_classes
from experiments.report.comparison_figures import MAX_BARS, box_plot, verdict_plot
from experiments.report.design_sections import add_designs
from experiments.report.explorer_sections import add_convergence, add_fronts, add_sequences
from experiments.report.page import Page
from experiments.report.published_sections import add_published
from experiments.report.style import Palette
from experiments.report.tables import ranking_table, setting_table
from mmal_core.common.errors import format_count
from mmal_core.problems.problem import describe_goals
from tuning.targets.line_problem import as_line_problem
from tuning.targets.protocol import error_cause

_EXPORTS = ("best_known", "curves", "equal_time_runs", "trials", "tuning_runs", "leaders", "ablation_runs")


def _is_combined(results: Results) -> bool:
    return isinstance(results.edition, CombinedEdition)


def _add_verdict_figure(page: Page, results: Results, palette: Palette) -> None:
    algorithms = results.own_ranking["algorithm"].nunique()
    if algorithms < 2:
        return
    which = f"The {MAX_BARS} best algorithms" if algorithms > MAX_BARS else "The algorithms"
    caption = f"{which} by mean rank, each with its best setting. Lower is better."
    caption += "" if results.tests.obstacle else " In a tie, the first is not significantly better."
    decision = decide(results)
    if any(each.ranked["deviation"].min() < 0 for each in decision.comparisons):
        caption += " Below 0 is better than the best known, which comes from the runs at equal evaluations."
    page.figure("verdict", caption, verdict_plot(decision, palette))


def _add_answer(page: Page, results: Results, palette: Palette) -> None:
    page.section("Answer")
    final = not results.provisional
    page.text(caveat(results), "warning")
    lead, *rest = verdict(results) if final else provisional_answer(results)
    page.text(lead, "lead")
    page.text(" ".join(rest))
    if final and results.any_ended:
        _add_verdict_figure(page, results, palette)
        page.text(" ".join(caveats(results)))
    if final and (gains := tuning_gains(results)):
        unseen = not set(results.campaign.train.values()) & set(results.campaign.test.values())
        page.text(" ".join([*gains, "These figures come from instances that tuning never saw." if unseen else ""]))
    if final and not _is_combined(results) and (command := winning_command(results)):
        page.text(command, "command")
    for warning in results.campaign.warnings:
        page.text(warning, "warning")


def _add_ranking(page: Page, results: Results) -> None:
    if not results.problems:
        page.table_file("ranking", ranking_table(results))
        return
    page.section("Ranking")
    caption = "Contestants by mean rank over the test instances. Click a header to sort."
    if results.scenario:  # a campaign's answer says it
        caption = " ".join([caption, "A lower cost is better.", *describe_duplicates(results)])
    if results.at_end:
        caption += " A run counts by its anytime value: its mean from 1% of the budget to all of it, on a log scale."
    comparison_sections.add_table(page, results, "ranking", caption, ranking_table(results))
    if not results.scenario:
        page.terms({name: objective_term(name) for problem in results.cases.values() for name in problem.goals})
    if last := results.at_end:
        comparison_sections.add_table(page, last, "final-ranking", "The same by final values.", ranking_table(last))


def _add_failures(page: Page, results: Results) -> None:
    phases = {"comparison": results.runs, "equal time": results.equal_time_runs, "ablation": results.ablation_runs}
    rows = [
        (algorithm, phase, len(errors), errors.iloc[0])
        for phase, runs in phases.items()
        for (algorithm, _), errors in runs.groupby(["algorithm", runs["error"].dropna().map(error_cause)])["error"]
    ]
    causes = results.edition.commonest_errors()
    for algorithm in results.tuned:
        if failed := sum(run.value is None for trial in all_trials(results, algorithm) for run in trial.all_runs):
            rows.append((algorithm, "tuning", failed, f"most often: {causes[algorithm]}"))
    if rows:
        page.section("Failures")
        caption = "Runs that failed, by their cause. A command line is that of one of them."
        page.table("failures", caption, pd.DataFrame(rows, columns=["algorithm", "phase", "runs", "cause"]))
        if logs := [f"{LOGS}/{path.name}" for path in log_files(results)]:
            page.links("What they printed, with any tracebacks:", logs)


def _add_comparison_method(page: Page, results: Results) -> None:
    best = "a proven optimum, or else the best that this comparison found"
    if results.campaign.best_known or results.campaign.published:
        best += " or that is published"
    if results.indicator == "igd_plus":
        best = "an IGD+ of 0, which all this comparison's fronts have together"
    elif results.indicator:
        best = f"the best {results.indicator} of any run"
    elif results.pareto:
        best = "the hypervolume of all this comparison's fronts together"
    seeds = "All contestants that ran here met the same seeds, and tuning used none of them. "
    page.text(
        f"Deviation is the distance from the best known value, in per cent of it. That value is {best}. Where it is 0, "
        "the divisor in best_known.csv takes its place. Intervals are Student's, across instances in the ranking and "
        "across seeds for one instance. The answer's p-values have Holm's correction, or say so. "
        f"{'' if _is_combined(results) else seeds}Times are those of the machines that ran the jobs, under their load."
    )


def _add_method(page: Page, results: Results) -> None:
    page.section("Method")
    if results.problems:
        _add_comparison_method(page, results)
    words = "Every number here can be recomputed from these files, by the formulas in the manual's page on results:"
    page.links(words, ["runs.csv", "solutions.jsonl", *(f"report/data/{name}.csv" for name in _EXPORTS)])
    edition, versions = results.edition, results.edition.versions
    if isinstance(edition, CombinedEdition):
        for line in edition.origins:
            page.text(line)
        return
    page.text(f"Campaign seed {results.campaign.seed}; " + ", ".join(f"{k} {v}" for k, v in versions.items()) + ".")
    if (number := edition.number) > 1 and not results.provisional:
        changes = "".join(f" {change}." for change in edition.changes)
        page.text(f"This is edition {number} of its folder. Changed since edition {number - 1}:{changes}")


def _subtitle(results: Results) -> str:
    planned, problems = results.edition.planned, results.edition.test
    counts = {"test instance": len(planned.test), "seed": planned.seeds}
    extent = " × ".join(format_count(count, what) for what, count in counts.items())
    if results.scenario:
        return f"Minimising the cost of an irace scenario. {extent if planned.test else 'No test instances'}."
    goals = "; ".join(dict.fromkeys(describe_goals(as_line_problem(problems[name]).goals) for name in planned.test))
    return f"Minimising {goals}. {extent}, {planned.budget} a run."


def write_report(results: Results) -> Path:
    palette = Palette(results.contestants, results.labels)
    title = results.campaign.name + (" (provisional)" if results.provisional else "")
    page = Page(results.folder, title, _subtitle(results))
    _add_answer(page, results, palette)
    _add_ranking(page, results)
    if results.any_ended:
        caption = f"All {comparison_sections.runs_in_means(results)}: median, quartiles and extremes."
        page.figure("deviation", caption, box_plot(results, list(results.ranking.index), palette))
        page.section("Significance")
        comparison_sections.add_tests(page, results, palette, prefix="")
        add_classes(page, results, palette)
        add_published(page, results)
        comparison_sections.add_equal_time(page, results, palette)
        comparison_sections.add_instances(page, results)
        if not results.scenario:  # a runner gives one cost, at its end
            add_convergence(page, results, palette)
            (add_fronts if results.pareto else add_sequences)(page, results, palette)
    if results.tuned and _is_combined(results):
        page.section("Tuning")
        page.table("settings", "Default and tuned settings. Their own reports have the rest.", setting_table(results))
    elif results.tuned:
        tuning_sections.add_tuning(page, results, palette)
        add_designs(page, results, palette)
        tuning_sections.add_ablation(page, results, palette)
    _add_failures(page, results)
    _add_method(page, results)
    return page.write()
