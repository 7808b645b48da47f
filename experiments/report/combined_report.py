"""Writes one report from the comparisons of several folders, editions or archives."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from experiments.analysis.combined import CombinedEdition
from experiments.analysis.results import Results, load_results
from experiments.campaign.error_places import errors_at
from experiments.campaign.spec import check_metric
from experiments.export.output_folder import COMPARED_FILE, check_for_comparison
from experiments.export.result_files import write_exports
from experiments.report.campaign_report import write_report
from mmal_core.common.errors import InputError
from mmal_core.common.files import make_folder, write_text
from tuning.ledger.archived import read_ledger
from tuning.ledger.editions import Edition


def _split_edition(source: str) -> tuple[Path, int | None]:
    folder, _, number = source.rpartition("@")
    if folder and number.isdecimal() and not Path(source).exists():
        return Path(folder), int(number)
    return Path(source), None


def _short_names(places: Sequence[tuple[Path, int]]) -> list[str]:
    """Name each edition by as many last parts of its path as tell them apart, and by its number if that must."""
    paths = [path for path, _ in places]
    if len(set(places)) < len(places):
        raise InputError("the same campaign is given twice. For an earlier edition of a folder, write DIR@1.")
    depth = next(
        n for n in range(1, 1 + max(len(p.parts) for p in paths)) if len({p.parts[-n:] for p in paths}) == len({*paths})
    )
    return [
        str(Path(*path.parts[-depth:])) + (f"@{number}" if paths.count(path) > 1 else "") for path, number in places
    ]


def _open_editions(sources: Sequence[str], stack: ExitStack) -> dict[str, Edition]:
    editions, places = [], []
    for path, number in map(_split_edition, sources):
        ledger = stack.enter_context(closing(read_ledger(path)))
        if number is None and ledger.is_provisional and (latest := ledger.editions()):
            raise InputError(
                f"{path}: its latest campaign has not finished. For the one before, write {path}@{latest}."
            )
        editions.append(ledger.edition(number))
        places.append((path.resolve(), editions[-1].number))
    return dict(zip(_short_names(places), editions, strict=True))


@contextmanager
def write_comparison(
    sources: Sequence[str], out: Path, control: str | None, metric: str | None
) -> Iterator[tuple[Results, Path]]:
    """Write the files, and yield the results and the report's path while the ledgers are open."""
    if len(sources) < 2:
        raise InputError("give two folders or more. An earlier edition is DIR@1.")
    check_for_comparison(out)
    with ExitStack() as stack:
        editions = _open_editions(sources, stack)
        with errors_at(f"--metric {metric}"):
            metric = metric and check_metric(metric)
        combined = CombinedEdition(editions, control, metric)
        if metric and not combined.problems[0].maximised:
            raise InputError("--metric: is for Pareto problems")
        for warning in combined.campaign.warnings:
            logging.getLogger("mmal").warning("%s", warning)
        results = load_results(combined, out)
        make_folder(out)
        write_text(out / COMPARED_FILE, "".join(f"{line}\n" for line in combined.origins))
        write_exports(results)
        yield results, write_report(results)
