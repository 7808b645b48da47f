"""Whole campaigns in the test's own process, without Ray or MLflow."""

from contextlib import closing, contextmanager

from experiments.analysis.results import load_results
from experiments.analysis.summaries import summaries
from tests.support import planned
from tuning.cluster.pool import Pool
from tuning.driver import Driver
from tuning.ledger.ledger import Ledger


class InProcessPool(Pool):
    def __init__(self):
        super().__init__(address="none")
        self._running = []

    @property
    def slots(self):
        return 1

    def submit(self, jobs):
        self._running.append(jobs)

    def collect(self, timeout):
        return [(job, job.run()) for job in self._running.pop(0)] if self._running else []


@contextmanager
def results_of(path):
    """Run the campaign or scenario in this file, into the folder `out` beside it."""
    (folder := path.parent / "out").mkdir(exist_ok=True)
    with closing(Ledger(folder, write=True)) as ledger:
        driver = Driver(planned(path).within(ledger.jobs), [], ledger, InProcessPool(), lambda _: None)
        results = load_results(driver.run(), folder)
        ledger.set_note("summaries", summaries(results))
        yield results
