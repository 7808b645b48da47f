"""The pool, which sends chunks of jobs to Ray's workers and collects their outcomes."""

import json
import logging
import os
import socket
import sys
import time
import uuid
from collections import Counter
from collections.abc import Callable, Hashable
from contextlib import ExitStack, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any

from mmal_core.common.environment import run_environment
from mmal_core.common.errors import InputError, RunError
from tuning.cluster import slurm
from tuning.cluster.autoscaler import Autoscaler
from tuning.cluster.liveness import ClusterLostError, LivenessCheck
from tuning.cluster.memory import MemoryUse, attribute_fault
from tuning.cluster.ray_session import ray_session
from tuning.cluster.worker import code_version, pack_jobs, shared_objects
from tuning.storage.progress_file import Node
from tuning.targets.job import Job
from tuning.targets.protocol import OUT_OF_MEMORY, Outcome, TransientError

_RETRIES = 10  # after a worker's or a node's death
_RECOUNT_SECONDS = 1.0


@dataclass(frozen=True)
class Chunk:
    jobs: list[Job]  # in a retry, the job and perhaps a control
    memory_key: bytes | None = None  # in a retry, the key under which the worker publishes its memory samples
    alone: bool = False

    @property
    def cores(self) -> int:
        return self.jobs[0].cores


