"""Runs a user's function in a process of its own, which can be ended if it hangs and may crash alone."""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import Future, wait
from contextlib import suppress
from threading import Thread
from typing import Any

from mmal_core.budget import Budget
from mmal_core.custom.plugin import Plugin, is_plain
from mmal_core.errors import InputError, RunError
from mmal_core.problem import Problem
from mmal_core.processes import end_with_parent, python_command
from mmal_core.result import Interrupted, Result
from mmal_core.runner import run
from mmal_core.search.session import Session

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
            command = python_command(__name__)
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


def _serve() -> None:
    end_with_parent()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the function prints must not reach the pipe
    sys.stdout = sys.stderr
    while requests.peek(1):
        plugin, instance, goals, params, budget, seed = pickle.load(requests)
        problem = Problem(instance, goals)
        Session(problem, budget, seed, None).evaluate(instance.units)
        pickle.dump("ready", replies)
        replies.flush()
        answer: Result | str
        try:
            algorithm = plugin.load()
            answer = run(algorithm, problem, algorithm.setting(params), budget, seed)
            answer.params.update({key: repr(value) for key, value in answer.params.items() if not is_plain(value)})
        except Interrupted as stop:
            answer = stop.result
        except (InputError, RunError) as error:
            answer = str(error)
        except BaseException as error:
            answer = plugin.explain(error)
        pickle.dump(answer, replies)
        replies.flush()


if __name__ == "__main__":
    _serve()
