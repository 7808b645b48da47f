"""The real driver on a pool whose chunks end in any order. tests/system has it on Ray."""

import random
from contextlib import closing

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


class Shuffler(Pool):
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


def tuned(folder, pool):
    folder.mkdir()
    with closing(Ledger(folder, write=True)) as ledger:
        plan = planned(write_campaign(folder, CAMPAIGN)).within(ledger.jobs)
        driver = Driver(plan, [], ledger, pool, lambda _: None)
        driver.run()
        assert driver.status.done == driver.status.total == sum(pool.chunks)
        return list(ledger.trials())


def test_timing_and_workers_change_nothing(tmp_path):
    one, many = Shuffler(1, seconds=0.001), Shuffler(64, seconds=1)
    assert tuned(tmp_path / "one", one) == tuned(tmp_path / "many", many)
    assert max(many.at_once) >= 23


def test_short_jobs_go_in_bundles_and_long_ones_singly(tmp_path):
    short, long = Shuffler(64, seconds=0.0001), Shuffler(64, seconds=1)
    tuned(tmp_path / "short", short)
    tuned(tmp_path / "long", long)
    assert len(short.chunks) < 0.3 * len(long.chunks)
    assert set(long.chunks) == {1}
