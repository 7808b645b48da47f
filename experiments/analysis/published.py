"""How the runs compare with other people's results."""

import pandas as pd

from experiments.analysis.best_known import TOLERANCE, as_table, rounding_error
from experiments.analysis.phrases import describe_significance, failure_proviso, format_number
from experiments.analysis.ranking import shared_deviations
from experiments.analysis.results import Results
from mmal_core.common.errors import format_count, format_names
from tuning.ledger.records import RunRecord

NEW_BEST_COLUMNS = ["instance", "published", "value", "improvement %", "contestant", "seed", "phase", "sequence"]
_MAX_NAMES = 10


def _printed_values(results: Results) -> pd.DataFrame:
    """Return the rows of all printed tables, each with the `least` value that it may stand for."""
    tables = [as_table(results.campaign.best_known), *(rows for _, rows in results.published.groupby("contestant"))]
    return pd.concat(
        rows[["instance", "value"]].assign(least=rows["value"] - rounding_error(rows["value"])) for rows in tables
    )


def new_bests(results: Results) -> pd.DataFrame:
    """Return the best run on each instance of `best_known`, if it beats all printed values beyond their rounding."""
    if not results.campaign.best_known:
        return pd.DataFrame(columns=NEW_BEST_COLUMNS)
    printed = _printed_values(results).groupby("instance").min().loc[list(results.campaign.best_known)]
    to_beat = printed["least"].to_dict()
    best: dict[str, RunRecord] = {}
    for phase in ("comparison", "equal_time", "ablation"):
        for run in results.edition.runs(phase=phase):
            if run.outcome.value is not None and run.outcome.value < to_beat.get(run.instance, -float("inf")):
                to_beat[run.instance], best[run.instance] = run.outcome.value, run
    rows = []
    for run in (best[name] for name in results.instances if name in best):
        old, new = printed["value"][run.instance], to_beat[run.instance]
        gain = -float(results.deviation(new, old, run.problem.rounding_scale))
        sequence = ", ".join(run.problem.solutions(run.outcome)[0]["sequence"])
        rows.append((run.instance, old, new, gain, results.contestant_of(run), run.seed, run.phase, sequence))
    return pd.DataFrame(rows, columns=NEW_BEST_COLUMNS)


def describe_best_known(results: Results) -> list[str]:
    sentences = []
    if known := [name for name in results.instances if name in results.campaign.best_known]:
        new = list(new_bests(results)["instance"])
        found = results.runs.groupby("instance")["value"].min()
        reached = [name for name in known if name not in new and results.deviation_on(name, found[name]) <= 0]
        beaten = f"beat {len(new):,} ({format_names(new, _MAX_NAMES)})" if new else "beat none"
        sentences.append(
            f"Of {format_count(len(known), 'published best value')}, the runs {beaten} and match {len(reached):,}."
        )
    if results.optima and (known or len(results.published)):
        printed = _printed_values(results)
        optima = printed["instance"].map(results.optima).astype(float)
        below = printed["instance"][2 * printed["value"] - printed["least"] < optima - TOLERANCE * optima.abs()]
        if names := format_names(list(below.unique()), _MAX_NAMES):
            sentences.append(f"A published value is below the proven optimum on {names}, so its problem may differ.")
    return sentences


def against_published(results: Results, label: str) -> Results:
    """Return the results on the instances of a published table. It has no curves, so they go by final values."""
    final = results.at_end or results
    return final.on(final.published.loc[final.published["contestant"] == label, "instance"])


def describe_published(results: Results) -> list[str]:
    """Return a sentence for each published contestant, on how it fares against the best that ran here."""
    sentences = []
    for label in results.published["contestant"].unique():
        part = against_published(results, label)
        rival = str(part.own_ranking.index[0])
        theirs, ours = shared_deviations(part.all_runs, label, rival)
        if pd.isna(ours):
            continue
        count = len(part.instances)
        where = "" if count == len(results.instances) else f" On its {format_count(count, 'instance')}"
        significance = describe_significance(part, *((label, rival) if theirs < ours else (rival, label)))
        sentences.append(
            f"{label} was not run here, and had its own budget.{where + ' it' if where else ' It'} averages "
            f"{format_number(theirs)}% against {format_number(ours)}% for {part.labels[rival]}"
            f"{failure_proviso(part, label, rival)}{significance}."
        )
    return sentences
