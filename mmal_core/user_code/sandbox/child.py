"""The sandbox's process. Its standard output and error are the user's, so requests and messages have other pipes."""

import ctypes
import faulthandler
import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import psutil

from mmal_core.common.errors import InputError, RunError
from mmal_core.common.processes import exit_with_parent
from mmal_core.common.supervisor import adopt_orphans
from mmal_core.compiled.compile_time import on_compiling
from mmal_core.results.result import Interrupted
from mmal_core.search.session import Progress
from mmal_core.user_code.files.errors import explain

_HEARTBEAT_SECONDS = 0.2


def _has_children() -> bool:
    with suppress(ChildProcessError):
        if hasattr(os, "waitid"):  # the quick answer, which is nearly always no
            os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        return bool(psutil.Process().children())
    return False


class _Server(logging.Handler):
    def __init__(self, messages: Connection) -> None:
        super().__init__()
        self._messages, self._sending, self._pid = messages, threading.Lock(), os.getpid()
        self._progress: Progress | None = None
        self._working, self._signalled = threading.Event(), False
        signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._send_heartbeats, daemon=True).start()

    def _interrupt(self, *_: object) -> None:
        self._signalled = True
        raise KeyboardInterrupt

    def send(self, kind: str, content: Any = None) -> None:
        if os.getpid() == self._pid:  # a user's function may fork
            with self._sending:
                self._messages.send((kind, content))

    def emit(self, record: logging.LogRecord) -> None:
        self.send("notice", (record.levelno, record.getMessage()))

    def _send_heartbeats(self) -> None:
        """Send heartbeats. They stop if a call holds the interpreter lock, when no watchdog in here can act."""
        while self._working.wait():
            time.sleep(_HEARTBEAT_SECONDS)
            self.send("heartbeat", self._progress)

    def _note_progress(self, progress: Progress) -> None:
        self._progress = progress

    def _handle_request(self, requests: Connection) -> tuple[str, Any]:
        try:
            work, problem, arguments, wants_progress = requests.recv()
            self._working.set()
            _ = problem.evaluators  # loads the objectives
            self.send("ready")
            if wants_progress:
                return "done", work(problem, *arguments, watcher=self._note_progress)
            return "done", work(problem, *arguments)
        except Interrupted as stop:
            return "interrupted", stop.result
        except KeyboardInterrupt:
            return "interrupted", None
        except (InputError, RunError) as error:
            return "failed", error
        except Exception as error:
            return "failed", explain(error, "mmal", None, RunError)

    def serve(self, requests: Connection) -> None:
        self.send("started")
        while requests.poll(None):
            streams = sys.stdout, sys.stderr
            answer = self._handle_request(requests)
            self._working.clear()
            self._progress = None
            sys.stdout, sys.stderr = streams
            for stream in streams:
                with suppress(OSError, ValueError):
                    stream.flush()
            ctypes.CDLL(None).fflush(None)
            if self._signalled:  # unless the parent has sent the signal, the answer is that of a run cut short
                self.send("signalled", -signal.SIGINT)
            if _has_children():
                self.send("has_children")
            self.send(*answer)


def _main(requests: int, messages: int, stacks: int) -> None:
    exit_with_parent()
    adopt_orphans()
    for descriptor in (requests, messages, stacks):
        os.set_inheritable(descriptor, False)
    faulthandler.enable(stacks)
    faulthandler.register(signal.SIGUSR1, stacks)
    stream: Any
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(line_buffering=True, encoding="utf-8", errors="backslashreplace")
    child, log = _Server(Connection(messages, readable=False)), logging.getLogger("mmal")
    log.addHandler(child)
    log.setLevel(logging.INFO)
    log.propagate = False
    with on_compiling(lambda begins: child.send("compiling", begins), any_thread=True):
        child.serve(Connection(requests, writable=False))


if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
