"""The scheduler, which runs many tasks side by side on one pool, and sends their jobs in chunks."""

import heapq
import itertools
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Generator
from dataclasses import dataclass

from tuning.cluster.pool import Pool
from tuning.cluster.retries import JobStore, Retries
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome

Task = Generator[list[Job], list[float | None], None]
"""A task yields jobs, and is sent their values once all are known. A failure has None."""

_Results = list[tuple[Job, Outcome]]
_CHUNK_SECONDS, _MIN_CHUNK_SECONDS = 0.15, 0.01  # a round trip through Ray takes about 5 ms
_CHUNKS_PER_SECOND = {True: 300, False: 120}
"""On a large cluster the chunks grow, to spare the driver. Urgent ones grow less, since a tuner waits for them."""
_JOB_OVERHEAD = 0.0003
_FEED_SECONDS = 0.02  # the longest that tasks may compute before the workers get new jobs
_MAX_BACKLOG = 5000  # jobs
_ANNOUNCE_SECONDS = 1.0


@dataclass(eq=False)
class _Request:
    task: Task
    priority: int | None
    keys: list[str]
    values: dict[str, float | None]
    missing: int


class Scheduler:
    def __init__(self, store: JobStore, pool: Pool, on_progress: Callable[[int, _Results, int], None]) -> None:
        """`on_progress` gets the number of newly answered jobs, the latest results, and how many of those are new."""
        self._store, self._pool, self._on_progress = store, pool, on_progress
        self._ready: deque[tuple[Task, int | None, list[float | None] | None]] = deque()
        self._background: list[tuple[int, int, Task]] = []  # the heaps are by priority, and then by arrival
        self._queues: dict[bool, list[tuple[int, int, Job]]] = {True: [], False: []}
        self._arrivals, self._announced = itertools.count(), -math.inf
        self._waiting: dict[str, list[_Request]] = {}
        self._ahead = 0  # the jobs that were started early, and that their tasks have yet to yield
        self._mean_seconds: dict[tuple[str, str], float] = {}
        self._retries = Retries(store, pool)
        self.retried = 0  # jobs that had failed in an earlier command

    def add(self, task: Task, priority: int | None = None) -> None:
        """Add a task. One without a priority is urgent, since it asks for more after each answer.

        The others fill gaps, the lowest priority first, and retry old failures.
        """
        if priority is None:
            self._ready.append((task, None, None))
        else:
            heapq.heappush(self._background, (priority, next(self._arrivals), task))

    def start_early(self, jobs: list[Job]) -> None:
        """Start jobs that an urgent task will yield later."""
        self._queue(jobs, None)
        self._ahead += len(jobs)

    def run(self) -> None:
        fed = time.monotonic()
        while self._ready or self._background or self._waiting:
            if self._ready:
                self._advance(*self._ready.popleft())
            elif self._background and len(self._queues[False]) < _MAX_BACKLOG:
                priority, _, task = heapq.heappop(self._background)
                self._advance(task, priority, None)
            else:
                self._exchange(timeout=0.2)
                fed = time.monotonic()
            if self._waiting and time.monotonic() - fed > _FEED_SECONDS:
                self._exchange(timeout=0)
                fed = time.monotonic()
        self._pool.announce(Counter)  # nothing is queued any more

    def _exchange(self, timeout: float) -> None:
        self._dispatch()
        self._collect(timeout)
        self._dispatch()
        if time.monotonic() - self._announced >= _ANNOUNCE_SECONDS:
            self._announced = time.monotonic()
            self._pool.announce(self._queued_chunks)

    def _expected_seconds(self, job: Job, unknown: float) -> float:
        return self._mean_seconds.get((job.target_key, job.problem.key), unknown)

    def _queued_chunks(self) -> Counter[int]:
        """Return how many chunks the queued jobs would make, by their cores."""
        chunks: dict[int, float] = {}
        for _, _, job in itertools.chain(*self._queues.values()):
            share = min(1, self._expected_seconds(job, _CHUNK_SECONDS) / _CHUNK_SECONDS)
            chunks[job.cores] = chunks.get(job.cores, 0) + share
        return Counter({cores: math.ceil(count) for cores, count in chunks.items()})

    def _advance(self, task: Task, priority: int | None, values: list[float | None] | None) -> None:
        try:
            jobs = next(task) if values is None else task.send(values)
        except StopIteration:
            return
        self._ahead = max(0, self._ahead - (priority is None) * len(jobs))
        request = _Request(task, priority, [job.key for job in jobs], self._queue(jobs, priority), 0)
        for key in request.keys:
            if key not in request.values:
                self._waiting[key].append(request)
                request.missing += 1
        self._on_progress(len(jobs) - request.missing, [], 0)
        self._resume_if_complete(request)

    def _queue(self, jobs: list[Job], priority: int | None) -> dict[str, float | None]:
        """Queue the jobs that are neither stored nor pending, and return the values of the stored ones."""
        values = self._store.values([job.key for job in jobs]) if jobs else {}
        if priority is not None and None in values.values():
            for key in self._store.to_retry(list(values)):
                del values[key]
                self.retried += key not in self._waiting
        for job in jobs:
            if job.key not in values and job.key not in self._waiting:
                heapq.heappush(self._queues[priority is None], (priority or 0, next(self._arrivals), job))
                self._waiting[job.key] = []
        return values

    def _resume_if_complete(self, request: _Request) -> None:
        if not request.missing:
            self._ready.append((request.task, request.priority, [request.values[key] for key in request.keys]))

    def _dispatch(self) -> None:
        self._retries.send_due()
        for urgent, queue in self._queues.items():
            if not queue:
                continue
            slots = max(1, self._pool.slots)
            even_share = max(math.ceil(len(queue) / slots), self._ahead // (2 * slots) if urgent else 0)
            target_seconds = max(_CHUNK_SECONDS, slots / _CHUNKS_PER_SECOND[urgent])
            while queue and self._pool.has_room(urgent, cores := queue[0][2].cores):
                chunk: list[Job] = []
                seconds = 0.0
                while queue and queue[0][2].cores == cores:
                    chunk.append(job := heapq.heappop(queue)[2])
                    seconds += self._expected_seconds(job, target_seconds)
                    if seconds >= (target_seconds if len(chunk) < even_share else _MIN_CHUNK_SECONDS):
                        break
                self._pool.submit(chunk)

    def _collect(self, timeout: float) -> None:
        results = []
        try:
            for job, outcome in sorted(
                self._pool.collect(timeout), key=lambda pair: pair[1].transient_error is not None
            ):
                if self._retries.is_result(job, outcome):
                    results.append((job, outcome))
        finally:
            new = self._store.record(results)
        answered = 0
        for job, outcome in results:
            kind, seconds = (job.target_key, job.problem.key), outcome.seconds + _JOB_OVERHEAD
            self._mean_seconds[kind] = (self._mean_seconds.get(kind, seconds) + seconds) / 2
            for request in self._waiting.pop(job.key):
                request.values[job.key] = outcome.value
                request.missing, answered = request.missing - 1, answered + 1
                self._resume_if_complete(request)
        self._on_progress(answered, results, new)
