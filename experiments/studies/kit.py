"""The public interface for a study's analysis.py, which imports only from here and from `mmal`."""

import io
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from experiments.analysis.best_solutions import best_solutions
from experiments.analysis.combined import CombinedEdition
from experiments.analysis.convergence import convergence
from experiments.analysis.phrases import format_p
from experiments.analysis.results import Results, load_results
from experiments.analysis.statistics import ALPHA, half_width, wilcoxon
from experiments.analysis.trials import scored_trials
from experiments.analysis.verdict import answer, tuning_gains
from experiments.report.charts import Chart
from experiments.report.comparison_figures import bar_plot, box_plot
from experiments.report.comparison_sections import add_table
from experiments.report.convergence_figures import ConvergencePanels
from experiments.report.design_sections import add_designs
from experiments.report.front_figures import front_plot
from experiments.report.page import Page
from experiments.report.static_figures import panels
from experiments.report.style import COLOURS, Palette
from experiments.report.tables import ranking_table, setting_table
from experiments.studies.claims import Claim, judged, untestable
from mmal_core.algorithms.cloud_sa import cloud_temperature
from mmal_core.instances.instance import Instance
from mmal_core.readers.text import read_text
from mmal_core.search.rng import seeded
from mmal_core.simulation import simulate
from tuning.ledger.records import TrialRecord

__all__ = [
    "ALPHA",
    "COLOURS",
    "Claim",
    "Evidence",
    "Page",
    "Results",
    "bars",
    "cloud_temperature",
    "combined",
    "convergence",
    "curves",
    "design",
    "duel",
    "equal_budgets",
    "fronts",
    "half_width",
    "judged",
    "panels",
    "per_instance",
    "seeded",
    "sequences",
    "simulate",
    "trials_of",
    "untestable",
]


@dataclass(frozen=True)
class Evidence:
    folder: Path
    results: dict[str, Results]
    """This maps each campaign's name to its results."""

    def published(self, name: str) -> pd.DataFrame:
        """Read `published/NAME.csv`, indexed by its first column. Its column `table` names the source."""
        text = read_text(self.folder / "published" / f"{name}.csv").lstrip("\n")
        separator = max(",;\t|", key=text.partition("\n")[0].count)
        has_commas = separator != "," and re.search(rf"(?m)(^|[{separator}])-?[0-9]+,[0-9]+($|[{separator}])", text)
        return pd.read_csv(io.StringIO(text), sep=separator, decimal="," if has_commas else ".", index_col=0)


def trials_of(results: Results, algorithm: str) -> list[TrialRecord]:
    """Return the algorithm's trials that had full runs, numbered in their order of entry, with their final scores."""
    trials = (trial for trial in scored_trials(results, algorithm) if trial.runs)
    return [replace(trial, number=number) for number, trial in enumerate(trials)]


def per_instance(results: Results, column: str = "value", how: str = "mean") -> pd.DataFrame:
    """Return a table with a row for each instance and a column for each contestant, in the campaign's order."""
    table = results.runs.groupby(["instance", "contestant"])[column].agg(how).unstack().astype(float)
    labels = list(results.campaign.algorithms)
    order = sorted(table.columns, key=lambda name: labels.index(results.contestants[name][0]))
    return table.loc[results.instances, order].rename_axis(columns=None)


@dataclass(frozen=True)
class Duel:
    lead: float
    """The lead is in percentage points of mean deviation."""
    p: float
    words: str

    @property
    def won(self) -> bool:
        return self.lead > 0 and self.p < ALPHA


def duel(results: Results, one: str, other: str, instances: Iterable[str] | None = None) -> Duel:
    """Test whether `one` is significantly better than `other`, by Wilcoxon's test across instances.

    Five instances or fewer can never give p < 0.05. The pairs are then their runs, and the result speaks of these
    instances only.
    """
    chosen = list(results.instances if instances is None else instances)
    runs = results.runs[results.runs["instance"].isin(chosen)]
    unit = ["instance"] if len(chosen) > 5 else ["instance", "seed"]
    table = runs.pivot_table("deviation", unit, "contestant")
    ours, theirs, p = table[one].mean(), table[other].mean(), wilcoxon(table[one] - table[other])
    pairs = f"{len(table)} {'instances' if len(unit) == 1 else 'paired runs'}"
    words = f"{one} {ours:.3g}% and {other} {theirs:.3g}% from the best known ({format_p(p)}, {pairs})"
    return Duel(theirs - ours, p, words)


def bars(tables: dict[str, pd.DataFrame], results: Results, errors: pd.DataFrame | None = None) -> Chart:
    """Draw a panel for each table, labelled with its key: a group for each row, and a bar for each contestant."""
    return bar_plot(tables, errors, Palette(results.contestants, results.labels))


def sequences(results: Results) -> Iterator[tuple[Instance, tuple[str, ...]]]:
    """Yield each run's instance and its first sequence."""
    for run in results.edition.runs():
        problem = results.cases[run.instance]
        for solution in problem.solutions(run.outcome)[:1]:
            yield problem.instance, tuple(solution["sequence"])


def curves(results: Results, instances: list[str]) -> Chart:
    progress = ConvergencePanels(results, "evaluations", results.listed, Palette(results.contestants, results.labels))
    return Chart(list(map(progress.convergence, instances)))


def fronts(results: Results, instances: list[str]) -> Chart:
    solutions = best_solutions(results.on(instances))
    return front_plot(results, solutions, results.listed, Palette(results.contestants, results.labels))


def combined(results: Mapping[str, Results]) -> Results:
    """Return several campaigns' comparisons as one, as `mmal compare` ranks them."""
    editions = {name: each.edition for name, each in results.items()}
    return load_results(CombinedEdition(editions), next(iter(results.values())).folder)


def design(page: Page, results: Results) -> None:
    """Add the section on a campaign's grid or orthogonal array."""
    add_designs(page, results, Palette(results.contestants, results.labels))


def equal_budgets(page: Page, results: Results) -> None:
    """Add the section that repeats a paper's comparison with every contestant tuned."""
    page.section("Equal budgets, all tuned")
    assert results.campaign.tuning is not None
    budget, runs = results.campaign.budget, results.campaign.tuning.runs
    page.text(
        f"Each run has {budget}. Each algorithm was tuned on generated instances, with the work of {runs:,} runs."
    )
    page.text(" ".join([*answer(results), *tuning_gains(results)]))
    add_table(page, results, "equal-budgets", "By mean rank.", ranking_table(results))
    figure = box_plot(results, list(results.ranking.index), Palette(results.contestants, results.labels))
    page.figure("equal-budgets", "All runs: median, quartiles and extremes.", figure)
    page.table("tuned-settings", "What tuning chose.", setting_table(results))
