"""The report's section about other people's results."""

from experiments.analysis.published import against_published, describe_best_known, describe_published, new_bests
from experiments.analysis.results import Results
from experiments.report import tables
from experiments.report.comparison_sections import add_table
from experiments.report.page import Page
from mmal_core.common.errors import format_count

_MAX_PRINTED_SEQUENCE = 2000  # characters; TeX has a limit on a table's width


def add_published(page: Page, results: Results) -> None:
    if not (sentences := describe_best_known(results) + describe_published(results)):
        return
    page.section("Published results")
    page.text(" ".join(sentences))
    if len(new := new_bests(results)):
        printed = tables.display_table(new, results)
        too_long = printed["sequence"].str.len() > _MAX_PRINTED_SEQUENCE
        printed.loc[too_long, "sequence"] = "in the CSV file"
        page.table("new-best", "Runs that beat a published best value by more than its rounding.", new, printed)
    unranked = (name for name in results.full_ranking.index if name not in results.ranking.index)
    for number, label in enumerate(unranked, 1):
        part = against_published(results, label)
        caption = f"The ranking by final values on the {format_count(len(part.instances), 'instance')} of {label}."
        add_table(page, part, f"published-{number}-ranking", caption, tables.ranking_table(part))
        if part.tests.pairs:
            add_table(page, part, f"published-{number}-pairs", "The tests on those.", tables.pair_table(part))