def _remote_function(own_node: str, environment: Any) -> Callable[..., Any]:
    """Build the function that workers run. Only those on the driver's node fetch the command's environment."""
    driver, fetched = os.getpid(), list[dict[str, str] | None]()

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
        from tuning.cluster.private_node import enter_node_folder

        if not fetched:
            saved, is_own = enter_node_folder(), ray.get_runtime_context().get_node_id() == own_node
            fetched.append(ray.get(environment) if is_own else saved)
            set_base_environment(fetched[0] or os.environ)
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
        self._tasks: dict[int, Any] = {}  # by the cores that they take
        self._extra_cores = 0  # that the running chunks take beyond one each
        self._autoscaler: Autoscaler | None = None
        self._last_count = -_RECOUNT_SECONDS
        self._cores = 0
        self.nodes: list[Node] = []
        """These are the nodes that had cores at the latest count."""

    @property
    def starts_ray(self) -> bool:
        return self.address in (None, slurm.ADDRESS)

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
            if not self.starts_ray:
                self._autoscaler = Autoscaler(self._ray)
                self._stack.callback(self._release_demand)
            if not self.slots:
                logging.getLogger("mmal").warning("The cluster has no CPUs yet. Waiting for a node to join.")

    def _count_nodes(self) -> None:
        """Count the nodes now and then, since they may come and go."""
        if time.monotonic() - self._last_count < _RECOUNT_SECONDS:
            return
        self._liveness.check()  # or else the next call would wait for a minute
        free, nodes = self._ray._private.state.available_resources_per_node(), []
        for node in self._ray.nodes():
            if node["Alive"] and (cores := int(node["Resources"].get("CPU", 0))):
                busy = cores - round(free.get(node["NodeID"], {"CPU": cores}).get("CPU", 0))
                nodes.append(Node(name=node["NodeManagerHostname"], cores=cores, busy=busy))
        self.nodes, self._last_count = sorted(nodes, key=lambda node: node.name), time.monotonic()
        self._cores = sum(node.cores for node in nodes)
        if self.address == slurm.ADDRESS and not nodes:
            raise ClusterLostError("Ray runs on none of the allocation's nodes")

    @property
    def slots(self) -> int:
        """Return how many cores the jobs may use."""
        self.start()
        self._count_nodes()
        return min(self._cores, self._workers or self._cores)

    def has_room(self, urgent: bool, cores: int = 1) -> bool:
        """Return whether another chunk may go. A few wait in Ray to keep workers busy, but cannot be overtaken.

        They also make a cluster grow whose autoscaler ignores a request, as Ray's does with one beyond its limits.
        """
        slots, taken = max(1, self.slots), len(self._running) + self._extra_cores
        if self.address and self._workers and taken and taken + cores > self._workers:  # there it is a hard cap
            return False
        return taken < slots + max(2, slots if urgent else slots // 3)

    def announce(self, queued: Callable[[], Counter[int]]) -> None:
        """Tell an autoscaler of the `queued` chunks, which are counted by their cores, and of those in Ray.

        Once Ray has all, nothing is requested, since a request can keep idle nodes beside the busy ones.
        """
        if self._autoscaler:
            demand, allowed = {}, self._workers or sys.maxsize
            if wanted := queued():
                wanted += Counter(chunk.cores for chunk in self._running.values())
            for cores, chunks in wanted.items():
                if chunks := min(chunks, allowed // cores):
                    demand[cores], allowed = chunks, allowed - chunks * cores
            self._autoscaler.request(demand)

    def _release_demand(self) -> None:
        with suppress(ClusterLostError):
            self._liveness.check()
            assert self._autoscaler is not None
            self._autoscaler.release()

    def _check_fit(self, job: Job) -> None:
        need = f"a run of {job.target.identity['name']} takes {job.cores} cores"
        if self._workers and job.cores > self._workers:
            raise InputError(f"cores: {need}, but --workers allows only {self._workers}.")
        if job.cores > (largest := max((node.cores for node in self.nodes), default=job.cores)):
            if not self.address:
                raise InputError(f"cores: {need}, but this machine has {largest}. Give --workers {job.cores} to share.")
            if self.starts_ray:
                raise InputError(f"cores: {need}, but this job has at most {largest} on a node.")
            logging.getLogger("mmal").warning("No node is large enough yet: %s. Waiting for one to join.", need)

    def submit(self, jobs: list[Job]) -> None:
        """Send a chunk of jobs that all take the same number of cores."""
        self.start()
        if (cores := jobs[0].cores) not in self._tasks:
            self._check_fit(jobs[0])
            self._tasks[cores] = self._task if cores == 1 else self._task.options(num_cpus=cores)
        self._send(Chunk(jobs), self._tasks[cores].remote)

    def retry(self, job: Job, alone: bool, control: Job | None) -> None:
        """Rerun a job while its node's memory is sampled. `alone` reserves all cores of the smallest node that fits."""
        sizes = (node.cores for node in self.nodes if alone and node.cores >= job.cores)
        task = self._task.options(num_cpus=min(sizes, default=job.cores))
        self._send(Chunk([job, control] if control else [job], f"mmal {uuid.uuid4()}".encode(), alone), task.remote)

    def _send(self, chunk: Chunk, remote: Callable[..., Any]) -> None:
        needed = shared_objects(chunk.jobs)
        for name in needed.keys() - self._references.keys():
            self._references[name] = self._ray.put(needed[name])
        references = {name: self._references[name] for name in needed}
        self._running[remote(code_version(), pack_jobs(chunk.jobs), references, chunk.memory_key)] = chunk
        self._extra_cores += chunk.cores - 1

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        """Wait for the first chunk to finish, and return the outcomes of all that have."""
        ray, running = self._ray, list(self._running)
        self._count_nodes()
        if not running:
            time.sleep(timeout)
            return []
        try:
            if not ray.wait(running, timeout=timeout)[0]:
                return []
            ready = ray.wait(running, num_returns=len(running), timeout=0)[0]
            return [result for reference in ready for result in self._results(reference)]
        except ray.exceptions.RayError as error:
            self._liveness.check()
            lines = str(error).strip().splitlines()
            cause = lines[-1] if isinstance(error, ray.exceptions.RayTaskError) else lines[0].partition(". ")[0]
            raise RunError(
                f"Ray could not finish a job: {cause}\nThe finished runs are kept: run the same command again to go on."
            ) from None

    def _results(self, reference: Any) -> list[tuple[Job, Outcome]]:
        chunk = self._running.pop(reference)
        self._extra_cores -= chunk.cores - 1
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
