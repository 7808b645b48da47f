"""Runs campaigns from plan to folder, on one Ray and with one MLflow mirror."""

import logging
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from experiments.analysis.results import Results, load_results
from experiments.analysis.summaries import summaries
from experiments.campaign.spec import CampaignSpec, ScenarioSpec
from experiments.export.provisional_folder import remove_provisional_folder
from experiments.export.resolved_campaign import write_campaign
from experiments.export.result_files import write_results
from experiments.running.change_notices import announce_changes
from experiments.running.mirroring import start_tracker
from mmal_core.common.errors import InputError, RunError
from mmal_core.common.files import make_folder
from tuning.cluster import slurm
from tuning.cluster.pool import Pool
from tuning.driver import Driver, Status
from tuning.ledger.ledger import Ledger
from tuning.ledger.schema import FILENAME
from tuning.plan import Plan
from tuning.progress import ProgressRecorder
from tuning.stages import continue_stored
from tuning.storage.lease import leased
from tuning.storage.progress_file import CampaignProgress, Progress
from tuning.targets.protocol import error_cause
from tuning.tracking.destination import check_destination

_log = logging.getLogger("mmal")
_SERVER_TIMEOUT = 120.0
ProgressDisplay = Callable[[str], AbstractContextManager[Callable[[Progress, CampaignProgress], None]]]
"""It takes a campaign's name, and yields a function for the command's progress and that campaign's."""


@dataclass(frozen=True)
class Cluster:
    """The options that say where the jobs run and where they are logged."""

    address: str | None = None
    workers: int | None = None
    tracking_uri: str | None = None
    artifact_root: str | None = None


class CampaignRunner:
    def __init__(
        self, folder: Path, cluster: Cluster, display: ProgressDisplay, recorder: ProgressRecorder, stack: ExitStack
    ) -> None:
        self._folder, self._cluster, self._display, self.recorder = folder, cluster, display, recorder
        self.pool = Pool(cluster.address, cluster.workers)
        self._ledgers = stack.enter_context(ExitStack())  # closed after the mirror, their last reader
        self.tracker = stack.enter_context(closing(start_tracker(cluster.tracking_uri, folder, cluster.artifact_root)))
        stack.enter_context(closing(self.pool))

    def run(self, spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, folder: Path) -> tuple[Results, Status]:
        """Run a campaign in the runner's folder, or in one below it, which is leased only meanwhile."""
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack:
            if is_below := folder != self._folder:
                stack.enter_context(leased(folder))
            ledger = self._ledgers.enter_context(closing(Ledger(folder, write=True)))
            self._ledgers.callback(lambda: remove_provisional_folder(folder) if ledger.finished else None)
            if is_below:
                stack.callback(ledger.stop_writing)
            return self._run(spec, plan, source, ledger)

    def _run(
        self, spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, ledger: Ledger
    ) -> tuple[Results, Status]:
        folder = ledger.folder
        for warning in plan.warnings:
            _log.warning(warning)
        plan = continue_stored(plan.with_ledger_keys(ledger.jobs), ledger)
        changes = announce_changes(plan, ledger)
        if not changes:  # or else the files show the latest edition until the next is whole
            write_campaign(spec, plan, source, folder)
        with self._display(plan.name) as show, self.recorder.campaign(plan, ledger, self.pool, show) as on_status:
            driver = Driver(plan, changes, ledger, self.pool, on_status)
            self.tracker.follow(folder)
            results = load_results(driver.run(), folder)
        if ledger.note("summaries") is None:  # once for an edition: other libraries round them differently
            ledger.set_note("summaries", summaries(results))
        if changes:
            write_campaign(spec, plan, source, folder)
        write_results(results)
        return results, driver.status

    def finish_logging(self) -> bool:
        """Wait for the mirror, and return whether MLflow has everything. The results are safe either way."""
        _log.info("Finishing the MLflow log.")
        try:
            self.tracker.wait(_SERVER_TIMEOUT if self._cluster.tracking_uri else math.inf)
        except RunError as error:
            option = " --tracking-uri URI" if self._cluster.tracking_uri else ""
            option += " --artifact-root URI" if self._cluster.artifact_root else ""
            _log.warning("%s. Fill in the rest with: mmal sync %s%s", error, self._folder, option)
        except InputError as error:
            _log.warning("MLflow was not filled. %s", error)
        else:
            return True
        return False


def check_any_ended(results: Results) -> None:
    if results.failures and results.failures == len(results.runs):
        errors = results.runs["error"]
        runs = "every test run" if results.scenario else "every run"
        cause = errors.map(error_cause).mode()[0]
        raise RunError(f"{results.campaign.name}: {runs} failed, most often: {cause}. See {results.folder}.")


def _check_address(address: str | None) -> None:
    if address == slurm.ADDRESS:
        slurm.allocated_cores()
    elif address is None and (nodes := slurm.allocated_nodes()) > 1:
        _log.warning("This Slurm job has %d nodes, and the command uses only one. Add --address slurm for all.", nodes)


@contextmanager
def campaign_runner(
    folder: Path, name: str, plans: Sequence[Plan], cluster: Cluster, display: ProgressDisplay
) -> Iterator[CampaignRunner]:
    """Lease the folder and yield a runner. The folder holds the MLflow store, unless `cluster` names a server."""
    check_destination(cluster.tracking_uri, cluster.artifact_root)
    _check_address(cluster.address)
    make_folder(folder)
    with leased(folder) as token, ExitStack() as stack:
        if (folder / FILENAME).exists():
            Ledger(folder, write=True).close()  # refuses a newer format before anything starts
        recorder = ProgressRecorder(folder, token, name, plans)
        stack.enter_context(recorder.command())
        yield CampaignRunner(folder, cluster, display, recorder, stack)
