"""Runs users' code in a process of its own, which can be ended if it hangs and may crash alone."""

import io
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

from mmal_core.common.errors import RunError
from mmal_core.common.supervised_process import SupervisorLostError
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Interrupted, Result
from mmal_core.search.session import Watcher
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import shorten_paths
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.sandbox.deadline import Deadline, HangDetector
from mmal_core.user_code.sandbox.file_copies import BundleCopies
from mmal_core.user_code.sandbox.listeners import Console, Listener
from mmal_core.user_code.sandbox.process import ChildProcess

T = TypeVar("T")
_ANSWERS = ("done", "failed", "interrupted")
_GRACE = 3.0  # seconds to wait for the best result after Ctrl-C


class _Request(pickle.Pickler):
    """A pickled request, in which each bundle is replaced by a plug-in on disk."""

    def __init__(self, content: tuple[Any, ...], copies: BundleCopies) -> None:
        super().__init__(file := io.BytesIO())
        self._copies = copies
        self.plugins: list[Plugin] = []
        self.dump(content)
        self.data = file.getvalue()

    def reducer_override(self, item: Any) -> Any:
        if not isinstance(item, Bundle | Plugin):
            return NotImplemented
        self.plugins.append(self._copies.plugin(item) if isinstance(item, Bundle) else item)
        return pickle.loads, (pickle.dumps(self.plugins[-1]),)


class Sandbox:
    """A sandbox keeps its process between calls, and with it what has been compiled."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None
        self._copies, self.owner = BundleCopies(), os.getpid()

    def close(self) -> None:
        if self._child is not None:
            self._child.end()
            self._child = None

    def call(
        self,
        work: Callable[..., T],
        problem: Problem,
        arguments: tuple[Any, ...],
        listener: Listener | None = None,
        deadline: Deadline | None = None,
        watcher: Watcher | None = None,
    ) -> T:
        """Return `work(problem, *arguments)`, which also gets `watcher` if there is one. A failure is a RunError."""
        listener = listener or Console()
        request = _Request((work, problem, arguments, watcher is not None), self._copies)
        if self._child is None or not self._child.is_reusable():
            self.close()
            self._child = ChildProcess()
        child, detector = self._child, HangDetector(problem, deadline)
        try:
            child.send(request.data)
            kind, content = _await_answer(child, detector, listener, watcher)
        except KeyboardInterrupt:
            best = _interrupt(child, listener)
            self.close()
            if best is not None:
                raise Interrupted(best) from None
            raise
        except BaseException as error:
            if isinstance(error, RunError) and (stack := child.user_traceback()):
                error.add_note(shorten_paths(stack, request.plugins))
            self.close()
            raise
        finally:
            child.process.report_trace(in_sandbox=True)
        if child.has_children:
            self.close()
        if kind == "interrupted" and content is None:  # the user's function has raised it itself
            raise RunError(f"{detector.name} raised KeyboardInterrupt")
        if kind != "failed":
            return cast(T, content)
        if "time limit" in str(content):  # its thread still runs
            self.close()
        raise content


def _await_answer(
    child: ChildProcess, detector: HangDetector, listener: Listener, watcher: Watcher | None
) -> tuple[str, Any]:
    while True:
        kind, content = child.receive(listener.output)
        if kind in _ANSWERS:
            return kind, content
        if kind in ("ended", "signalled"):
            raise RunError(f"{detector.name} ended its process, with status {content}")
        if cause := detector.poll():
            child.dump_stacks(listener.output)
            raise RunError(cause)
        if kind:
            detector.on_message(kind)
        if kind == "compiling":
            detector.is_compiling = content
        elif kind == "has_children":
            child.has_children = True
        elif kind == "notice":
            listener.notice(*content)
        elif kind == "heartbeat" and content and watcher:
            watcher(content)


def _interrupt(child: ChildProcess, listener: Listener) -> Result | None:
    """Pass Ctrl-C on to the child, and return its best result so far."""
    end = time.monotonic() + _GRACE
    with suppress(KeyboardInterrupt, SupervisorLostError, pickle.UnpicklingError):
        child.process.signal(signal.SIGINT)
        while time.monotonic() < end:
            kind, content = child.receive(listener.output)
            if kind in (*_ANSWERS, "ended"):
                return content if isinstance(content, Result) else None
    return None


_thread_local = threading.local()


def sandbox() -> Sandbox:
    """Return this thread's sandbox, since a child ends with the thread that started it."""
    if not hasattr(_thread_local, "sandbox") or _thread_local.sandbox.owner != os.getpid():
        _thread_local.sandbox = Sandbox()
    return cast(Sandbox, _thread_local.sandbox)
