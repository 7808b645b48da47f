"""The sandbox's process: it reads runs from standard input and answers on standard output."""

import os
import pickle
import sys

from mmal_core.algorithms.runner import run
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.processes import end_with_parent
from mmal_core.custom.plugin import is_plain
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Interrupted, Result
from mmal_core.search.session import Session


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
