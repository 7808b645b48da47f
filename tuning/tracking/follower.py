"""The process that fills MLflow beside the search. It reads orders on standard input and reports on standard output."""

import json
import os
import queue
import sys
import time
from pathlib import Path
from threading import Thread
from typing import Any

from mmal_core.processes import end_with_parent
from tuning.tracking.store import without_secrets

_LAST_TRIES = 3


def _say(**news: Any) -> None:
    print(json.dumps(news), file=sys.__stdout__, flush=True)


def _follow(uri: str | None, store: Path, orders: "queue.Queue[Any]") -> None:
    """An order is {"folder"} to follow a campaign, {"folder", "figures"} when it is done, or null at the end."""
    from tuning.tracking.mirror import Mirror, connect

    folders: dict[str, str | None] = {}
    mirrors: dict[str, Mirror] = {}
    client, closing, failures, added = None, False, 0, 0
    while folders or not closing:
        while not orders.empty():
            if (order := orders.get()) is None:
                closing = True
            else:
                folders[order["folder"]] = order.get("figures")
        busy = False
        try:
            client = client or connect(uri, store)
            for folder, figures in list(folders.items()):
                if folder not in mirrors:
                    mirrors[folder] = Mirror(client, Path(folder), None if uri else store, _say)
                if figures is None:
                    busy |= mirrors[folder].catch_up()
                else:
                    mirrors[folder].finish(Path(figures))
                    added += mirrors.pop(folder).added
                    del folders[folder]
        except Exception as error:  # whatever the server, the network or the disk does must not end the mirror
            added += sum(mirror.added for mirror in mirrors.values())
            mirrors.clear()
            failures += closing
            _say(error=without_secrets(f"{type(error).__name__}: {error}", uri or "")[:300])
            if failures >= _LAST_TRIES:
                return
        if not busy and (folders or not closing):
            time.sleep(0.5)
    _say(added=added)


def main() -> None:
    end_with_parent()
    os.nice(6)  # below the workers, yet not starved on a busy machine, where the command would wait for it
    sys.stdout = sys.stderr
    orders: queue.Queue[Any] = queue.Queue()
    place = json.loads(sys.stdin.readline())  # not an argument, where any user could read a password

    def listen() -> None:
        for line in sys.stdin:
            orders.put(json.loads(line))
        orders.put(None)

    Thread(target=listen, daemon=True).start()
    _follow(place["uri"], Path(place["store"]), orders)


if __name__ == "__main__":
    main()
