"""The report's sections about tuning."""

import math
from collections import Counter

from experiments.analysis.ablation import ablation_steps, unreached_parameters
from experiments.analysis.provisional import unfinished_tunings
from experiments.analysis.results import Results
from experiments.analysis.trials import importances, scored_trials
from experiments.report import tables
from experiments.report.charts import Chart
from experiments.report.page import Page
from experiments.report.style import Palette
from experiments.report.tuning_figures import MAX_PANELS, ablation_plot, drawn_parameters, leader_panel, tuning_plot
from mmal_core.common.errors import format_count
from tuning.ledger.records import TrialRecord
from tuning.search.importance import Importance
from tuning.search.spec import is_design

_MAX_DOTS = 6000  # in a figure; more would slow the page


def _importance_caveat(found: Importance) -> str:
    if found.obstacle:
        return f" No importance is given: {found.obstacle}."
    if found.undersampled:
        return f" The data on {', '.join(found.undersampled)} are too few to trust the importance."
    return ""


def _trials_to_draw(algorithm: str, trials: list[TrialRecord], panels: int) -> tuple[list[TrialRecord], str]:
    """Return the trials to draw for the algorithm, and the start of the figure's caption."""
    scored = [trial for trial in trials if not math.isnan(trial.score)]
    kinds = Counter(run.kind for trial in trials for run in trial.all_runs)
    stride = math.ceil(panels * len(scored) / _MAX_DOTS)
    runs = format_count(kinds.total() - kinds["short"], "run")
    caption = f"{algorithm}: {format_count(len(scored), 'setting')} in {runs}."
    if kinds["short"]:
        caption += f" It also had {format_count(kinds['short'], 'short run')}, which are not drawn."
    if stride > 1:
        caption += f" One setting in {stride} is drawn, and so is the winner."
    return [trial for trial in scored if trial.number % stride == 0 or trial.is_best], caption


def _add_figures(page: Page, results: Results, palette: Palette, found: dict[str, Importance]) -> None:
    """Add the leaders' progress, and then a figure for each algorithm."""
    progress, unrecorded, figures = [], [], []
    for algorithm in results.tuned:
        planned, colour = results.campaign.algorithms[algorithm], palette.colour(algorithm)
        space, per, trials = planned.search_space, planned.per, list(scored_trials(results, algorithm))
        if results.edition.leader_history(algorithm):
            progress.append(leader_panel(results, algorithm, trials, colour))
        else:
            unrecorded.append(algorithm)
        drawn, caption = _trials_to_draw(algorithm, trials, 1 + len(drawn_parameters(space, found[algorithm])))
        if len(space) > MAX_PANELS:
            caption += f" At most {MAX_PANELS} of its {len(space)} parameters are drawn."
        caption += "".join(f" The values of {name} are times the {per[name].per}." for name in space if name in per)
        caption += _importance_caveat(found[algorithm])
        figures.append((caption, tuning_plot(results, algorithm, drawn, found[algorithm], colour)))
    if names := ", ".join(unrecorded):
        page.text(f"The tuning of {names} was stored without its changes of leader, so those are not drawn.")
    if progress:
        caption = (
            "The leader's progress: the final score of the setting that tuning held best after so much work. It rises "
            "where a new leader's score ended worse. A dashed line is the default."
        )
        page.figure("tuning-progress", caption, Chart(progress))
    for number, (caption, figure) in enumerate(figures, 1):
        page.figure(f"tuning-{number}", caption, figure)


def add_tuning(page: Page, results: Results, palette: Palette) -> None:
    page.section("Tuning")
    limits = results.campaign.tuning
    assert limits is not None
    budget = f"{limits.seconds:,g} seconds of" if limits.seconds else f"the work of up to {limits.runs:,}"
    budget = "its design's" if is_design(limits.sampler, limits.repeats) else budget
    stages = f", in stages that ended at {', '.join(map('{:,}'.format, limits.stages))}" if limits.earlier_runs else ""
    instances = format_count(len(results.campaign.train), "training instance")
    page.text(
        f"Each algorithm had {budget} solver runs on {instances}{stages}. A setting's "
        "score is its typical quantile among all runs on the same instance and seed, from −0.5 if it is always best to "
        "0.5, with 0 as the average. The winner need not have the lowest: few runs may be luck, and the tuner also "
        "weighs the size of the differences. Larger dots had more runs; the star won, and a square is the default."
    )
    if unfinished := unfinished_tunings(results):
        page.text(
            f"Tuning has not ended for {', '.join(unfinished)}. There the star and the tuned setting are the leader so "
            "far, and the other settings that are still racing are left out.",
            "warning",
        )
    for algorithm, words in results.edition.early_ends.items():
        page.text(f"The tuning of {algorithm} {words}.")
    caption = "Default and tuned settings, and the range that tuning searched. A dash is left to the algorithm."
    page.table("settings", caption, tables.setting_table(results))
    if results.edition.class_settings:
        caption = "The setting for each class. The classes shared as much work again; the figures below leave that out."
        page.table("class-settings", caption, tables.class_setting_table(results))
    found = importances(results)
    _add_figures(page, results, palette, found)
    caption = (
        "A parameter's importance is its share in how much the deviation varies over the whole space. It is "
        "estimated from tuning's runs, so a tenth or two between shares means little. It is not what the change from "
        "the default brought, which `comparison.ablation` measures."
    )
    page.table("importance", caption, tables.importance_table(found))


def add_ablation(page: Page, results: Results, palette: Palette) -> None:
    if (steps := ablation_steps(results)).empty:
        return
    page.section("Ablation")
    page.text(
        "From the default to the tuned setting, one parameter at a time, with the comparison's instances, seeds and "
        "best known values. Each step tries every change that is left, and keeps the one with the best mean rank. "
        "That choice flatters the early steps, and p is not corrected for it."
    )
    for algorithm, names in unreached_parameters(results, steps).items():
        page.text(f"The steps of {algorithm} end early: to change one of {', '.join(names)} alone is not allowed.")
    caption = "The line follows the steps. A cross is that change alone, made to the default."
    page.figure("ablation", caption, ablation_plot(steps, palette))
    caption = "The change is in percentage points; its interval and Wilcoxon's p are across instances."
    if steps["failed"].any():
        caption += (
            " Failed runs are left out, so two steps' deviations may cover different instances; a change does not."
        )
    page.table("ablation", caption, tables.ablation_table(steps))
