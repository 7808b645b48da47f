"""`mmal verify`."""

from contextlib import closing
from typing import Annotated

from typer import Exit, Option

from experiments.cli.options import COMMAND_ENVIRONMENT, FolderOrArchive, Json, print_json


def verify(
    folder: FolderOrArchive,
    sample: Annotated[int, Option(min=1, metavar="N", help="How many jobs to rerun.")] = 30,
    everything: Annotated[bool, Option("--all", help="Rerun every job.")] = False,
    as_json: Json = False,
) -> None:
    """Score every sequence again, and rerun jobs, also of your own code. Exits 1 if one differs, or none can be."""
    from dataclasses import asdict

    from rich.console import Console
    from rich.progress import track

    from mmal_core.common.environment import set_base_environment
    from mmal_core.common.errors import RunError
    from tuning import verification
    from tuning.ledger.archived import read_ledger
    from tuning.versions import versions

    set_base_environment(COMMAND_ENVIRONMENT)
    console, now = Console(stderr=True), versions()
    with closing(read_ledger(folder)) as ledger:
        recorded = ledger.jobs.latest_versions()
        found = verification.verify(
            ledger,
            None if everything else sample,
            lambda keys, what: track(keys, what, console=console, transient=True, disable=not console.is_terminal),
        )
    if as_json:
        print_json(asdict(found) | {"recorded_versions": recorded, "versions": now})
    else:
        for difference in found.differences:
            then = difference.versions.items()
            changed = [f"{name} {old}, now {now.get(name)}" for name, old in then if old != now.get(name)]
            print(f"{difference.job}: {difference.change} (recorded with {'; '.join(changed) or 'the same versions'})")
        timed = f" {found.timed} cannot be repeated, since they depend on a clock or on memory." if found.timed else ""
        other = f" {found.superseded} had another revision, other files or other variables." if found.superseded else ""
        print(f"Scored the sequences of {found.rescored} of {found.jobs} jobs again.")
        print(f"Reran {found.rerun} of {found.jobs} jobs: {len(found.differences)} differ.{timed}{other}")
        for title, listed in (("Recorded", recorded), ("Now", now)):
            print(f"{title + ':':9}", ", ".join(f"{name} {number}" for name, number in listed.items()))
    if not found.rescored + found.rerun:
        raise RunError(f"{folder}: nothing was checked, since no job has a sequence or can be repeated.")
    raise Exit(1 if found.differences else 0)
