"""Pools whose jobs only take time: real Ray workers that sleep, and simulated ones. The driver is the real one."""

import heapq
import itertools
import tempfile
import time
import zlib
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from experiments.campaign.planning import plan_campaign
from experiments.campaign.spec import parse_campaign
from tuning.cluster.pool import Chunk, Pool
from tuning.cluster.worker import pack_jobs
from tuning.driver import Driver
from tuning.ledger.ledger import Ledger
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome

# What Ray adds to a chunk: on the driver, to send and fetch it, and on a worker, between one chunk and the next.
_DRIVER_SECONDS, _WORKER_SECONDS = 0.001, 0.005


def _unit_hash(text: str) -> float:
    return zlib.crc32(text.encode()) / 2**32


@dataclass(frozen=True)
class Workload:
    """Synthetic runs. Their values have a trend and noise, so that races behave as usual."""

    seconds: float
    spread: float = 1.0
    """This is the ratio of the longest run to the shortest. Instance and setting each give half of its logarithm."""

    def duration(self, job: Job) -> float:
        if self.spread == 1:
            return self.seconds
        return self.seconds * float(
            self.spread ** ((_unit_hash(job.problem.key) + _unit_hash(repr(job.setting)) - 1) / 2)
        )

    def outcome(self, job: Job) -> Outcome:
        trend = sum(abs(value - 0.3) for value in job.setting.values() if isinstance(value, float) and value <= 1)
        return Outcome(self.duration(job), value=trend + _unit_hash(job.key))


class SyntheticPool(Pool):
    work = Workload(0.0)

    def now(self) -> float:
        return time.perf_counter()

    def run(self, campaign: dict[str, Any], work: Workload) -> tuple[int, float, float]:
        """Run a campaign. Return the number of jobs, their total seconds, and the driver's elapsed seconds."""
        self.work = work
        with tempfile.TemporaryDirectory() as folder, closing(Ledger(Path(folder), write=True)) as ledger:
            path = Path(folder, "sleep.yaml")
            plan = plan_campaign(parse_campaign(campaign, path), path).with_ledger_keys(ledger.jobs)
            driver, start = Driver(plan, [], ledger, self, lambda _: None), self.now()
            driver.run()
            span, busy = self.now() - start, [run.seconds for run in ledger.jobs.outcomes(ledger.jobs.all_keys())]
        return len(busy), sum(busy), span


class SleepingPool(SyntheticPool):
    @cached_property
    def _sleep(self) -> Any:
        def sleep(count: int, seconds: float, *chunk: object) -> list[None]:
            time.sleep(seconds)
            return [None] * count

        self.start()
        return self._ray.remote(num_cpus=1)(sleep)

    def submit(self, jobs: list[Job]) -> None:
        self._send(Chunk(jobs), partial(self._sleep.remote, len(jobs), sum(map(self.work.duration, jobs))))

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        return [(job, self.work.outcome(job)) for job, _ in super().collect(timeout)]


class SimulatedPool(SyntheticPool):
    """A pool whose clock jumps when the driver waits. A chunk goes to the worker that is free first."""

    def __init__(self, workers: int) -> None:
        super().__init__(address="simulated")
        self._free, self._skipped, self._numbers = [0.0] * workers, 0.0, itertools.count()
        self._running: Any = []  # a heap, by the time at which each chunk ends

    def now(self) -> float:
        return time.perf_counter() + self._skipped

    @property
    def slots(self) -> int:
        return len(self._free)

    def submit(self, jobs: list[Job]) -> None:
        pack_jobs(jobs)  # the real driver spends this time too
        self._skipped += _DRIVER_SECONDS
        end = max(self.now(), self._free[0]) + _WORKER_SECONDS + sum(map(self.work.duration, jobs))
        heapq.heapreplace(self._free, end)
        heapq.heappush(self._running, (end, next(self._numbers), jobs))

    def collect(self, timeout: float) -> list[tuple[Job, Outcome]]:
        self._skipped += min(timeout, max(0.0, self._running[0][0] - self.now()))
        ended: list[Job] = []
        while self._running and self._running[0][0] <= self.now():
            ended += heapq.heappop(self._running)[2]
        return [(job, self.work.outcome(job)) for job in ended]
