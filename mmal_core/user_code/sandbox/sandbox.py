"""Runs users' code in a process of its own, which can be ended if it hangs and may crash alone."""

import io
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from mmal_core.common.errors import RunError
from mmal_core.common.supervised_process import SupervisorLost
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Interrupted, Result
from mmal_core.search.session import Watcher
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.errors import tidied
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.sandbox.deadline import Clock, Deadline
from mmal_core.user_code.sandbox.file_copies import Copies
from mmal_core.user_code.sandbox.listeners import Listener
from mmal_core.user_code.sandbox.process import ChildProcess

T = TypeVar("T")
_GRACE = 3.0  # after Ctrl-C, for the best so far


class _Request(pickle.Pickler):
    """With each bundle on disk, as a plug-in."""

    def __init__(self, content: tuple[Any, ...], copies: Copies) -> None:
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
    """Keeps its process between calls, and with it what has been compiled."""

    def __init__(self) -> None:
        self._child: ChildProcess | None = None
        self._copies, self.owner = Copies(), os.getpid()

    def close(self) -> None:
        if self._child is not None:
            self._child.end()
            self._child = None

    def call(
        self,
        work: Callable[..., T],
        problem: Problem,
        arguments: tuple[Any, ...],
        listener: Listener,
        deadline: Deadline | None = None,
        watcher: Watcher | None = None,
    ) -> T:
        """`work(problem, *arguments)`, and a watcher after those if there is one. A failure is a RunError."""
        request = _Request((work, problem, arguments, watcher is not None), self._copies)
        if self._child is None or not self._child.is_fit():
            self.close()
            self._child = ChildProcess()
        child, clock = self._child, Clock(problem, deadline)
        try:
            child.send(request.data)
            kind, content = self._answer(child, clock, listener, watcher)
        except KeyboardInterrupt:
            best = self._best_so_far(child, listener)
            self.close()
            if best is not None:
                raise Interrupted(best) from None
            raise
        except BaseException as error:
            if isinstance(error, RunError) and (stack := child.users_stack()):
                error.add_note(tidied(stack, request.plugins))
            self.close()
            raise
        finally:
            child.process.report_trace(in_sandbox=True)
        if child.has_company:
            self.close()
        if kind == "done":
            return content  # type: ignore[no-any-return]
        if kind == "interrupted":  # the function has raised it itself
            if content is not None:
                return content  # type: ignore[no-any-return]
            content = RunError(f"{clock.name} raised KeyboardInterrupt")
        if "time limit" in str(content):  # its thread still runs
            self.close()
        raise content

    def _answer(
        self, child: ChildProcess, clock: Clock, listener: Listener, watcher: Watcher | None
    ) -> tuple[str, Any]:
        while True:
            kind, content = child.receive(listener.output)
            if kind in ("done", "failed", "interrupted"):
                return kind, content
            if kind in ("ended", "signalled"):
                raise RunError(f"{clock.name} ended its process, with status {content}")
            if cause := clock.tick():
                child.dump_stacks(listener.output)
                raise RunError(cause)
            if kind:
                clock.hear(kind, content)
            if kind == "company":
                child.has_company = True
            elif kind == "notice":
                listener.notice(*content)
            elif kind == "pulse" and content and watcher:
                watcher(content)

    def _best_so_far(self, child: ChildProcess, listener: Listener) -> Any:
        end = time.monotonic() + _GRACE
        try:
            child.process.signal(signal.SIGINT)
            while time.monotonic() < end:
                kind, content = child.receive(listener.output)
                if kind in ("done", "failed", "interrupted", "ended"):
                    return content if isinstance(content, Result) else None
        except (KeyboardInterrupt, SupervisorLost, pickle.UnpicklingError):
            pass
        return None


_of_thread = threading.local()


def sandbox() -> Sandbox:
    """This thread's, since a child ends with the thread that started it."""
    if not hasattr(_of_thread, "sandbox") or _of_thread.sandbox.owner != os.getpid():
        _of_thread.sandbox = Sandbox()
    return _of_thread.sandbox  # type: ignore[no-any-return]
