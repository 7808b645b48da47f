"""Runs kernels in a thread that another one watches, since a kernel can neither raise an error nor end a hung call."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from typing import Any, TypeVar

from mmal_core.problems.external import ExternalEvaluator

T = TypeVar("T")
_POLL_SECONDS = 0.05


class _WatchedThread(threading.Thread):
    pass


def in_thread(work: Callable[[], T]) -> Future[T]:
    """Start the work in a daemon thread. An executor's thread would keep Python from ending if the work hangs."""
    future: Future[T] = Future()

    def perform() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    _WatchedThread(target=perform, daemon=True).start()
    return future


def check_all(evaluators: Sequence[ExternalEvaluator]) -> None:
    for evaluator in evaluators:
        evaluator.check()


def wait_unless_hung(future: Future[Any], evaluators: Sequence[ExternalEvaluator], seconds: float = math.inf) -> None:
    """Wait for work that was told to stop. A thread that hangs is left behind."""
    end = time.monotonic() + seconds
    while not wait([future], _POLL_SECONDS).done:
        if time.monotonic() >= end or any(evaluator.hangs() for evaluator in evaluators):
            return


def run_watched(evaluators: Sequence[ExternalEvaluator], work: Callable[[], T]) -> T:
    """Do work that may call these objectives, and raise a RunError if one of them fails or hangs."""
    check_all(evaluators)
    if not evaluators or isinstance(threading.current_thread(), _WatchedThread):
        answer = work()
        check_all(evaluators)
        return answer
    future = in_thread(work)
    try:
        while not wait([future], _POLL_SECONDS).done:
            check_all(evaluators)
    except KeyboardInterrupt:
        wait_unless_hung(future, evaluators, 1.0)  # so that the next evaluation finds the arrays free
        raise
    check_all(evaluators)
    return future.result()
