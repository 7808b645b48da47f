"""The process that fills MLflow beside the search. It reads standard input and reports on standard output."""

import gc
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
from tuning.ledger.editions import Edition
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.storage.snapshots import ReplacedError, version
from tuning.tracking.content import Standings
from tuning.tracking.destination import without_secrets
from tuning.tracking.retries import configure_retries
from tuning.tracking.store import Store

if TYPE_CHECKING:
    from mlflow import MlflowClient

    from tuning.tracking.mirror import Mirror

AnalyseEdition = Callable[[Edition, Path], Standings]
_MAX_FAILURES = 3  # in a row without progress, after the last campaign has ended
_TIMEOUT_SECONDS = "15"
_HEARTBEAT_SECONDS = 5
_MIN_SAVE_SECONDS, _SAVED_BYTES_PER_SECOND = 5, 1e6  # a large store is saved less often
_MIN_PREVIEW_SECONDS, _PREVIEW_SHARE = 3, 0.1  # of the time goes into provisional standings


def _report(**fields: Any) -> None:
    print(json.dumps(fields), file=sys.__stdout__, flush=True)


@contextmanager
def _heartbeat() -> Iterator[None]:
    """Send heartbeats during long local work or a pause before a retry, so that the driver sees no hang."""
    _report()
    done = Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT_SECONDS):
            _report()

    thread = Thread(target=beat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _figures_folder(folder: Path) -> Path:
    """Return the folder of a campaign's figures. A study's campaigns share those of the study."""
    return (folder if (folder / "report" / "figures").exists() else folder.parent) / "report" / "figures"


def _use_artifact_root(root: str) -> None:
    """Check and set the artifact root. Otherwise a new database's default experiment gets `./mlruns`."""
    from mlflow.store.artifact.artifact_repository_registry import get_registered_artifact_repositories

    if (scheme := root.partition(":")[0]) not in get_registered_artifact_repositories():
        raise InputError(
            f"--artifact-root: MLflow cannot store artifacts at {scheme}://. Give a folder, or s3:// or the like."
        )
    os.environ["_MLFLOW_SERVER_ARTIFACT_ROOT"] = root


class _Follower:
    """A follower of campaigns, which fills a server or a folder's own store."""

    _is_preview = False

    def __init__(self, uri: str | None, store: Store, artifacts: str | None, analyse_edition: AnalyseEdition) -> None:
        self._uri, self._store, self._artifacts, self._analyse_edition = uri, store, artifacts, analyse_edition
        self._client: MlflowClient | None = None
        self._mirrors: dict[Path, tuple[Mirror, Ledger]] = {}
        self._warned: set[str] = set()
        self._folders: dict[Path, bool] = {}  # whether each is done
        self._to_refill: list[Path] = []  # the campaigns that a rebuilt or upgraded store may lack
        self._actions: set[tuple[str, str]] = set()  # a set, since an action that every try repeats is no progress
        self._added = self._refused = 0
        self._saved, self._next_save = b"", 0.0  # the working copy's version when it was last saved

    def _warn(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            _report(warning=without_secrets(message, self._uri or ""))

    def waiting(self) -> AbstractContextManager[None]:
        self._warn("retry", "MLflow's server is busy. Its requests are tried again, after a pause.")
        return _heartbeat()

    def _connect(self) -> "MlflowClient":
        """Connect to the server, or else to the working copy of the folder's store."""
        from mlflow import MlflowClient

        if self._artifacts:
            _use_artifact_root(self._artifacts)
        if self._uri is not None:
            _report(timeout=int(os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", _TIMEOUT_SECONDS)))
        else:
            self._store.serve_artifacts()
            with _heartbeat():
                self._load_store()
        return MlflowClient(self._uri or self._store.uri)

    def _load_store(self) -> None:
        from mlflow import __version__

        from tuning.tracking.sqlite_writer import is_known_schema
        from tuning.tracking.store_schema import ensure_current_schema

        (store := self._store).load()
        self._saved = version(store.copy)
        if (state := ensure_current_schema(store)) == "older":
            _report(notice=f"{store.original}: upgraded to the schema of MLflow {__version__}.")
        elif state == "damaged":
            kept = f"The old one is now {store.set_original_aside().name}."
            _report(notice=f"{store.original}: MLflow cannot use it, so it is rebuilt from the ledger. {kept}")
        if state in ("older", "damaged"):
            self._to_refill = campaigns_in(store.folder)
        if not is_known_schema(store):
            _report(notice=f"{store.original}: mmal does not know its schema, and uses MLflow's slower client.")
        store.relocate()

    def _save_store(self) -> None:
        """Save the working copy if it has changed. If a user has changed the original, start again from that."""
        store = self._store
        with _heartbeat():
            if version(store.copy) != self._saved:
                try:
                    store.save()
                except ReplacedError:
                    self._client, self._to_refill = None, campaigns_in(store.folder)
                    raise
                self._saved = version(store.copy)
        self._next_save = time.monotonic() + max(_MIN_SAVE_SECONDS, store.copy.stat().st_size / _SAVED_BYTES_PER_SECOND)

    def _close(self, folder: Path) -> None:
        mirror, _ = self._mirrors.pop(folder)
        self._added += mirror.added
        self._actions |= mirror.actions
        mirror.close()

    def _open(self, folder: Path) -> "tuple[Mirror, Ledger]":
        """Return a campaign's mirror and its ledger, with all that the ledger's writer has added."""
        from tuning.tracking.mirror import Mirror

        assert self._client is not None
        if folder in self._mirrors and not self._mirrors[folder][1].refresh():
            self._close(folder)
        if folder not in self._mirrors:
            with _heartbeat():
                ledger, store = Ledger(folder), None if self._uri else self._store
            mirror = Mirror(self._client, ledger, store, _report, self._warn, self._artifacts, self._is_preview)
            self._mirrors[folder] = mirror, ledger
        return self._mirrors[folder]

    def _write_standings(self, mirror: "Mirror", ledger: Ledger) -> None:
        with _heartbeat():
            standings = self._analyse_edition(ledger.edition(), ledger.folder)
        mirror.write_standings(standings)

    def _advance(self, folder: Path, done: bool) -> bool:
        """Copy more of a campaign, and return whether there may be more to do at once."""
        mirror, ledger = self._open(folder)
        if mirror.finished and not mirror.has_standings:
            self._write_standings(mirror, ledger)
        if not done:
            return mirror.catch_up()
        mirror.finish(_figures_folder(folder))
        _report(experiment=mirror.experiment)
        self._refused += mirror.refused
        self._close(folder)
        del self._folders[folder]
        return False

    def _sync_once(self, ending: bool) -> bool:
        self._client = self._client or self._connect()
        while ending and self._to_refill:  # no sooner: the driver may be about to start one of them anew
            self._folders.setdefault(self._to_refill.pop(), True)
        busy = any([self._advance(folder, done) for folder, done in list(self._folders.items())])  # noqa: C419
        if ending and not self._uri:
            with _heartbeat():
                self._store.update_statistics()
        if not self._uri and (ending or time.monotonic() >= self._next_save):
            self._save_store()
        if ending and not self._folders and not self._uri and not self._is_preview:
            from tuning.tracking.notes_backup import save_notes

            with _heartbeat():
                save_notes(self._store)
        return busy

    def run(self, messages: "queue.Queue[Any]") -> None:
        """Mirror campaigns until all are done. A message has a `folder` and whether it is `done`; None is the last."""
        ending, failures, known_actions = False, 0, 0
        while True:
            while not messages.empty():
                if (message := messages.get()) is None:
                    ending = True
                else:
                    self._folders[Path(message["folder"])] = message["done"]
            busy = False
            try:
                busy = self._sync_once(ending)
                if ending and not self._folders:
                    break
            except InputError as error:
                _report(refusal=str(error))
                return
            except Exception as error:  # whatever the server, the network or the disk does must not end the mirror
                for folder in list(self._mirrors):
                    self._close(folder)
                if len(self._actions) > known_actions:
                    failures, known_actions = 0, len(self._actions)
                if ending:
                    failures += 1
                _report(error=without_secrets(f"{type(error).__name__}: {error}", self._uri or "")[:300])
                if failures >= _MAX_FAILURES:
                    return
            if not busy:
                time.sleep(0.5)
        if self._refused:
            _report(error=f"it refused {self._refused:,}")
        else:
            _report(added=self._added)


class _Preview(_Follower):
    """A follower that fills the working copy of `mmal ui`, and changes nothing in the folder."""

    _is_preview = True

    def __init__(self, *follower: Any) -> None:
        super().__init__(*follower)
        self._next_standings: dict[Mirror, float] = {}

    def _load_store(self) -> None:
        """Leave that to the server, which reads the same copy."""

    def _save_store(self) -> None:
        self._store.update_statistics()
        if self._folders:
            _report(previewed=True)

    def _advance(self, folder: Path, done: bool) -> bool:
        mirror, ledger = self._open(folder)
        while mirror.catch_up():
            pass
        if mirror.finished and not mirror.has_standings:
            self._write_standings(mirror, ledger)
            mirror.finish(_figures_folder(folder))
        elif not mirror.finished and (started := time.monotonic()) >= self._next_standings.get(mirror, 0):
            mirror.write_provisional(self._analyse_edition(ledger.provisional_edition(), folder))
            pause = max(_MIN_PREVIEW_SECONDS, (time.monotonic() - started) / _PREVIEW_SHARE)
            self._next_standings[mirror] = started + pause
        return False

    def _close(self, folder: Path) -> None:
        self._next_standings.pop(self._mirrors[folder][0], None)
        super()._close(folder)


def follow(analyse_edition: AnalyseEdition) -> None:
    """Run the mirror's process. `analyse_edition` returns the standings of an edition in a folder."""
    exit_with_parent()
    gc.set_threshold(50_000)  # or a sixth of the time of importing the libraries goes into searching for cycles
    os.nice(6)  # below the workers, yet not starved on a busy machine, where the command would wait for it
    sys.stdout = sys.stderr
    messages: queue.Queue[Any] = queue.Queue()
    destination = json.loads(sys.stdin.readline())  # not an argument, where any user could read a password

    def listen() -> None:
        for line in sys.stdin:
            messages.put(json.loads(line))
        messages.put(None)

    Thread(target=listen, daemon=True).start()
    store = Store(Path(destination["folder"]), Path(destination["scratch"]))
    kind = _Preview if destination["preview"] else _Follower
    follower = kind(destination["uri"], store, destination["artifacts"], analyse_edition)
    configure_retries(follower.waiting)
    follower.run(messages)
