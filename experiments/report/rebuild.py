"""Writes a campaign's files from its ledger: in its folder, in another, or as provisional ones."""

import logging
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from experiments.analysis.provisional import caveat
from experiments.analysis.results import Results, load_results
from experiments.export import provisional_folder
from experiments.export.output_folder import PROVISIONAL_MARK, check_for_edition
from experiments.export.result_files import write_results
from experiments.export.stored_campaign import write_edition
from experiments.report.campaign_report import write_report
from mmal_core.common.errors import InputError
from mmal_core.common.files import make_folder
from tuning.ledger.archived import read_ledger
from tuning.ledger.ledger import Ledger
from tuning.storage.lease import check_writable, holder, leased

_IN_USE = "These files were made while another command was writing the final ones."


def _write(results: Results, folder: Path) -> Path:
    write_results(results := replace(results, folder=folder))
    return write_report(results)


def _write_elsewhere(results: Results, out: Path) -> Path:
    check_for_edition(out)
    make_folder(out)
    write_edition(results.edition, out)
    provisional_folder.mark(out, caveat(results))
    return _write(results, out)


def _write_provisional(results: Results) -> Path | None:
    """Write without the lease. Return None if the campaign has finished meanwhile, which removes these files."""
    check_writable(results.folder)
    folder = provisional_folder.make_provisional_folder(results.folder, caveat(results) or _IN_USE)
    with suppress(FileNotFoundError):
        path = _write(results, folder)
        if (folder / PROVISIONAL_MARK).exists():
            return path
    if (folder / PROVISIONAL_MARK).exists():
        return _write(results, folder)  # some other file is missing, and this names it
    provisional_folder.mark(folder, _IN_USE)
    provisional_folder.remove_provisional_folder(results.folder)
    return None


def _write_in_place(results: Results, ledger: Ledger) -> Path | None:
    """Write the latest edition. Return None if another command has changed the ledger since it was read."""
    if results.edition.number < ledger.editions():
        raise InputError(
            f"--edition: the files in {ledger.folder} show the latest edition. Name another folder with --out."
        )
    with leased(ledger.folder):
        if not ledger.refresh() or results.edition.number < ledger.editions():
            return None
        provisional_folder.remove_provisional_folder(ledger.folder)
        return _write(results, ledger.folder)


def rebuild(folder: Path, edition: int | None, out: Path | None) -> Path:
    """Write the files of an edition, or else of the campaign that was started last. Return the report's path."""
    path = None
    if folder.is_file():  # an archive
        out = out or folder.with_suffix("")
    while path is None:
        with closing(read_ledger(folder)) as ledger:
            provisional, latest = edition is None and ledger.is_provisional, ledger.editions()
            results = load_results(ledger.provisional_edition() if provisional else ledger.edition(edition), folder)
            if out is not None and out.resolve() != folder.resolve():
                path = _write_elsewhere(results, out)
            elif provisional or (edition is None and holder(folder)):
                path = _write_provisional(results)
            else:
                path = _write_in_place(results, ledger)
    if provisional:
        finished = f" For finished results, give --edition {latest}." if latest else ""
        logging.getLogger("mmal").warning("%s%s", caveat(results), finished)
    return path
