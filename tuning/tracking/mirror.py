"""Copies a ledger to MLflow. Each run carries a key, so that copying twice adds nothing."""

import os
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmal_core.compiled.struct import Matrix
from tuning.ledger import Ledger, RunRecord
from tuning.measures import best_fronts, pareto_metrics
from tuning.tracking.entries import Entry, comparison_entry, comparison_key, summary_entry, table_view, trial_entry
from tuning.tracking.store import DATABASE, ENVIRONMENT, VIEW, artifact_root, local_uri, relocate

os.environ.update(ENVIRONMENT)  # before the import, which reads it

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, ViewType

_KEY = "mlflow.mmal.key"  # the UI makes no columns of tags under "mlflow."
_LEDGER = "mmal.ledger"
_PAGE = 200


@dataclass
class _Known:
    run_id: str
    started: int
    complete: bool
    deleted: bool = False
    igd_plus: float | None = None


def connect(uri: str | None, store: Path) -> MlflowClient:
    """To a server, or else to the SQLite store in this folder."""
    if uri is not None:
        return MlflowClient(uri)
    if not (store / DATABASE).exists():
        # MLflow's migrations cannot resume after a crash, so a new store gets its name only when it is whole.
        draft = store / f".{DATABASE}.draft"
        for leftover in store.glob(f"{draft.name}*"):
            leftover.unlink()
        MlflowClient(local_uri(store).replace(f"/{DATABASE}", f"/{draft.name}")).get_experiment("0")
        draft.replace(store / DATABASE)
    relocate(store)
    return MlflowClient(local_uri(store))


class Mirror:
    """After any error, make a new one: it asks MLflow what arrived."""

    def __init__(self, client: MlflowClient, folder: Path, store: Path | None, tick: Callable[[], None]) -> None:
        """`store` is the folder of a local store. `tick` hears of each step forward."""
        self._client, self._folder, self._tick = client, folder, tick
        self._wanted: set[str] = set()
        self._last_run = self._trials = self.added = 0
        with closing(Ledger(folder)) as ledger:
            self._outline: dict[str, Any] = ledger.note("outline")
            self._experiment = self._find_experiment(ledger.note("id"), store)
            pareto = ledger.case(next(iter(self._outline["test"].values()))).pareto
        client.set_experiment_tag(self._experiment, f"mlflow.sharedViewState.{VIEW}", table_view(self._outline, pareto))
        self._known = self._list_runs()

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
                    known[key] = _Known(
                        info.run_id, info.start_time, complete, deleted, run.data.metrics.get("igd_plus")
                    )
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

    def _log(self, entry: Entry, finished: float) -> None:
        """An unfinished run is filled in again. MLflow keeps one of equal metrics with equal times."""
        client = self._client
        if entry.key not in self._known:
            started = int(1000 * (finished - entry.seconds))
            run = client.create_run(self._experiment, started, entry.tags | {_KEY: entry.key}, entry.name)
            self._known[entry.key] = _Known(run.info.run_id, started, complete=False)
        known = self._known[entry.key]
        metrics = [Metric(name, value, known.started, 0) for name, value in entry.metrics.items()]
        metrics += [Metric(name, y, known.started, x) for name, points in entry.series.items() for x, y in points]
        client.log_batch(known.run_id, metrics, [Param(*pair) for pair in list(entry.params.items())[:50]])
        for name, document in entry.documents.items():
            client.log_dict(known.run_id, document, name)
        for file in entry.files:
            client.log_artifact(known.run_id, str(file))
        ended = known.started + int(1000 * entry.seconds)
        client.set_terminated(known.run_id, "FAILED" if entry.failed else "FINISHED", ended)
        known.complete, known.igd_plus = True, entry.metrics.get("igd_plus")
        self.added += 1
        self._tick()

    def catch_up(self, fronts: dict[str, Matrix] | None = None) -> bool:
        """Copies a page of what is new, and says whether there was any."""
        with closing(Ledger(self._folder)) as ledger:
            runs, trials = list(ledger.runs(self._last_run, _PAGE)), list(ledger.trials(self._trials, _PAGE))
        for run in runs:
            if self._needs(comparison_key(run)):
                self._log(comparison_entry(self._outline, run, fronts or {}), run.finished)
            self._last_run = run.row
        for trial in trials:
            if self._needs((entry := trial_entry(self._outline, trial)).key):
                self._log(entry, time.time())
            self._trials += 1
        return bool(runs or trials)

    def _update_igd(self, run: RunRecord, fronts: dict[str, Matrix]) -> None:
        known, distance = self._known[comparison_key(run)], pareto_metrics(run, fronts).get("igd_plus")
        if distance is not None and distance != known.igd_plus:
            self._client.log_metric(known.run_id, "igd_plus", distance)
            known.igd_plus = distance
            self._tick()

    def finish(self, figures: Path) -> None:
        """Copies the rest. Runs that a finished campaign no longer has go to MLflow's deleted runs."""
        with closing(Ledger(self._folder)) as ledger:
            summaries = ledger.note("summaries")
            fronts = best_fronts(ledger) if summaries is not None else {}
            while self.catch_up(fronts):
                pass
            for run in ledger.runs(after=0) if fronts else ():
                self._update_igd(run, fronts)
        if summaries is None:
            return
        for algorithm, summary in summaries.items():
            entry = summary_entry(self._outline, algorithm, summary, sorted(figures.glob("*.png")))
            if self._needs(entry.key):
                self._log(entry, time.time())
        for key in self._known.keys() - self._wanted:
            self._retire(self._known[key])
