"""`mmal report`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from experiments.cli.options import Folder


def report(
    folder: Folder,
    edition: Annotated[
        int | None, Option(metavar="N", help="A campaign that has finished in this folder. [default: the latest]")
    ] = None,
    out: Annotated[Path | None, Option(metavar="OTHER", help="Write there, and leave DIR as it is.")] = None,
) -> None:
    """Rebuild the report and the result files from the ledger. An unfinished campaign gets provisional ones."""
    from experiments.report.rebuild import rebuild

    print(rebuild(folder, edition, out))
