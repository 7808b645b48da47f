"""Runs a user's function in a process of its own, which can be ended if it hangs and may crash alone."""

import pickle
import signal
import subprocess
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any

from mmal_core.common.budget import Budget
from mmal_core.common.errors import RunError
from mmal_core.common.processes import python_command
from mmal_core.custom.plugin import Plugin
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Interrupted, Result

_GRACE = 2.0  # after Ctrl-C, for the best so far


class Sandbox:
    """Keeps its process between runs, since starting one takes a second."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            with suppress(OSError):
                self._process.communicate()
            self._process = None

    def _next_reply(self) -> Future[Any]:
        assert self._process is not None
        reply: Future[Any] = Future()
        pipe: Any = self._process.stdout

        def receive() -> None:
            try:
                reply.set_result(pickle.load(pipe))
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                reply.set_result(None)

        Thread(target=receive, daemon=True).start()
        return reply

    def run(
        self, plugin: Plugin, problem: Problem, params: dict[str, Any], budget: Budget, seed: int, time_limit: float
    ) -> Result:
        """`time_limit` is counted on top of a budget of seconds. Raises a RunError with the cause of a failure."""
        if self._process is None or self._process.poll() is not None:
            command = python_command("mmal_core.custom.child")
            self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0)
        process: Any = self._process
        reply = None
        try:
            with suppress(BrokenPipeError):
                pickle.dump((plugin, problem.instance, problem.goals, params, budget, seed), process.stdin)
                process.stdin.flush()
            self._next_reply().result()  # the kernels are ready; compiling them is not the function's time
            reply = self._next_reply()
            if not wait([reply], time_limit + (budget.seconds or 0)).done:
                raise RunError(f"{plugin.name} was still running at its time limit of {time_limit:g} s")
            if reply.result() is None:
                raise RunError(f"{plugin.name} ended its process, with status {process.wait()}")
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt) and reply is not None:
                process.send_signal(signal.SIGINT)
                wait([reply], _GRACE)
            process.kill()
            last = reply and reply.result()
            self.close()
            if isinstance(error, KeyboardInterrupt) and isinstance(last, Result):
                raise Interrupted(last) from None
            raise
        if isinstance(answer := reply.result(), Result):
            return answer
        raise RunError(answer)
