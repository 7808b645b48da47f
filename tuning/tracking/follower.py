"""The process that fills MLflow beside the search. It reads standard input and reports on standard output."""

import json
import os
import queue
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING, Any

from mmal_core.common.errors import InputError
from mmal_core.common.processes import exit_with_parent
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.tracking.content import Standings
from tuning.tracking.retries import configure_retries
from tuning.tracking.store import DATABASE, analyse, local_uri, relocate, without_secrets

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from tuning.tracking.mirror import Mirror

Judge = Callable[[Ledger], Standings]
_LAST_TRIES = 3  # in a row without progress
_TIMEOUT_SECONDS = "15"
_HEARTBEAT_SECONDS = 5


def _say(**news: Any) -> None:
    print(json.dumps(news), file=sys.__stdout__, flush=True)


@contextmanager
def _heartbeat() -> Iterator[None]:
    """For long work on this machine, or a pause before a retry, which are no hang."""
    _say()
    done = Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT_SECONDS):
            _say()

    (thread := Thread(target=beat, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _figures(folder: Path) -> Path:
    """A study's campaigns share the study's figures."""
    return (folder if (folder / "report.html").exists() else folder.parent) / "report" / "figures"


def _use_artifact_root(root: str) -> None:
    """A new database would otherwise give its default experiment `mlruns` in the current folder."""
    from mlflow.store.artifact.artifact_repository_registry import get_registered_artifact_repositories

    if (scheme := root.partition(":")[0]) not in get_registered_artifact_repositories():
        raise InputError(
            f"--artifact-root: MLflow cannot store artifacts at {scheme}://. Give a folder, or s3:// or the like."
        )
    os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"] = root


class _Follower:
    def __init__(self, uri: str | None, store: Path, artifacts: str | None, judge: Judge) -> None:
        self._uri, self._store, self._artifacts, self._judge = uri, store, artifacts, judge
        self._client: MlflowClient | None = None
        self._mirrors: dict[Path, tuple[Mirror, Ledger]] = {}
        self._warned: set[str] = set()
        self._folders: dict[Path, bool] = {}  # whether each is done
        self._lacking: list[Path] = []  # campaigns that a renewed store may lack
        self._steps: set[tuple[str, str]] = set()  # one that every try repeats is no progress
        self._added = self._refused = 0

    def _warn(self, kind: str, words: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            _say(warning=without_secrets(words, self._uri or ""))

    def waiting(self) -> AbstractContextManager[None]:
        self._warn("retry", "MLflow's server is busy. Its requests are tried again, after a pause.")
        return _heartbeat()

    def _connect(self) -> "MlflowClient":
        """To a server, or else to the SQLite store in the folder."""
        from mlflow import MlflowClient

        from tuning.tracking.sqlite_writer import is_known_schema
        from tuning.tracking.store_schema import make_current

        if self._artifacts:
            _use_artifact_root(self._artifacts)
        if self._uri is not None:
            _say(timeout=int(os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", _TIMEOUT_SECONDS)))
            return MlflowClient(self._uri)
        with _heartbeat():
            if notice := make_current(self._store):
                _say(notice=notice)
                self._lacking = campaigns_in(self._store)
        if not is_known_schema(self._store):
            _say(notice=f"{self._store / DATABASE}: mmal does not know its schema, and uses MLflow's slower client.")
        relocate(self._store)
        return MlflowClient(local_uri(self._store))

    def _close(self, folder: Path) -> None:
        mirror, _ = self._mirrors.pop(folder)
        self._added += mirror.added
        self._steps |= mirror.steps
        mirror.close()

    def _advance(self, folder: Path, done: bool) -> bool:
        """Says whether there may be more to do at once."""
        from tuning.tracking.mirror import Mirror

        assert self._client is not None
        if folder not in self._mirrors:
            ledger, store = Ledger(folder), None if self._uri else self._store
            self._mirrors[folder] = Mirror(self._client, ledger, store, _say, self._warn, self._artifacts), ledger
        mirror, ledger = self._mirrors[folder]
        if mirror.finished and not mirror.settled:
            with _heartbeat():
                standings = self._judge(ledger)
            mirror.settle(standings)
        if not done:
            return mirror.catch_up()
        mirror.finish(_figures(folder))
        self._refused += mirror.refused
        self._close(folder)
        del self._folders[folder]
        return False

    def _round(self, ending: bool) -> bool:
        self._client = self._client or self._connect()
        while ending and self._lacking:  # no sooner: the driver may be about to start one of them anew
            self._folders.setdefault(self._lacking.pop(), True)
        busy = [self._advance(folder, done) for folder, done in list(self._folders.items())]
        if ending and not self._uri:
            with _heartbeat():
                analyse(self._store)
        return any(busy)

    def run(self, messages: "queue.Queue[Any]") -> None:
        """A message is {"folder", "done"} for a campaign, or null at the end."""
        ending, failures, steps = False, 0, 0
        while self._folders or self._lacking or not ending:
            while not messages.empty():
                if (message := messages.get()) is None:
                    ending = True
                else:
                    self._folders[Path(message["folder"])] = message["done"]
            busy = False
            try:
                busy = self._round(ending)
            except InputError as error:
                _say(refusal=str(error))
                return
            except Exception as error:  # whatever the server, the network or the disk does must not end the mirror
                for folder in list(self._mirrors):
                    self._close(folder)
                if len(self._steps) > steps:
                    failures, steps = 0, len(self._steps)
                failures += ending
                _say(error=without_secrets(f"{type(error).__name__}: {error}", self._uri or "")[:300])
                if failures >= _LAST_TRIES:
                    return
            if not busy and (self._folders or not ending):
                time.sleep(0.5)
        _say(**({"error": f"it refused {self._refused:,}"} if self._refused else {"added": self._added}))


def follow(judge: Judge) -> None:
    """The process's whole work. `judge` analyses a finished campaign."""
    exit_with_parent()
    os.nice(6)  # below the workers, yet not starved on a busy machine, where the command would wait for it
    sys.stdout = sys.stderr
    messages: queue.Queue[Any] = queue.Queue()
    place = json.loads(sys.stdin.readline())  # not an argument, where any user could read a password

    def listen() -> None:
        for line in sys.stdin:
            messages.put(json.loads(line))
        messages.put(None)

    Thread(target=listen, daemon=True).start()
    follower = _Follower(place["uri"], Path(place["store"]), place["artifacts"], judge)
    configure_retries(follower.waiting)
    follower.run(messages)
