"""The working copy of a store that `mmal ui` serves, kept up to date with its folder.

While a campaign is unfinished, the copy is a preview: a mirror of its own fills it from the ledger, and it is never
saved. Otherwise it is the folder's store, to which each edit goes at once.
"""

import logging
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from experiments.running.mirroring import start_preview, sync_folder
from mmal_core.common.errors import InputError, RunError
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.storage.lease import leased
from tuning.storage.progress_file import read_progress
from tuning.tracking.client_writer import STATE_TAG
from tuning.tracking.experiment import LEDGER_TAG, mirrored_state
from tuning.tracking.notes_backup import save_notes
from tuning.tracking.store import Store
from tuning.tracking.store_schema import ensure_current_schema, store_state
from tuning.tracking.tracker import Tracker

_POLL_SECONDS = 1.0
_PROVISIONAL = "The campaign has not finished. Its contestants are provisional, and nothing can be edited until then."


def _is_provisional(campaign: Path) -> bool:
    with closing(Ledger(campaign)) as ledger:
        return ledger.is_provisional


class ServedStore:
    def __init__(self, store: Store) -> None:
        self._store, self._folder = store, store.folder
        self._preview: Tracker | None = None
        self._followed: set[Path] = set()
        self._unfinished = False
        self._lock, self._closing = threading.Lock(), threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def open(self) -> None:
        store, folder, campaigns = self._store, self._folder, campaigns_in(self._folder)
        progress = read_progress(folder)
        running = progress is not None and progress.is_running(folder)
        unfinished = self._unfinished = running or any(map(_is_provisional, campaigns))
        unmirrored = progress is not None and not progress.finished
        store.load()
        if not unfinished and campaigns and (unmirrored or store_state(store) != "current" or self._has_old_runs()):
            with suppress(InputError):  # the folder is read-only or in use, so that only a preview is possible
                sync_folder(folder, None)
                store.copy.unlink(missing_ok=True)
                store.load()
        if not campaigns and store_state(store) != "current":
            raise InputError(f"{folder}: has no runs. Give the folder of a campaign that has begun.")
        outdated = ensure_current_schema(store) != "current"
        self._prepare()
        if unfinished or outdated:
            self._follow().wait_for_preview()
        if unfinished:
            logging.getLogger("mmal").warning(_PROVISIONAL)
        self._watcher.start()

    def experiments(self, folder: Path) -> dict[str, str]:
        """Return the names of the campaigns in a folder, by their experiments' ids, the latest first."""
        names = {}
        for campaign in campaigns_in(folder):
            with closing(Ledger(campaign)) as ledger:
                if record := ledger.campaign():
                    names[ledger.note("id")] = record.name
        found = self._store.experiments_by_tag(LEDGER_TAG)
        return {experiment: names[ledger_id] for experiment, ledger_id in found.items() if ledger_id in names}

    def _has_old_runs(self) -> bool:
        """Tell whether an earlier mmal wrote the runs, or a later edition went only to a server."""
        store = self._store
        states, ids = store.experiments_by_tag(STATE_TAG), store.experiments_by_tag(LEDGER_TAG)
        stored = {(ids.get(experiment), state) for experiment, state in states.items()}
        for campaign in campaigns_in(self._folder):
            with closing(Ledger(campaign)) as ledger:
                if ledger.finished and (ledger.note("id"), mirrored_state(ledger)) not in stored:
                    return True
        return False

    def close(self) -> None:
        self._closing.set()
        with self._lock:
            if self._preview:
                self._preview.close()

    def _prepare(self) -> None:
        self._store.relocate()
        self._store.update_statistics()

    def _follow(self) -> Tracker:
        self._preview = self._preview or start_preview(self._folder, self._store.copy.parent)
        for campaign in sorted(set(campaigns_in(self._folder)) - self._followed):
            self._preview.follow(campaign)
            self._followed.add(campaign)
        return self._preview

    def _update(self) -> None:
        progress = read_progress(self._folder)
        if progress and progress.is_running(self._folder):
            self._unfinished = True
            self._follow()
            return
        has_finished = self._unfinished and progress and progress.finished and self._store.original.exists()
        if has_finished or (not self._preview and self._store.is_outdated):
            if self._preview:
                self._preview.close()
            self._store.load()
            self._preview, self._followed, self._unfinished = None, set(), False
            self._prepare()

    def _watch(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            with self._lock, suppress(OSError, RunError, sqlite3.Error):  # the next round tries again
                if not self._closing.is_set():
                    self._update()

    @contextmanager
    def editing(self) -> Iterator[None]:
        """Let the caller change the working copy, and save it. Raise an InputError if the change would be lost."""
        with self._lock:
            if self._preview:
                raise InputError(_PROVISIONAL)
            with leased(self._folder):
                if self._store.is_outdated:
                    raise InputError("Another command has just changed these runs. Reload the page, and try again.")
                yield
                self._store.save()
                save_notes(self._store)
