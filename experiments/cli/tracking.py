"""`mmal ui` and `mmal sync`."""

import sys
from contextlib import closing, nullcontext, suppress
from typing import Annotated

from typer import Option

from experiments.cli.options import ArtifactRoot, Folder, Json, TrackingUri, print_json


def ui(
    folder: Folder,
    port: Annotated[int | None, Option(min=1, max=65535, metavar="N", help="[default: 5000, or a free one]")] = None,
    browser: Annotated[bool, Option(help="Open a browser, where there is a screen.")] = True,
) -> None:
    """Show the runs in MLflow, to whoever has the printed address, until Ctrl-C."""
    from experiments.cli.browser import has_screen, opened_in_browser
    from experiments.running.served_store import ServedStore
    from tuning.storage.scratch import local_temp_folder
    from tuning.tracking.edits import guard_edits
    from tuning.tracking.server import Server, listen
    from tuning.tracking.store import Store, store_folder

    print("Starting MLflow.", file=sys.stderr)
    with (
        suppress(KeyboardInterrupt),
        listen(port) as listener,
        local_temp_folder() as scratch,
        closing(ServedStore(store := Store(store_folder(folder), scratch))) as served,
    ):
        served.open()
        server = Server(store, listener)
        guard_edits(served.editing)
        experiments = served.experiments(folder)
        address = server.address(next(iter(experiments), "0"))  # every store has the experiment 0
        print(f"The runs are at {address} (Ctrl-C ends this).", flush=True)
        if len(experiments) > 1:
            for experiment, name in experiments.items():
                print(f"  {name}: {server.address(experiment)}", flush=True)
        with opened_in_browser(address) if browser and has_screen() else nullcontext():
            server.run()


def sync(
    folder: Folder, tracking_uri: TrackingUri = None, artifact_root: ArtifactRoot = None, as_json: Json = False
) -> None:
    """Give MLflow the runs that it does not have yet."""
    from experiments.running.mirroring import sync_folder

    added, place = sync_folder(folder, tracking_uri, artifact_root)
    if as_json:
        print_json({"added": added})
    else:
        print(f"Added {added} runs. MLflow at {place} has them all.")
