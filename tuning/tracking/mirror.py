"""Copies a ledger to MLflow. Each run carries a key, so that copying twice adds nothing."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType

from tuning.ledger.ledger import Ledger
from tuning.ledger.records import Outline, RunRecord, best_of
from tuning.tracking.content import (
    RunContent,
    comparison_content,
    comparison_key,
    summary_content,
    table_view,
    trial_content,
)
from tuning.tracking.store import VIEW, artifact_root

_KEY = "mlflow.mmal.key"  # the UI makes no columns of tags under "mlflow."
_LEDGER = "mmal.ledger"
_PAGE = 200


@dataclass
class _Known:
    run_id: str
    started: int
    complete: bool
    deleted: bool = False
    metrics: dict[str, float] = field(default_factory=dict)


class Mirror:
    """After any error, make a new one: it asks MLflow what arrived."""

    def __init__(self, client: MlflowClient, ledger: Ledger, store: Path | None, tick: Callable[[], None]) -> None:
        """`store` is the folder of a local store. `tick` hears of each step forward."""
        self._client, self._ledger, self._tick = client, ledger, tick
        self._own_store = store == ledger.folder
        self._wanted: set[str] = set()
        self._last_run = self._trials = self._added = 0
        self._outline: Outline = ledger.note("outline")
        self._experiment = self._find_experiment(ledger.note("id"), store)
        view = table_view(self._outline, ledger.jobs.problem(next(iter(self._outline["test"].values()))))
        client.set_experiment_tag(self._experiment, f"mlflow.sharedViewState.{VIEW}", view)
        self._known = self._list_runs()

    def close(self) -> int:
        """Also the ledger. Returns the number of runs added."""
        self._ledger.close()
        return self._added

    def _find_experiment(self, ledger_id: str, store: Path | None) -> str:
        """On a shared server another campaign may have the name."""
        name = self._outline["name"]
        for candidate in (name, f"{name} ({ledger_id[:8]})"):
            found = self._client.get_experiment_by_name(candidate)
            if found is None:
                tags = {_LEDGER: ledger_id, "mlflow.experimentKind": "custom_model_development"}
                return str(self._client.create_experiment(candidate, artifact_root(store) if store else None, tags))
            if found.tags.get(_LEDGER) == ledger_id:
                if found.lifecycle_stage != "active":
                    self._client.restore_experiment(found.experiment_id)
                return str(found.experiment_id)
        raise RuntimeError(f"the experiment {candidate!r} belongs to another campaign")

    def _list_runs(self) -> dict[str, _Known]:
        known: dict[str, _Known] = {}
        token = None
        while True:
            page = self._client.search_runs([self._experiment], "", ViewType.ALL, 1000, page_token=token)
            for run in page:
                info, key = run.info, run.data.tags.get(_KEY)
                deleted, complete = info.lifecycle_stage != "active", info.status in ("FINISHED", "FAILED")
                if key in known and not deleted:  # a create that timed out here, but went through there
                    if complete or known[key].deleted:
                        self._retire(known[key])
                    else:
                        self._client.delete_run(info.run_id)
                        continue
                if key and not (key in known and deleted):
                    known[key] = _Known(info.run_id, info.start_time, complete, deleted, run.data.metrics)
            self._tick()
            if not (token := page.token):
                return known

    def _retire(self, known: _Known) -> None:
        if not known.deleted:
            self._client.delete_run(known.run_id)
            known.deleted = True

    def _needs(self, key: str) -> bool:
        self._wanted.add(key)
        known = self._known.get(key)
        if known and known.deleted:
            self._client.restore_run(known.run_id)
            known.deleted = False
        return not (known and known.complete)

    def _log(self, content: RunContent, finished: float) -> None:
        """An unfinished run is filled in again. MLflow keeps one of equal metrics with equal times."""
        client = self._client
        if content.key not in self._known:
            started = int(1000 * (finished - content.seconds))
            run = client.create_run(self._experiment, started, content.tags | {_KEY: content.key}, content.name)
            self._known[content.key] = _Known(run.info.run_id, started, complete=False)
        known = self._known[content.key]
        metrics = [Metric(name, value, known.started, 0) for name, value in content.metrics.items()]
        metrics += [Metric(name, y, known.started, x) for name, points in content.series.items() for x, y in points]
        client.log_batch(known.run_id, metrics, [Param(*pair) for pair in list(content.params.items())[:50]])
        for name, document in content.documents.items():
            client.log_dict(known.run_id, document, name)
        for file in content.files:
            client.log_artifact(known.run_id, str(file))
        ended = known.started + int(1000 * content.seconds)
        client.set_terminated(known.run_id, "FAILED" if content.failed else "FINISHED", ended)
        known.complete, known.metrics = True, content.metrics
        self._added += 1
        self._tick()

    def catch_up(self, best: dict[str, Any]) -> bool:
        """Copies a page of what is new, and says whether there was any. `best` is empty until the campaign ends."""
        runs, trials = list(self._ledger.runs(self._last_run, _PAGE)), list(self._ledger.trials(self._trials, _PAGE))
        for run in runs:
            if self._needs(comparison_key(run)):
                self._log(comparison_content(self._outline, run, best.get(run.instance)), run.finished)
            self._last_run = run.row
        for trial in trials:
            if self._needs((content := trial_content(self._outline, trial)).key):
                self._log(content, time.time())
            self._trials += 1
        return bool(runs or trials)

    def _update_metrics(self, run: RunRecord, best: Any) -> None:
        """Those that depend on the other runs."""
        known = self._known[comparison_key(run)]
        for name, value in run.problem.metrics(run.outcome, best).items():
            if value != known.metrics.get(name):
                self._client.log_metric(known.run_id, name, value)
                known.metrics[name] = value
                self._tick()

    def finish(self, figures: Path) -> None:
        """Copies the rest. Runs that a finished campaign no longer has go to MLflow's deleted runs."""
        summaries = None if self._ledger.note("tuned") is None else self._ledger.note("summaries")
        best = best_of(self._ledger.runs()) if summaries is not None else {}
        while self.catch_up(best):
            pass
        for run in self._ledger.runs() if best else ():
            if run.outcome.value is not None:
                self._update_metrics(run, best.get(run.instance))
        if summaries is None:
            return
        for algorithm, summary in summaries.items():
            content = summary_content(self._outline, algorithm, summary, sorted(figures.glob("*.png")))
            if self._needs(content.key):
                self._log(content, time.time())
        for key in self._known.keys() - self._wanted:
            self._retire(self._known[key])
        if self._own_store:  # on a shared one, copies of the folder may go by other names
            self._retire_earlier_names()

    def _retire_earlier_names(self) -> None:
        for experiment in self._client.search_experiments():
            if experiment.tags.get(_LEDGER) == self._ledger.note("id") and experiment.experiment_id != self._experiment:
                self._client.delete_experiment(experiment.experiment_id)
