"""The pool, which sends chunks of jobs to Ray's workers and collects their outcomes."""

import json
import logging
import os
import socket
import sys
import time
import uuid
from collections.abc import Callable, Hashable
from contextlib import ExitStack, redirect_stdout
from dataclasses import dataclass
from typing import Any

from mmal_core.common.environment import run_environment
from mmal_core.common.errors import RunError
from tuning.cluster.liveness import LivenessCheck
from tuning.cluster.memory import MemoryUse, attribute_fault
from tuning.cluster.ray_session import ray_session
from tuning.cluster.worker import code_version, pack_jobs, shared_objects
from tuning.targets.job import Job
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError

_RETRIES = 10  # after a worker's or a node's death
_RECOUNT_SECONDS = 1.0


@dataclass(frozen=True)
class Chunk:
    jobs: list[Job]  # in a retry, the job and perhaps a control
    memory_key: bytes | None = None  # in a retry, the key under which the worker publishes its memory samples
    alone: bool = False


def _remote_function(own_node: str, environment: Any) -> Callable[..., Any]:
    """Build the function that workers run. Only those on the driver's node fetch the command's environment."""
    driver, fetched = os.getpid(), list[dict[str, str]]()

    def run_chunk(expected: str, jobs: bytes, references: dict[Any, Any], memory_key: bytes | None) -> Any:
        """Run a chunk. This travels by value, and its jobs as bytes, so that a worker with other code can say so."""
        import ray
        from ray.experimental.internal_kv import _internal_kv_put

        node = f"{socket.gethostname()} ({ray.util.get_node_ip_address()})"  # type: ignore[no-untyped-call]
        try:
            from tuning.cluster.worker import code_version, run_packed

            found = code_version()
        except ImportError as error:
            found = f"none that works ({error})"
        if found != expected:
            return f"the worker on {node} has mmal {found}, but the driver has {expected}. Install the same on both."
        from mmal_core.common.environment import set_base_environment
        from tuning.cluster.memory import monitor_memory

        if not fetched and ray.get_runtime_context().get_node_id() == own_node:
            fetched.append(ray.get(environment))
            set_base_environment(fetched[0])
        with ExitStack() as stack:
            if memory_key:
                stack.enter_context(monitor_memory(lambda use: _internal_kv_put(memory_key, json.dumps(use)), driver))
            return run_packed(jobs, lambda name: ray.get(references[name]), node)

    return run_chunk


class Pool:
    """Ray's workers. Ray starts when the first job needs it, and several campaigns can share one pool."""

    def __init__(self, address: str | None = None, workers: int | None = None) -> None:
        self.address, self._workers = address, workers
        self._stack = ExitStack()
        self._ray: Any = None
        self._environment = run_environment()
        self._references: dict[Hashable, Any] = {}
        self._running: dict[Any, Chunk] = {}
        self._slots, self._last_count = 0, -_RECOUNT_SECONDS

    def close(self) -> None:
        self._running.clear()
        self._references.clear()
        self._stack.close()

    def start(self) -> None:
        if self._ray is None:
            self._stack.enter_context(redirect_stdout(sys.stderr))  # Ray prints its warnings there
            self._ray = self._stack.enter_context(ray_session(self.address, self._workers))
            self._liveness = LivenessCheck(self._ray)
            own_node, environment = self._ray.get_runtime_context().get_node_id(), self._ray.put(self._environment)
            self._task = self._ray.remote(num_cpus=1, max_retries=_RETRIES)(_remote_function(own_node, environment))
            if not self.slots:
                logging.getLogger("mmal").warning("The cluster has no CPUs yet. Waiting for a node to join.")

    @property
    def slots(self) -> int:
        """Return how many jobs can run at once. Nodes may come and go."""
        self.start()
        if time.monotonic() - self._last_count >= _RECOUNT_SECONDS:
            self._liveness.check(force=True)  # or else the next call would wait for a minute
            self._slots, self._last_count = int(self._ray.cluster_resources().get("CPU", 0)), time.monotonic()
        return min(self._slots, self._workers or self._slots)

    def has_room(self, urgent: bool) -> bool:
        """Return whether another chunk may go. A few wait in Ray to keep workers busy, but cannot be overtaken."""
        slots = max(1, self.slots)
        if self.address and self._workers:  # on a shared cluster --workers is a hard cap
            return len(self._running) < slots
        return len(self._running) < slots + max(2, slots if urgent else slots // 3)

    def submit(self, jobs: list[Job]) -> None:
        self.start()
        self._send(Chunk(jobs), self._task.remote)

    def retry(self, job: Job, alone: bool, control: Job | None) -> None:
        """Rerun a job while its node's memory is sampled. `alone` reserves as many cores as the smallest node has."""
        task = self._task
        if alone:
            sizes = (node["Resources"].get("CPU", 0) for node in self._ray.nodes() if node["Alive"])
            task = task.options(num_cpus=min((size for size in sizes if size >= 1), default=1))
        self._send(Chunk([job, control] if control else [job], f"mmal {uuid.uuid4()}".encode(), alone), task.remote)

    def _send(self, chunk: Chunk, remote: Callable[..., Any]) -> None:
        needed = shared_objects(chunk.jobs)
        for name in needed.keys() - self._references.keys():
            self._references[name] = self._ray.put(needed[name])
        references = {name: self._references[name] for name in needed}
        self._running[remote(code_version(), pack_jobs(chunk.jobs), references, chunk.memory_key)] = chunk

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        """Wait for the first chunk to finish, and return the outcomes of all that have."""
        ray, running = self._ray, list(self._running)
        self._liveness.check()
        if not running:
            time.sleep(timeout)
            return []
        try:
            if not ray.wait(running, timeout=timeout)[0]:
                return []
            ready = ray.wait(running, num_returns=len(running), timeout=0)[0]
            return [result for reference in ready for result in self._results(reference)]
        except ray.exceptions.RayError as error:
            self._liveness.check(force=True)
            lines = str(error).strip().splitlines()
            cause = lines[-1] if isinstance(error, ray.exceptions.RayTaskError) else lines[0].partition(". ")[0]
            raise RunError(
                f"Ray could not finish a job: {cause}\nThe finished runs are kept: run the same command again to go on."
            ) from None

    def _results(self, reference: Any) -> list[tuple[Job, Outcome]]:
        chunk = self._running.pop(reference)
        try:
            outcomes = self._ray.get(reference)
        except self._ray.exceptions.OutOfMemoryError:
            error = TransientError("memory", "its node ran out of memory")
            outcomes = [Outcome(0.0, OUT_OF_MEMORY, transient_error=error)] * len(chunk.jobs)
        if isinstance(outcomes, str):
            raise RunError(outcomes)
        if chunk.memory_key:
            return [(chunk.jobs[0], attribute_fault(outcomes, self._memory_use(chunk.memory_key), chunk.alone))]
        return list(zip(chunk.jobs, outcomes, strict=True))

    def _memory_use(self, memory_key: bytes) -> MemoryUse | None:
        store = self._ray.experimental.internal_kv
        published = store._internal_kv_get(memory_key)
        store._internal_kv_del(memory_key)
        return MemoryUse(*json.loads(published)) if published else None
