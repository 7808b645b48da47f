"""`mmal verify`."""

from contextlib import closing
from typing import Annotated

from typer import Exit, Option

from experiments.cli.options import Folder, Json, print_json


def verify(
    folder: Folder,
    sample: Annotated[int, Option(min=1, metavar="N", help="How many jobs to rerun.")] = 30,
    everything: Annotated[bool, Option("--all", help="Rerun every job.")] = False,
    as_json: Json = False,
) -> None:
    """Rerun jobs of the ledger, those of your own code too. Exits 1 if a result differs."""
    from dataclasses import asdict

    from rich.console import Console
    from rich.progress import track

    from tuning import verification
    from tuning.ledger.ledger import Ledger
    from tuning.versions import versions

    console, now = Console(stderr=True), versions()
    with closing(Ledger(folder)) as ledger:
        recorded = ledger.jobs.latest_versions()
        found = verification.verify(
            ledger,
            None if everything else sample,
            lambda keys: track(keys, "Verifying", console=console, transient=True, disable=not console.is_terminal),
        )
    if as_json:
        print_json(asdict(found) | {"recorded_versions": recorded, "versions": now})
    else:
        for difference in found.differences:
            then = [
                f"{name} {old}, now {now.get(name)}"
                for name, old in difference.versions.items()
                if old != now.get(name)
            ]
            print(f"{difference.job}: {difference.change} (recorded with {'; '.join(then) or 'the same versions'})")
        timed = f" Passed over {found.timed} whose result depends on a clock or on memory." if found.timed else ""
        other = f" Passed over {found.superseded} of another revision than this mmal has." if found.superseded else ""
        print(f"Reran {found.rerun} of {found.jobs} jobs: {len(found.differences)} differ.{timed}{other}")
        for title, listed in (("Recorded", recorded), ("Now", now)):
            print(f"{title + ':':9}", ", ".join(f"{name} {number}" for name, number in listed.items()))
    raise Exit(1 if found.differences else 0)
