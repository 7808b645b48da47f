"""Writes runs through MLflow's client, which works with any server or database."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType
from mlflow.exceptions import MlflowException

from tuning.tracking.annotations import NAME, WRITTEN_TAG, Tags, Written, added_tags, with_added
from tuning.tracking.content import LATE_METRICS, LATE_RUN_METRICS, SCORE, RunContent
from tuning.tracking.limits import MAX_TAG_LENGTH, Warn

KEY_TAG = "mlflow.mmal.key"  # the UI makes no columns of tags under "mlflow."
INCOMPLETE_TAG = "mlflow.mmal.lacking"
"""A run has this tag while it lacks some artifacts, which the next sync tries again."""
STATE_TAG, CURRENT, RETIRED = "mlflow.mmal.state", "format 1", "retired"
"""A run whose state is not CURRENT is written anew. So raise that number whenever runs get another content.

A RETIRED run is deleted, and has nothing of people's that its successor lacks.
"""
BATCH_TAGS, _BATCH_PARAMS, _BATCH_METRICS = 100, 100, 900  # a batch holds 1000 in all
_IDS_IN_A_FILTER = 100
_MAX_FAILURES_IN_A_ROW = 5  # then no more artifacts are tried, since each may wait for a time-out
_REFUSAL_CODES = ("INVALID_PARAMETER_VALUE", "BAD_REQUEST")


@dataclass
class StoredRun:
    run_id: str
    key: str
    started: int
    ended: bool = False
    incomplete: bool = False
    deleted: bool = False
    late_metrics: dict[str, float] = field(default_factory=dict)
    state: str = CURRENT

    @property
    def is_filled(self) -> bool:
        """Tell whether it has its present content, but perhaps for artifacts and late metrics."""
        return self.ended and self.state == CURRENT


Description = tuple[StoredRun, Tags, Tags]
"""A run comes with its tags and its parameters."""


def run_tags(content: RunContent, stored: Tags | None = None) -> dict[str, str]:
    """Return all tags of a run, with what people have added to its `stored` ones."""
    own = content.tags | {NAME: content.name}
    hidden = {KEY_TAG: content.key, WRITTEN_TAG: Written.of(own, content.artifacts).as_tag(), STATE_TAG: CURRENT}
    return (with_added(own, added_tags(stored), MAX_TAG_LENGTH) if stored else own) | hidden


def start_time(content: RunContent) -> int:
    return int(1000 * (content.ended - content.seconds))


def status_and_end_time(content: RunContent, run: StoredRun) -> tuple[str, int]:
    return "FAILED" if content.failed else "FINISHED", run.started + int(1000 * content.seconds)


def metric_points(content: RunContent) -> list[tuple[str, float, int]]:
    """Return the name, value and step of each metric's points."""
    single = [(name, value, 0) for name, value in content.metrics.items()]
    return single + [(name, value, step) for name, points in content.series.items() for step, value in points]


