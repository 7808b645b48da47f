"""`mmal report`."""

import logging
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.cli.options import Folder


def report(
    folder: Folder,
    edition: Annotated[
        int | None, Option(metavar="N", help="An earlier campaign of this folder. [default: the latest]")
    ] = None,
    out: Annotated[Path | None, Option(metavar="OTHER", help="Write there, and leave DIR as it is.")] = None,
) -> None:
    """Rebuild the report and the result files from the ledger."""
    from experiments.analysis.results import load_results
    from experiments.export.output_folder import check_for_edition
    from experiments.export.resolved_campaign import write_edition
    from experiments.export.result_files import write_results
    from experiments.report.campaign_report import write_report
    from mmal_core.common.errors import InputError
    from mmal_core.common.files import make_folder
    from tuning.ledger.ledger import Ledger
    from tuning.ledger.lock import locked

    with closing(Ledger(folder)) as ledger, ExitStack() as stack:
        if out is not None and out.resolve() != folder.resolve():
            chosen = ledger.edition(edition)
            check_for_edition(out)
            make_folder(out)
            write_edition(chosen, out)
        else:
            stack.enter_context(locked(folder))
            chosen = ledger.edition(edition)
            if chosen.number < ledger.editions():
                raise InputError(
                    f"--edition: the files in {folder} show the latest edition. Name another folder with --out."
                )
        if edition is None and not ledger.finished:
            logging.getLogger("mmal").warning("The last `mmal run` did not finish. This is edition %d.", chosen.number)
        results = load_results(chosen, out or folder)
        write_results(results)
        print(write_report(results))
