"""Chunks of jobs out to Ray's workers, and their outcomes back."""

import logging
import pickle
import socket
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from typing import Any

from mmal_core.errors import RunError
from tuning.jobs import Job, Outcome
from tuning.ray_session import ray_session
from tuning.worker import Order, code_version

_RETRIES = 10  # after a worker's or a node's death
_RECOUNT_SECONDS = 1.0


def _remote_function() -> Callable[..., Any]:
    def run_chunk(expected: str, orders: bytes, cases: dict[str, Any]) -> Any:
        """It travels by value, and its orders as bytes, so that a worker with other code can still say so."""
        import ray

        node = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"  # type: ignore[no-untyped-call]
        try:
            from tuning.worker import WORKER, code_version

            found = code_version()
        except ImportError as error:
            found = f"none that works ({error})"
        if found != expected:
            return f"the worker on {node} has mmal {found}, but the driver has {expected}. Install the same on both."
        return [
            WORKER.perform(order, frame, lambda key=order.case: ray.get(cases[key]), node)  # type: ignore[misc]
            for order, frame in pickle.loads(orders)
        ]

    return run_chunk


class Pool:
    """Starts Ray when the first job needs it. Several campaigns can share one."""

    def __init__(self, address: str | None = None, workers: int | None = None) -> None:
        self.address, self._workers = address, workers
        self._stack = ExitStack()
        self._ray: Any = None
        self._cases: dict[str, Any] = {}
        self._running: dict[Any, list[Job]] = {}
        self._slots, self._counted = 0, -_RECOUNT_SECONDS

    def close(self) -> None:
        self._running.clear()
        self._cases.clear()
        self._stack.close()

    def start(self) -> None:
        if self._ray is None:
            self._stack.enter_context(redirect_stdout(sys.stderr))  # Ray prints its warnings there
            self._ray = self._stack.enter_context(ray_session(self.address, self._workers))
            self._task = self._ray.remote(num_cpus=1, max_retries=_RETRIES)(self.function())
            if not self.slots:
                logging.getLogger("mmal").warning("The cluster has no CPUs yet. Waiting for a node to join.")

    def function(self) -> Callable[..., Any]:
        """What workers run. The scale benchmark replaces it."""
        return _remote_function()

    def pack(self, jobs: list[Job]) -> bytes:
        """What that function gets of a chunk."""
        return pickle.dumps([(Order.of(job), job.case.frame) for job in jobs])

    @property
    def slots(self) -> int:
        """How many jobs can run at once. Nodes may come and go."""
        self.start()
        if time.monotonic() - self._counted >= _RECOUNT_SECONDS:
            self._slots, self._counted = int(self._ray.cluster_resources().get("CPU", 0)), time.monotonic()
        return min(self._slots, self._workers or self._slots)

    @property
    def has_room(self) -> bool:
        """A few waiting chunks hide the round trip, and more would delay races."""
        slots = max(1, self.slots)
        capped = self.address and self._workers  # on a shared cluster --workers is a hard cap
        return len(self._running) < (slots if capped else slots + max(2, slots // 3))

    def submit(self, jobs: list[Job]) -> None:
        self.start()
        for job in jobs:
            if job.case.key not in self._cases:
                self._cases[job.case.key] = self._ray.put(job.case)
        cases = {job.case.key: self._cases[job.case.key] for job in jobs}
        self._running[self._task.remote(code_version(), self.pack(jobs), cases)] = jobs

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        """Whatever has finished, after waiting for the first."""
        ray, running = self._ray, list(self._running)
        results: list[tuple[Job, Outcome]] = []
        try:
            if ray.wait(running, timeout=timeout)[0]:
                ready = ray.wait(running, num_returns=len(running), timeout=0)[0]
                for reference, outcomes in zip(ready, ray.get(ready), strict=True):
                    if isinstance(outcomes, str):
                        raise RunError(outcomes)
                    results += zip(self._running.pop(reference), outcomes, strict=True)
        except ray.exceptions.RayError as error:
            raise RunError(f"Ray could not finish a job: {error}") from None
        return results
