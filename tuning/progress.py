"""Keeps a folder's progress file up to date while a command runs."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from mmal_core.common.errors import InputError, RunError
from mmal_core.common.space import Setting
from tuning.cluster.liveness import ClusterLostError
from tuning.cluster.pool import Pool
from tuning.driver import Status
from tuning.ledger.campaign_record import CampaignRecord
from tuning.ledger.ledger import Ledger, campaigns_in
from tuning.plan import Plan
from tuning.storage.lease import holder, is_held
from tuning.storage.progress_file import CampaignProgress, Failure, Leader, Progress, read_progress

_UPDATE_SECONDS, _SAVE_SECONDS = 0.5, 2.0
_MAX_CAUSES, _MAX_CAUSE_LENGTH = 5, 300  # for each algorithm


def _leaders(campaign: CampaignRecord, best: dict[str, Setting]) -> dict[str, Leader]:
    leaders = {}
    for label, algorithm in campaign.algorithms.items():
        if (setting := best.get(label, algorithm.default)) is not None:
            text = algorithm.describe(setting) if algorithm.space else ""
            leaders[label] = Leader(setting=algorithm.without_unset(setting), text=text)
    return leaders


def _failures(campaign: CampaignRecord, ledger: Ledger) -> list[Failure]:
    failures, labels = [], {item.target_key: label for label, item in reversed(campaign.algorithms.items())}
    for target, label in reversed(labels.items()):
        causes = list(ledger.jobs.failures(target, campaign.problem_keys).items())
        if others := sum(runs for _, runs in causes[_MAX_CAUSES:]):
            causes[_MAX_CAUSES:] = [("other causes", others)]
        failures += [Failure(algorithm=label, cause=cause[:_MAX_CAUSE_LENGTH], runs=runs) for cause, runs in causes]
    return failures


class ProgressRecorder:
    def __init__(self, folder: Path, token: str, name: str, plans: Sequence[Plan]) -> None:
        """Until a campaign has counted the runs that its ledger has, the count of the previous command stands."""
        previous = read_progress(folder)
        known = {item.name: item for item in previous.campaigns} if previous and not previous.finished else {}
        campaigns = [known.get(plan.name) or CampaignProgress(name=plan.name, total=plan.total_runs) for plan in plans]
        self._folder = folder
        self._progress = Progress(name=name, campaigns=campaigns, token=token)
        if previous and not previous.finished:
            self._progress.seconds_left = previous.seconds_left
        self._first_result: tuple[float, int] | None = None  # its time, and the runs that had been computed then
        self._saved = -math.inf

    def _save(self) -> None:
        self._saved = time.monotonic()
        with suppress(OSError):  # the ledger reports a full disk
            if is_held(self._folder, self._progress.token):
                self._progress.save(self._folder)

    def finish(self) -> None:
        """Note that all is written, whatever error may follow."""
        self._progress.finished, self._progress.seconds_left = True, 0

    @contextmanager
    def command(self) -> Iterator[None]:
        """Record the command's start, and how it ends."""
        progress = self._progress
        self._save()
        try:
            yield
            self.finish()
        except Exception as error:
            known = isinstance(error, InputError | RunError)
            progress.error = str(error) if known else f"{type(error).__name__}: {error}"
            progress.cluster_lost = isinstance(error, ClusterLostError)
            raise
        finally:
            progress.ended = True
            self._save()

    @contextmanager
    def campaign(
        self, plan: Plan, ledger: Ledger, pool: Pool, show: Callable[[Progress, CampaignProgress], None]
    ) -> Iterator[Callable[[Status], None]]:
        """Yield the function that takes the driver's status. The plan must have the ledger's keys."""
        progress, record = self._progress, plan.record
        own = next(item for item in progress.campaigns if item.name == plan.name)
        earlier_done, earlier_computed = own.done if own.key == record.key else 0, progress.computed
        latest, updated = Status(plan.total_runs, []), -math.inf

        def update() -> None:
            if latest.done >= earlier_done or latest.done == latest.expected:
                own.key, own.done, own.total = record.key, latest.done, latest.expected
            own.leaders = _leaders(record, ledger.tunings.best_settings(record))
            own.failures = _failures(record, ledger)
            progress.computed, progress.nodes = earlier_computed + latest.computed, pool.nodes
            self._estimate_time_left()

        def on_status(status: Status) -> None:
            nonlocal latest, updated
            latest, now = status, time.monotonic()
            if now - updated >= _UPDATE_SECONDS:
                updated = now
                update()
                if now - self._saved >= _SAVE_SECONDS:
                    self._save()
                show(progress, own)

        try:
            yield on_status
        finally:
            update()
            progress.nodes = [node.model_copy(update={"busy": 0}) for node in progress.nodes]
            self._save()

    def _estimate_time_left(self) -> None:
        """Assume that the remaining runs come as fast as this command's have."""
        progress, now = self._progress, time.monotonic()
        if progress.computed:
            then, before = self._first_result = self._first_result or (now, progress.computed)
            if progress.computed > before:
                progress.seconds_left = (progress.total - progress.done) * (now - then) / (progress.computed - before)


def _stored_campaign(ledger: Ledger, campaign: CampaignRecord) -> CampaignProgress:
    done = total = ledger.count_runs()
    if ledger.is_provisional:
        tuned = len(campaign.tuning_keys)
        contestants = tuned + sum(item.default is not None for item in campaign.algorithms.values())
        total = contestants * len(campaign.test) * campaign.seeds + tuned * (
            campaign.tuning.runs if tuned and campaign.tuning else 0
        )
    best = ledger.tunings.best_settings(campaign) if ledger.is_provisional else ledger.edition().tuned
    leaders, failures = _leaders(campaign, best), _failures(campaign, ledger)
    return CampaignProgress(name=campaign.name, done=done, total=max(done, total), leaders=leaders, failures=failures)


def progress_from_ledgers(folder: Path) -> Progress:
    """Return the progress of a folder that has no such file. It counts only the runs of finished trials."""
    campaigns, finished, token = [], True, holder(folder)
    for path in campaigns_in(folder) or [folder]:
        with closing(Ledger(path)) as ledger:
            finished &= not ledger.is_provisional
            if campaign := ledger.campaign():
                campaigns.append(_stored_campaign(ledger, campaign))
    name = campaigns[0].name if len(campaigns) == 1 else folder.resolve().name
    return Progress(name=name, campaigns=campaigns, token=token or "", ended=finished or not token, finished=finished)
