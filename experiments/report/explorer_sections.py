"""The report's sections in which the reader chooses an instance: convergence, and fronts or single runs."""

import itertools
from collections.abc import Iterator

import pandas as pd

from experiments.analysis.best_solutions import BestSolutions, best_solutions, evenly_spaced
from experiments.analysis.convergence import TARGETS, has_interpolated_seconds
from experiments.analysis.glossary import GLOSSARY
from experiments.analysis.results import Results
from experiments.report import tables
from experiments.report.charts import Chart
from experiments.report.comparison_sections import add_table, runs_in_means
from experiments.report.convergence_figures import ALL, ConvergencePanels
from experiments.report.front_figures import SolutionPlot, front_plot
from experiments.report.page import Page
from experiments.report.style import Palette
from mmal_core.common.errors import format_count
from mmal_core.results.pareto import DIRECTIONS, METRICS, REFERENCE

_MAX_FRONT_CONTESTANTS = 6
_SHAPE_METRICS = {"front_size": "front size", "mid": "MID", "sns": "SNS", "spacing": "spacing"}
_CLICK = "Point at a solution for its values, and click it for its sequence."


def _sample(instances: list[str], count: int) -> list[str]:
    return [instances[place] for place in evenly_spaced(len(instances), count)]


def add_convergence(page: Page, results: Results, palette: Palette) -> None:
    order = list(results.own_ranking.index)
    page.section("Convergence")
    page.text(
        "The lines are means over the seeds, and over the instances or on the one that you choose. A line fades when "
        "all its runs have ended. The PDF files have all instances and contestants."
        + (" These deviations are those of the hypervolume." if results.indicator else "")
    )
    interpolated = " Runs that an earlier mmal stored have only their total time, and are drawn at an even pace."
    captions = {
        "convergence": "The best so far; lower is better. A run without a solution, as yet or at all, counts as the "
        "worst first one on its instance.",
        "convergence-seconds": "The same against seconds." + interpolated * has_interpolated_seconds(results),
        "targets": "The share of the targets reached (an ECDF); higher is better. Each run's targets are the "
        f"deviations {', '.join(map(str, TARGETS))}%.",
        "targets-seconds": "The same against seconds.",
    }
    evaluations, seconds = (
        ConvergencePanels(results, "evaluations", order, palette),
        ConvergencePanels(results, "seconds", order, palette),
    )

    def charts(instance: str | None) -> list[Chart]:
        panels = (evaluations.convergence, seconds.convergence, evaluations.targets, seconds.targets)
        return [Chart([draw(instance)]) for draw in panels]

    ended, labels = set(evaluations.instances), list(map(palette.label, order))
    instances = [name for name in results.instances if name in ended]
    means = charts(None)
    views = itertools.chain([(ALL, means)], ((name, charts(name)) for name in instances))
    page.explorer(captions, views, labels, labels)
    for name, chart in zip(captions, means, strict=True):
        page.export(name, chart)
    if len(instances) > 1:
        page.export("convergence-examples", Chart(list(map(evaluations.convergence, _sample(instances, 3)))))


def _thinning_note(solutions: dict[str, dict[str, BestSolutions]]) -> str:
    found = [each for contestants in solutions.values() for each in contestants.values()]
    drawn, total = sum(len(each.points) for each in found), sum(each.total for each in found)
    if drawn == total:
        return ""
    return f" To be quick, the page has an even sample, with {drawn:,} of the {total:,} points in solutions.jsonl."


def _solution_views(
    results: Results, solutions: dict[str, dict[str, BestSolutions]], palette: Palette
) -> Iterator[tuple[str, list[Chart]]]:
    order = list(results.own_ranking.index)
    for instance, found in solutions.items():
        if found:
            yield instance, [SolutionPlot(results, instance, found, order, palette).chart()]


def add_sequences(page: Page, results: Results, palette: Palette) -> None:
    solutions, labels = best_solutions(results), list(map(palette.label, results.own_ranking.index))
    page.section("Sequences")
    caption = f"Each run's value on the instance; lower is better. {_CLICK}{_thinning_note(solutions)}"
    page.explorer({"sequences": caption}, _solution_views(results, solutions, palette), labels, labels)


def _describe_approximation(results: Results) -> str:
    count = len(results.approximated)
    where = "every instance" if count == len(results.instances) else f"{count} of the instances"
    return (
        f"On {where} the exact hypervolume could take too long. There the best known hypervolume, and that of a run "
        f"with seven objectives or more, is a seeded approximation from {DIRECTIONS:,} directions, and IGD+ is taken "
        "to an even sample of the best front."
    )


def _explain_metrics(results: Results, table: pd.DataFrame) -> str:
    """Say by which metrics the first in the ranking is not the best, and why that need not count against it."""
    first, behind = results.labels[table["contestant"].iloc[0]], []
    for metric, name in _SHAPE_METRICS.items():
        places = table[metric].rank(ascending=GLOSSARY[metric].better == "lower", method="min")
        if places.iloc[0] > 1:
            behind.append(f"{'last' if places.iloc[0] == places.max() else f'at place {places.iloc[0]:.0f}'} by {name}")
    ranking = f"The ranking goes by {results.indicator or 'hypervolume'}."
    ranking += f" Its first, {first}, is {' and '.join(behind)}." if behind else ""
    return (
        f"{ranking} Only hypervolume and IGD+ measure how good a front is; the others describe its shape. A front that "
        "reaches further out to an end is better, and yet its MID is worse, since those points lie far from 0."
    )


def _add_metrics(page: Page, results: Results) -> None:
    order = list(results.ranking.index)
    table = tables.metric_table(results, order, by_instance=False)
    best = {name: table[name].agg("min" if GLOSSARY[name].better == "lower" else "max") for name in METRICS}
    bold = {
        (row, at) for at, name in enumerate(METRICS, 1) for row, value in enumerate(table[name]) if value == best[name]
    }
    caption = f"Means over all {runs_in_means(results)}. The best is in bold."
    page.table("pareto-metrics", caption, table, tables.display_table(table, results), bold)
    page.text(_explain_metrics(results, table))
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


def add_fronts(page: Page, results: Results, palette: Palette) -> None:
    ranked, solutions = results.own_ranking, best_solutions(results)
    best = ranked if len(ranked) <= _MAX_FRONT_CONTESTANTS else ranked.drop_duplicates("algorithm")
    shown = list(best.index[:_MAX_FRONT_CONTESTANTS])
    planar = all(len(problem.goals) == 2 for problem in results.cases.values())
    sample = _sample([name for name, found in solutions.items() if found], 6 if planar else 2)
    page.section("Fronts")
    page.text(f"Lower is better on every axis. {_CLICK}")
    caption = (
        "Markers are the front of all a contestant's runs together, and small dots the best front known. At least half "
        "of the runs reach every point of a thick line. Of the two thin ones, some run reaches the lower, and all "
        "reach the upper."
    )
    caption += "" if planar else " Each panel has two of the first three objectives, and ignores the others."
    caption += f"{_thinning_note(solutions)} The PDF has {len(sample)} of {format_count(len(solutions), 'instance')}."
    labels = [list(map(palette.label, names)) for names in (ranked.index, shown)]
    page.explorer({"fronts": caption}, _solution_views(results, solutions, palette), *labels)
    page.export("fronts", front_plot(results, {name: solutions[name] for name in sample}, shown, palette))
    if results.approximated:
        page.text(_describe_approximation(results), "warning")
    _add_metrics(page, results)
