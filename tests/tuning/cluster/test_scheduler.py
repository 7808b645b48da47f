"""The real driver on a pool whose chunks end in any order. tests/system has it on Ray."""

import random
from contextlib import closing

import pytest

from tests.support import planned, write_campaign
from tuning.cluster.pool import Pool
from tuning.driver import Driver
from tuning.ledger.ledger import Ledger
from tuning.targets.protocol import Outcome

CAMPAIGN = {
    "budget": {"evaluations": 50},
    "instances": {"train": "stoppage/PL[123]", "test": "stoppage/PS1"},
    "algorithms": {"ga": {}},
    "tuning": {"runs": 400},
    "comparison": {"seeds": 1},
}


class ShufflingPool(Pool):
    def __init__(self, workers, seconds):
        super().__init__(address="none")
        self._running, self._slots, self._seconds, self._rng = [], workers, seconds, random.Random(workers)
        self.chunks, self.at_once = [], []

    @property
    def slots(self):
        return self._slots

    def submit(self, jobs):
        self._running.append(jobs)
        self.chunks.append(len(jobs))

    def collect(self, timeout):
        if not timeout:
            return []
        self.at_once.append(len(self._running))
        jobs = self._running.pop(self._rng.randrange(min(self._slots, len(self._running))))
        return [(job, Outcome(self._seconds, value=int(job.key[:6], 16))) for job in jobs]


def run_campaign(folder, pool):
    with closing(Ledger(folder, write=True)) as ledger:
        plan = planned(write_campaign(folder, CAMPAIGN)).with_ledger_keys(ledger.jobs)
        driver = Driver(plan, [], ledger, pool, lambda _: None)
        driver.run()
        assert driver.status.done == driver.status.total == sum(pool.chunks)
        return list(ledger.trials())


@pytest.fixture(scope="module")
def slow_jobs(tmp_path_factory):
    pool = ShufflingPool(64, seconds=1)
    return pool, run_campaign(tmp_path_factory.mktemp("slow"), pool)


def test_trials_do_not_depend_on_timing_or_workers(tmp_path, slow_jobs):
    pool, trials = slow_jobs
    assert run_campaign(tmp_path, ShufflingPool(1, seconds=0.001)) == trials
    assert max(pool.at_once) >= 23


def test_short_jobs_are_sent_in_chunks_and_long_ones_singly(tmp_path, slow_jobs):
    short, long = ShufflingPool(64, seconds=0.0001), slow_jobs[0]
    run_campaign(tmp_path, short)
    assert len(short.chunks) < 0.3 * len(long.chunks)
    assert set(long.chunks) == {1}
