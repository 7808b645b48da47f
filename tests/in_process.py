"""The real driver and the real worker's code on a pool in this process. tests/system has them on Ray."""

from contextlib import closing, contextmanager
from dataclasses import dataclass

from experiments.analysis.results import load_results
from experiments.analysis.summaries import summaries
from experiments.analysis.unchanged_files import describe_unchanged_files
from experiments.running.change_notices import announce_changes
from mmal_core.user_code.sandbox.sandbox import sandbox
from tests.support import planned
from tuning.cluster import worker
from tuning.cluster.memory import attribute_fault
from tuning.cluster.pool import Pool
from tuning.driver import Driver, Status
from tuning.ledger.ledger import Ledger
from tuning.targets.used_files import FileUse


class InProcessPool(Pool):
    slots = 1

    def __init__(self):
        super().__init__(address="none")
        self._results = []
        sandbox().close()  # each command has new workers
        worker._file_use = FileUse()

    def submit(self, jobs):
        self._results += [(job, worker.run_watched(job)) for job in jobs]

    def retry(self, job, alone, control):
        outcomes = [worker.run_watched(each) for each in filter(None, (job, control))]
        self._results.append((job, attribute_fault(outcomes, None, alone)))

    def has_room(self, urgent, cores=1):
        return not self._results

    def collect(self, timeout):
        results, self._results = self._results, []
        return results


@dataclass
class Done:
    status: Status
    edition: int
    changes: list
    tuned: dict
    values: list
    errors: list
    trials: list
    watched: str


def run_here(campaign, out):
    """Run a campaign, given as a path or a plan, into the ledger in `out`. No other file is written."""
    out.mkdir(exist_ok=True)
    with closing(Ledger(out, write=True)) as ledger:
        plan = (campaign if hasattr(campaign, "with_ledger_keys") else planned(campaign)).with_ledger_keys(ledger.jobs)
        driver = Driver(plan, announce_changes(plan, ledger), ledger, InProcessPool(), lambda _: None)
        edition = driver.run()
        results = load_results(edition, out)
        return Done(
            driver.status,
            edition.number,
            edition.changes,
            edition.tuned,
            results.runs["value"].dropna().tolist(),
            results.runs["error"].dropna().tolist(),
            [trial.columns() for trial in ledger.trials()],
            describe_unchanged_files(results),
        )


@contextmanager
def results_of(path):
    """Run the campaign or scenario in this file, into the folder `out` beside it."""
    run_here(path, folder := path.parent / "out")
    with closing(Ledger(folder, write=True)) as ledger:
        results = load_results(ledger.edition(), folder)
        ledger.set_note("summaries", summaries(results))
        yield results
