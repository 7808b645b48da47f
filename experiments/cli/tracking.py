"""`mmal ui` and `mmal sync`."""

import sys
from contextlib import suppress
from typing import Annotated

from typer import Exit, Option

from experiments.cli.options import ArtifactRoot, Folder, Json, TrackingUri, print_json


def ui(
    folder: Folder,
    port: Annotated[int | None, Option(min=1, max=65535, metavar="N", help="[default: 5000, or a free one]")] = None,
    browser: Annotated[bool, Option(help="Open a browser, where there is a screen.")] = True,
) -> None:
    """Show the runs in MLflow, on this machine only, until Ctrl-C."""
    import os
    import webbrowser

    from experiments.campaign.mirroring import sync_folder
    from mmal_core.common.errors import InputError, RunError
    from tuning.tracking.server import serving
    from tuning.tracking.store import lacks_contestants
    from tuning.tracking.store_schema import store_state

    if store_state(folder) != "current":
        sync_folder(folder, None)
    elif lacks_contestants(folder):
        with suppress(InputError, RunError):  # its campaign may be running, and the store can be shown as it is
            sync_folder(folder, None)
    print("Starting MLflow.", file=sys.stderr)
    with suppress(KeyboardInterrupt), serving(folder, port) as (address, server):
        print(f"The runs are at {address} (Ctrl-C ends this).", flush=True)
        if browser and (sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()):
            webbrowser.open(address)
        raise Exit(server.wait())


def sync(
    folder: Folder, tracking_uri: TrackingUri = None, artifact_root: ArtifactRoot = None, as_json: Json = False
) -> None:
    """Give MLflow the runs that it does not have yet."""
    from experiments.campaign.mirroring import sync_folder

    added, place = sync_folder(folder, tracking_uri, artifact_root)
    if as_json:
        print_json({"added": added})
    else:
        print(f"Added {added} runs. MLflow at {place} has them all.")
