"""Runs many tasks side by side on one pool, and sends their jobs in chunks."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from tuning.cluster.pool import Pool
from tuning.cluster.retries import History, Retries
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome

Task = Generator[list[Job], list[float | None], None]
"""Yields jobs and is sent their values, None for a failure, once it has them all."""

_Results = list[tuple[Job, Outcome]]
_CHUNK_SECONDS, _SHORTEST_CHUNK = 0.15, 0.01  # a round trip through Ray takes about 5 ms
_CHUNKS_PER_SECOND = 120
_JOB_OVERHEAD = 0.0003
_FEED_SECONDS = 0.02  # how long tuners may think before the workers are seen to
_BACKLOG = 5000  # jobs


class Memory(History, Protocol):
    """Of the jobs that have been run."""

    def values(self, keys: Sequence[str]) -> dict[str, float | None]: ...
    def to_retry(self, keys: Sequence[str]) -> set[str]: ...
    def record(self, results: Sequence[tuple[Job, Outcome]]) -> int: ...


@dataclass(eq=False)
class _Request:
    task: Task
    urgent: bool
    keys: list[str]
    values: dict[str, float | None]
    missing: int


class Scheduler:
    def __init__(self, memory: Memory, pool: Pool, advanced: Callable[[int, _Results, int], None]) -> None:
        """`advanced` hears how many more of the tasks' jobs are answered, the latest results, and how many are new."""
        self._memory, self._pool, self._advanced = memory, pool, advanced
        self._ready: deque[tuple[Task, bool, list[float | None] | None]] = deque()
        self._later: deque[Task] = deque()
        self._queues: dict[bool, deque[Job]] = {True: deque(), False: deque()}
        self._waiting: dict[str, list[_Request]] = {}
        self._seconds: dict[tuple[str, str], float] = {}
        self._retries = Retries(memory, pool)
        self.retried = 0
        """This counts the jobs that had failed in an earlier command."""

    def add(self, task: Task, urgent: bool) -> None:
        """An urgent task has more to ask after each answer. The others fill the gaps, and retry old failures."""
        if urgent:
            self._ready.append((task, True, None))
        else:
            self._later.append(task)

    def start_early(self, jobs: list[Job]) -> None:
        """Jobs that an urgent task will yield later."""
        self._queue(jobs, urgent=True)

    def run(self) -> None:
        fed = time.monotonic()
        while self._ready or self._later or self._waiting:
            if self._ready:
                self._advance(*self._ready.popleft())
            elif self._later and len(self._queues[False]) < _BACKLOG:
                self._advance(self._later.popleft(), False, None)
            else:
                self._exchange(timeout=0.2)
                fed = time.monotonic()
            if self._waiting and time.monotonic() - fed > _FEED_SECONDS:
                self._exchange(timeout=0)
                fed = time.monotonic()

    def _exchange(self, timeout: float) -> None:
        self._dispatch()
        self._collect(timeout)
        self._dispatch()

    def _advance(self, task: Task, urgent: bool, values: list[float | None] | None) -> None:
        try:
            jobs = next(task) if values is None else task.send(values)
        except StopIteration:
            return
        request = _Request(task, urgent, [job.key for job in jobs], self._queue(jobs, urgent), 0)
        for key in request.keys:
            if key not in request.values:
                self._waiting[key].append(request)
                request.missing += 1
        self._advanced(len(jobs) - request.missing, [], 0)
        self._answer(request)

    def _queue(self, jobs: list[Job], urgent: bool) -> dict[str, float | None]:
        """Those that have not been run, and are not under way. Returns the values of those that have."""
        values = self._memory.values([job.key for job in jobs]) if jobs else {}
        for key in self._memory.to_retry(list(values)) if not urgent and None in values.values() else ():
            del values[key]
            self.retried += key not in self._waiting
        for job in jobs:
            if job.key not in values and job.key not in self._waiting:
                self._queues[urgent].append(job)
                self._waiting[job.key] = []
        return values

    def _answer(self, request: _Request) -> None:
        if not request.missing:
            self._ready.append((request.task, request.urgent, [request.values[key] for key in request.keys]))

    def _dispatch(self) -> None:
        self._retries.send_due()
        for urgent, queue in self._queues.items():
            if not queue:
                continue
            most = math.ceil(len(queue) / max(1, self._pool.slots))
            # Nobody waits for the comparison's chunks, so on a large cluster they grow, and spare the driver.
            worth = _CHUNK_SECONDS if urgent else max(_CHUNK_SECONDS, self._pool.slots / _CHUNKS_PER_SECOND)
            while queue and self._pool.has_room(urgent):
                chunk: list[Job] = []
                seconds = 0.0
                while queue and seconds < (worth if len(chunk) < most else _SHORTEST_CHUNK):
                    job = queue.popleft()
                    chunk.append(job)
                    seconds += self._seconds.get((job.target_key, job.problem.key), worth)
                self._pool.submit(chunk)

    def _collect(self, timeout: float) -> None:
        results = []
        try:
            for job, outcome in sorted(self._pool.collect(timeout), key=lambda pair: pair[1].trouble is not None):
                if self._retries.is_result(job, outcome):
                    results.append((job, outcome))
        finally:
            new = self._memory.record(results)
        answered = 0
        for job, outcome in results:
            kind, seconds = (job.target_key, job.problem.key), outcome.seconds + _JOB_OVERHEAD
            self._seconds[kind] = (self._seconds.get(kind, seconds) + seconds) / 2
            for request in self._waiting.pop(job.key):
                request.values[job.key] = outcome.value
                request.missing, answered = request.missing - 1, answered + 1
                self._answer(request)
        self._advanced(answered, results, new)
