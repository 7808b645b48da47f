"""`mmal report`, `mmal compare` and `mmal archive`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from experiments.cli.options import Folder, FolderOrArchive, Json

EditionNumber = Annotated[
    int | None, Option(metavar="N", help="A campaign that has finished in this folder. [default: the latest]")
]


def report(
    folder: FolderOrArchive,
    edition: EditionNumber = None,
    out: Annotated[Path | None, Option(metavar="OTHER", help="Write there, and leave DIR as it is.")] = None,
) -> None:
    """Rebuild the report and the result files from the ledger. An unfinished campaign gets provisional ones."""
    from experiments.report.rebuild import rebuild

    print(rebuild(folder, edition, out))


def compare(
    sources: Annotated[list[str], Argument(metavar="DIR DIR...", help="Folders, archives, or editions as DIR@N.")],
    out: Annotated[Path, Option(metavar="OTHER", help="Where the report goes.")],
    control: Annotated[str | None, Option(metavar="NAME", help="Test each contestant against this one.")] = None,
    metric: Annotated[str | None, Option(metavar="NAME", help="The Pareto indicator that ranks and tests.")] = None,
    as_json: Json = False,
) -> None:
    """Rank the contestants of several campaigns together, on the test instances that all have."""
    from experiments.cli.campaign_output import print_comparison
    from experiments.report.combined_report import write_comparison

    with write_comparison(sources, out, control, metric) as (results, path):
        print_comparison(results, path, as_json)


def archive(
    folder: Folder,
    out: Annotated[Path, Option(metavar="FILE.zip", help="The archive.")],
    edition: EditionNumber = None,
    keep: Annotated[
        list[str] | None, Option(metavar="NAME", help="A variable or a file that is harmless, though it seems private.")
    ] = None,
) -> None:
    """Write one file for a paper's supplement, with no credentials and no paths of this machine."""
    from experiments.archive.writing import write_archive

    write_archive(folder, edition, out, keep or ())
    print(out)
