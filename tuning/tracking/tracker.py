"""The driver's end of the mirror. MLflow lives in a process of its own, so it can neither slow nor fail a search."""

import json
import logging
import math
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from threading import Thread
from typing import Any

from mmal_core.common.errors import InputError, RunError
from mmal_core.common.processes import python_command
from tuning.storage.scratch import local_temp_folder
from tuning.tracking.destination import artifact_location, without_secrets
from tuning.tracking.views import CONTESTANTS, view_address

_MAX_SILENCE = 90.0  # seconds without a message, beyond a request's time-out; MLflow's import alone can take 20


class Tracker:
    def __init__(
        self, uri: str | None, store: Path, artifacts: str | None, program: str, preview: Path | None = None
    ) -> None:
        """Start the module `program`, which calls `follow`. Without a URI, it fills the store of the folder `store`.

        `preview` is the folder of a working copy. Only that copy is then filled, also with provisional contestants.
        """
        self._stack = ExitStack()
        scratch = preview or self._stack.enter_context(local_temp_folder())
        self.place = without_secrets(uri, uri) if uri else str(store)
        self._status: dict[str, Any] = {}
        self._last_message_time = time.monotonic()
        pipe = subprocess.PIPE
        command = python_command(program)
        self._process = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True, process_group=0
        )
        self._listener = Thread(target=self._listen, daemon=True)
        self._listener.start()
        folders = {"folder": str(store.absolute()), "scratch": str(scratch), "preview": bool(preview)}
        self._send({"uri": uri, "artifacts": artifact_location(uri, artifacts, store), **folders})

    @property
    def address(self) -> str:
        """Return the server's address of the last mirrored campaign's contestants, or else `place`."""
        if not (self.place.startswith(("http://", "https://")) and "experiment" in self._status):
            return self.place
        return f"{self.place.partition('?')[0].rstrip('/')}/{view_address(self._status['experiment'], CONTESTANTS)}"

    def _listen(self) -> None:
        for line in self._process.stdout or ():
            with suppress(ValueError):
                message = json.loads(line)
                self._status.update(message)
                for kind, level in (("notice", logging.INFO), ("warning", logging.WARNING)):
                    if kind in message:
                        logging.getLogger("mmal").log(level, "%s", message[kind])
                self._last_message_time = time.monotonic()

    def _send(self, message: dict[str, Any] | None) -> None:
        with suppress(OSError):
            print(json.dumps(message), file=self._process.stdin, flush=True)

    def _is_silent(self) -> bool:
        return time.monotonic() - self._last_message_time > _MAX_SILENCE + float(self._status.get("timeout", 0))

    def follow(self, folder: Path) -> None:
        self._send({"folder": str(folder.absolute()), "done": False})

    def complete(self, folder: Path) -> None:
        """Tell the mirror that the campaign in this folder will not change any more."""
        self._send({"folder": str(folder.absolute()), "done": True})

    def wait_for_preview(self) -> None:
        """Wait until the preview has all that the ledgers had, or else raise a RunError."""
        while "previewed" not in self._status:
            if cause := self._status.get("refusal") or self._status.get("error"):
                raise RunError(f"{self.place}: its runs cannot be shown ({cause})")
            if not self._listener.is_alive():
                raise RunError(f"{self.place}: its runs cannot be shown, since the mirror was ended")
            self._listener.join(0.1)

    def wait(self, patience: float = math.inf) -> int:
        """Return the number of runs added. Raise a RunError if some are missing, or an InputError for a bad store."""
        self._send(None)
        since = self._last_message_time = time.monotonic()
        while self._listener.is_alive() and not self._is_silent() and time.monotonic() < since + patience:
            self._listener.join(0.1)
        if "refusal" in self._status:
            raise InputError(self._status["refusal"])
        if "added" not in self._status:
            cause = self._status.get("error", "it is too slow" if self._listener.is_alive() else "the mirror was ended")
            raise RunError(f"MLflow at {self.place} does not have all runs yet ({cause})")
        return int(self._status["added"])

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()
        self._stack.close()
