"""Commands on a campaign's folder: `report`, `ui`, `sync` and `verify`."""

import sys
from contextlib import closing, suppress
from typing import Annotated

from typer import Exit, Option

from experiments.cli.options import Folder, Json, TrackingUri, print_json


def report(folder: Folder) -> None:
    """Rebuild the report and the result files from the ledger."""
    from experiments.analysis.results import load_results
    from experiments.campaign.outputs import write_results
    from experiments.report.campaign_report import write_report
    from tuning.ledger import Ledger, locked

    with closing(Ledger(folder)) as ledger, locked(folder):
        results = load_results(ledger)
        write_results(ledger, results)
        print(write_report(results))


def ui(
    folder: Folder,
    port: Annotated[int | None, Option(min=1, max=65535, metavar="N", help="[default: 5000, or a free one]")] = None,
    browser: Annotated[bool, Option(help="Open a browser, where there is a screen.")] = True,
) -> None:
    """Show the runs in MLflow, on this machine only, until Ctrl-C."""
    import os
    import webbrowser

    from tuning.tracking.server import serving
    from tuning.tracking.store import DATABASE
    from tuning.tracking.tracker import sync_folder

    if not (folder / DATABASE).is_file():
        sync_folder(folder, None)
    print("Starting MLflow.", file=sys.stderr)
    with suppress(KeyboardInterrupt), serving(folder, port) as (address, server):
        print(f"The runs are at {address} (Ctrl-C ends this).", flush=True)
        if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()):
            webbrowser.open(address)
        raise Exit(server.wait())


def sync(folder: Folder, tracking_uri: TrackingUri = None, as_json: Json = False) -> None:
    """Give MLflow the runs that it does not have yet."""
    from tuning.tracking.tracker import sync_folder

    added, place = sync_folder(folder, tracking_uri)
    if as_json:
        print_json({"added": added})
    else:
        print(f"Added {added} runs. MLflow at {place} has them all.")


def verify(
    folder: Folder,
    sample: Annotated[int, Option(min=1, metavar="N", help="How many jobs to rerun.")] = 30,
    everything: Annotated[bool, Option("--all", help="Rerun every job.")] = False,
    as_json: Json = False,
) -> None:
    """Rerun jobs of the ledger, your own algorithms' too. Exits 1 if a result differs."""
    from dataclasses import asdict

    from rich.console import Console
    from rich.progress import track

    from tuning import verification
    from tuning.ledger import Ledger, versions

    console, now = Console(stderr=True), versions()
    with closing(Ledger(folder)) as ledger:
        recorded = ledger.last_start()[1]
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
        timed = f" Passed over {found.timed} that a clock ended." if found.timed else ""
        print(f"Reran {found.rerun} of {found.jobs} jobs: {len(found.differences)} differ.{timed}")
        for title, listed in (("Recorded", recorded), ("Now", now)):
            print(f"{title + ':':9}", ", ".join(f"{name} {number}" for name, number in listed.items()))
    raise Exit(1 if found.differences else 0)
