"""The process that fills MLflow beside the search. It reads standard input and reports on standard output."""

import json
import os
import queue
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

from mmal_core.common.errors import InputError
from mmal_core.common.processes import end_with_parent
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.tracking.store import local_uri, relocate, without_secrets

if TYPE_CHECKING:
    from mlflow import MlflowClient

_LAST_TRIES = 3
_HEARTBEAT_SECONDS = 5


def _say(**news: Any) -> None:
    print(json.dumps(news), file=sys.__stdout__, flush=True)


def _connect(uri: str | None, store: Path) -> tuple["MlflowClient", list[Path]]:
    """To a server, or else to the SQLite store in this folder. Also the campaigns that a renewed store may lack."""
    from mlflow import MlflowClient

    from tuning.tracking.store_schema import make_current

    if uri is not None:
        return MlflowClient(uri), []
    with ThreadPoolExecutor(1) as thread:
        making = thread.submit(make_current, store)
        while not wait([making], _HEARTBEAT_SECONDS).done:  # a large store's upgrade is no hang
            _say()
    if notice := making.result():
        _say(notice=notice)
    relocate(store)
    return MlflowClient(local_uri(store)), campaigns_in(store) if notice else []


def _figures(folder: Path) -> Path:
    """A study's campaigns share the study's figures."""
    return (folder if (folder / "report.html").exists() else folder.parent) / "report" / "figures"


def _follow(uri: str | None, store: Path, messages: "queue.Queue[Any]") -> None:
    """A message is {"folder", "done"} for a campaign, or null at the end."""
    from tuning.tracking.mirror import Mirror

    folders: dict[Path, bool] = {}
    mirrors: dict[Path, Mirror] = {}
    lacking: list[Path] = []
    client, ending, failures, added = None, False, 0, 0
    while folders or lacking or not ending:
        while not messages.empty():
            if (message := messages.get()) is None:
                ending = True
            else:
                folders[Path(message["folder"])] = message["done"]
        busy = False
        try:
            if client is None:
                client, lacking = _connect(uri, store)
            while ending and lacking:  # no sooner: the driver may be about to start one of them anew
                folders.setdefault(lacking.pop(), True)
            for folder, done in list(folders.items()):
                if folder not in mirrors:
                    mirrors[folder] = Mirror(client, Ledger(folder), None if uri else store, _say)
                if done:
                    mirrors[folder].finish(_figures(folder))
                    added += mirrors.pop(folder).close()
                    del folders[folder]
                else:
                    busy |= mirrors[folder].catch_up({})
        except InputError as error:
            _say(refusal=str(error))
            return
        except Exception as error:  # whatever the server, the network or the disk does must not end the mirror
            added += sum(mirror.close() for mirror in mirrors.values())
            mirrors.clear()
            failures += ending
            _say(error=without_secrets(f"{type(error).__name__}: {error}", uri or "")[:300])
            if failures >= _LAST_TRIES:
                return
        if not busy and (folders or not ending):
            time.sleep(0.5)
    _say(added=added)


def main() -> None:
    end_with_parent()
    os.nice(6)  # below the workers, yet not starved on a busy machine, where the command would wait for it
    sys.stdout = sys.stderr
    messages: queue.Queue[Any] = queue.Queue()
    place = json.loads(sys.stdin.readline())  # not an argument, where any user could read a password

    def listen() -> None:
        for line in sys.stdin:
            messages.put(json.loads(line))
        messages.put(None)

    Thread(target=listen, daemon=True).start()
    _follow(place["uri"], Path(place["store"]), messages)


if __name__ == "__main__":
    main()