class ClientWriter:
    def __init__(self, client: MlflowClient, experiment: str, on_progress: Callable[[], None], warn: Warn) -> None:
        """`on_progress` is called after each step."""
        self._client, self._experiment, self._on_progress, self._warn = client, experiment, on_progress, warn
        self._failures = 0
        self.actions: set[tuple[str, str]] = set()  # each action that has succeeded, with its run's key

    def close(self) -> None:
        """Leave the client open, since it belongs to the caller."""

    def report(self, action: str, run: StoredRun) -> None:
        self.actions.add((action, run.key))
        self._on_progress()

    def runs(self) -> Iterator[StoredRun]:
        """Yield the experiment's runs that have a key, the latest first."""
        token = None
        while True:
            page = self._client.search_runs([self._experiment], "", ViewType.ALL, 1000, page_token=token)
            for run in page:
                info, tags, metrics = run.info, run.data.tags, run.data.metrics
                if KEY_TAG in tags:
                    ended, deleted = info.status in ("FINISHED", "FAILED"), info.lifecycle_stage != "active"
                    late = {name: metrics[name] for name in LATE_METRICS if name in metrics}
                    incomplete, state = INCOMPLETE_TAG in tags, tags.get(STATE_TAG, "")
                    yield StoredRun(
                        info.run_id, tags[KEY_TAG], info.start_time, ended, incomplete, deleted, late, state
                    )
            self._on_progress()
            if not (token := page.token):
                return

    def describe(self, runs: Sequence[StoredRun]) -> Iterator[Description]:
        for first in range(0, len(runs), _IDS_IN_A_FILTER):
            by_id = {run.run_id: run for run in runs[first : first + _IDS_IN_A_FILTER]}
            condition = f"attributes.run_id IN ({', '.join(map(repr, by_id))})"
            for found in self._client.search_runs([self._experiment], condition, ViewType.ALL):
                yield by_id[found.info.run_id], found.data.tags, found.data.params
            self._on_progress()

    def artifact_names(self, run: StoredRun) -> list[str]:
        """Return the names of the run's files and folders, which include all that people have added."""
        self._on_progress()
        return [file.path for file in self._client.list_artifacts(run.run_id)]

    def write(self, contents: Sequence[RunContent], stored: dict[str, StoredRun]) -> None:
        """Create the runs that `stored` lacks, enter them there, and fill in all. A refused run stays unfinished."""
        for content in contents:
            try:
                self._write(content, stored)
            except MlflowException as error:
                if error.error_code not in _REFUSAL_CODES:
                    raise
                self._warn("refused run", f"MLflow refused the run {content.name[:60]!r}: {error.message[:200]}")
            self._on_progress()

    def _reopen(self, content: RunContent, run: StoredRun) -> bool:
        """Prepare an outdated run to be filled again. Return False if it has data that the client cannot remove."""
        data = self._client.get_run(run.run_id).data
        metrics = {*content.metrics, *content.series, *LATE_RUN_METRICS}
        has_other_score = SCORE in data.metrics and data.metrics[SCORE] != content.metrics.get(SCORE)
        if has_other_score or data.metrics.keys() - metrics or data.params.items() - content.params.items():
            return False
        self._client.update_run(run.run_id, "RUNNING")
        changed = run_tags(content, data.tags).items() - data.tags.items()
        self._client.log_batch(run.run_id, tags=[RunTag(*pair) for pair in changed])
        run.ended, run.state = False, CURRENT
        return True

    def _write(self, content: RunContent, stored: dict[str, StoredRun]) -> None:
        """Write a run. That can be repeated, since MLflow keeps only one of equal metrics with equal times."""
        client, run = self._client, stored.get(content.key)
        if run is None or (run.state != CURRENT and not self._reopen(content, run)):
            started = start_time(content)
            new = client.create_run(self._experiment, started, run_tags(content), content.name)
            run = stored[content.key] = StoredRun(new.info.run_id, content.key, started)
        metrics = [Metric(name, value, run.started, step) for name, value, step in metric_points(content)]
        params = [Param(*pair) for pair in content.params.items()]
        while (metrics or params) and not run.ended:
            client.log_batch(run.run_id, metrics[:_BATCH_METRICS], params[:_BATCH_PARAMS])
            del metrics[:_BATCH_METRICS], params[:_BATCH_PARAMS]
        self._write_artifacts(content, run)
        client.set_terminated(run.run_id, *status_and_end_time(content, run))
        run.ended = True
        self.actions.add(("write", run.key))

    def _write_artifacts(self, content: RunContent, run: StoredRun) -> None:
        incomplete = False
        for name, artifact in content.artifacts.items():
            try:
                if self._failures < _MAX_FAILURES_IN_A_ROW:
                    self._write_artifact(run, name, artifact)
                    self._failures = 0
                    continue
            except Exception as error:  # each kind of artifact store has its own errors
                self._failures += 1
                cause = f"{type(error).__name__}: {error}"[:200]
                message = f"MLflow could not store {name} of {content.name[:60]!r} ({cause})."
                self._warn(
                    "artifact", f"{message} Runs go in without the artifacts that fail; `mmal sync` tries again."
                )
            incomplete = True
        if incomplete != run.incomplete:
            self._set_incomplete_tag(run, incomplete)
            run.incomplete = incomplete

    def _write_artifact(self, run: StoredRun, name: str, artifact: str | Path) -> None:
        if isinstance(artifact, Path):
            self._client.log_artifact(run.run_id, str(artifact))
        else:
            self._client.log_text(run.run_id, artifact, name)

    def _set_incomplete_tag(self, run: StoredRun, incomplete: bool) -> None:
        if incomplete:
            self._client.set_tag(run.run_id, INCOMPLETE_TAG, "artifacts")
        else:
            self._client.delete_tag(run.run_id, INCOMPLETE_TAG)

    def update(self, changes: Sequence[tuple[StoredRun, dict[str, float]]], now: int) -> None:
        """Log new values of metrics, with a time after that of their earlier values."""
        for run, metrics in changes:
            at = max(now, run.started + 1)
            self._client.log_batch(run.run_id, [Metric(name, value, at, 0) for name, value in metrics.items()])
            self.report("update", run)

    def set_deleted(self, runs: Sequence[StoredRun], deleted: bool) -> None:
        for run in runs:
            (self._client.delete_run if deleted else self._client.restore_run)(run.run_id)
            run.deleted = deleted
            self.report("delete" if deleted else "restore", run)

    def retire(self, runs: Sequence[StoredRun]) -> None:
        for run in runs:
            self.set_deleted([run] if run.deleted else [], False)  # MLflow tags no deleted run
            self._client.set_tag(run.run_id, STATE_TAG, RETIRED)
            run.state = RETIRED
            self.set_deleted([run], True)
