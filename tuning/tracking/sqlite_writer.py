"""Writes runs into a folder's own store with plain SQL, many to a transaction.

The rows are those that MLflow's client would write, which is known only for tables with the columns below.
A test compares the two writers under the installed MLflow.
"""

import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from mlflow import MlflowClient

from mmal_mlflow import TABLE
from tuning.tracking.annotations import NAME
from tuning.tracking.client_writer import (
    CURRENT,
    INCOMPLETE_TAG,
    KEY_TAG,
    RETIRED,
    STATE_TAG,
    ClientWriter,
    Description,
    StoredRun,
    metric_points,
    run_tags,
    start_time,
    status_and_end_time,
)
from tuning.tracking.content import LATE_METRICS, RunContent
from tuning.tracking.destination import artifact_root
from tuning.tracking.limits import Warn
from tuning.tracking.store import Store

_COLUMNS = {
    "runs": "run_uuid name source_type source_name entry_point_name user_id status start_time end_time source_version "
    "lifecycle_stage artifact_uri experiment_id deleted_time",
    "tags": "run_uuid key value",
    "params": "run_uuid key value",
    "metrics": "run_uuid key value timestamp step is_nan",
    "latest_metrics": "run_uuid key value timestamp step is_nan",
}
_NEW_RUN = f"""
    INSERT INTO runs ({", ".join(_COLUMNS["runs"].split())})
    VALUES (?, ?, 'UNKNOWN', '', '', 'unknown', 'RUNNING', ?, NULL, '', 'active', ?, ?, NULL)"""
_SET_TAG = "REPLACE INTO tags (run_uuid, key, value) VALUES (?, ?, ?)"
_METRIC = "(run_uuid, key, value, timestamp, step, is_nan) VALUES (?, ?, ?, ?, ?, 0)"
_LATEST = f"""
    INSERT INTO latest_metrics {_METRIC} ON CONFLICT (key, run_uuid) DO UPDATE
    SET value = excluded.value, timestamp = excluded.timestamp, step = excluded.step
    WHERE (excluded.step, excluded.timestamp, excluded.value) > (step, timestamp, value)"""
_UPDATES_PER_TRANSACTION = _RUNS_PER_REPORT = 5000
_MetricRow = tuple[str, str, float, int, int]


def is_known_schema(store: Store) -> bool:
    """Tell whether the tables that are written have the known columns. Most of MLflow's migrations concern others."""
    with closing(store.connect()) as db:
        return all(
            {name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", [table])} == set(columns.split())
            for table, columns in _COLUMNS.items()
        )


class SqliteWriter(ClientWriter):
    """A writer for an experiment whose artifacts are in the store itself."""

    def __init__(
        self, client: MlflowClient, experiment: str, on_progress: Callable[[], None], warn: Warn, store: Store
    ) -> None:
        super().__init__(client, experiment, on_progress, warn)
        self._store, self._db = store, store.connect()
        self._db.execute("PRAGMA cache_size = -100000")  # in kB: a transaction's pages
        self._db.execute("PRAGMA synchronous = OFF")  # a working copy does not outlive a crash
        self._db.execute(f"CREATE TABLE IF NOT EXISTS {TABLE} (run_uuid, name, content, PRIMARY KEY (run_uuid, name))")

    def close(self) -> None:
        self._db.close()

    def runs(self) -> Iterator[StoredRun]:
        late = ", ".join(
            "(SELECT value FROM latest_metrics WHERE key = ? AND run_uuid = run.run_uuid)" for _ in LATE_METRICS
        )
        query = f"""
            SELECT run_uuid, tags.value, start_time, status IN ('FINISHED', 'FAILED'),
                EXISTS (SELECT 1 FROM tags WHERE key = ? AND run_uuid = run.run_uuid), lifecycle_stage != 'active',
                coalesce((SELECT value FROM tags WHERE key = ? AND run_uuid = run.run_uuid), ''), {late}
            FROM runs AS run JOIN tags USING (run_uuid) WHERE key = ? AND experiment_id = ?
            ORDER BY start_time DESC, run_uuid"""
        rows = self._db.execute(
            query, [INCOMPLETE_TAG, STATE_TAG, *LATE_METRICS, KEY_TAG, int(self._experiment)]
        ).fetchall()
        for run_id, key, started, ended, incomplete, deleted, state, *values in rows:
            metrics = {name: value for name, value in zip(LATE_METRICS, values, strict=True) if value is not None}
            yield StoredRun(run_id, key, started, bool(ended), bool(incomplete), bool(deleted), metrics, state)

    def _pairs(self, table: str, run: StoredRun) -> dict[str, str]:
        return dict(self._db.execute(f"SELECT key, value FROM {table} WHERE run_uuid = ?", [run.run_id]))

    def describe(self, runs: Sequence[StoredRun]) -> Iterator[Description]:
        for number, run in enumerate(runs, 1):
            yield run, self._pairs("tags", run), self._pairs("params", run)
            if number % _RUNS_PER_REPORT == 0:
                self._on_progress()

    def artifact_names(self, run: StoredRun) -> list[str]:
        return self._store.artifact_files(run.run_id)

    def write(self, contents: Sequence[RunContent], stored: dict[str, StoredRun]) -> None:
        with self._db:
            self._create([content for content in contents if content.key not in stored], stored)
            for content in contents:
                if stored[content.key].state != CURRENT:
                    self._reopen(content, stored[content.key])
            self._fill([(content, stored[content.key]) for content in contents if not stored[content.key].ended])
            for content in contents:
                self._write_artifacts(content, stored[content.key])
            ends = [
                (*status_and_end_time(content, stored[content.key]), stored[content.key].run_id) for content in contents
            ]
            self._db.executemany("UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?", ends)
        for content in contents:
            stored[content.key].ended = True
        self._on_progress()

    def _reopen(self, content: RunContent, run: StoredRun) -> bool:
        """Remove an outdated run's metrics, so that it keeps its id. Those of mmal bear the time of its start."""
        query = "SELECT DISTINCT key FROM metrics WHERE run_uuid = ? AND +timestamp = ?"
        names = [*LATE_METRICS, *(name for (name,) in self._db.execute(query, [run.run_id, run.started]))]
        for table in ("metrics", "latest_metrics"):
            delete = f"DELETE FROM {table} WHERE run_uuid = ? AND +key IN ({', '.join('?' * len(names))})"
            self._db.execute(delete, [run.run_id, *names])  # the plus keeps SQLite to the index of runs
        tags = run_tags(content, self._pairs("tags", run))
        self._db.executemany(_SET_TAG, [(run.run_id, *tag) for tag in tags.items()])
        self._db.execute("UPDATE runs SET name = ? WHERE run_uuid = ?", [tags[NAME], run.run_id])
        run.ended, run.state, run.late_metrics = False, CURRENT, {}
        return True

    def _create(self, contents: Sequence[RunContent], stored: dict[str, StoredRun]) -> None:
        batch, root = secrets.token_hex(4), artifact_root(self._store.folder)  # ids that begin alike share index pages
        runs, tags = [], []
        for content in contents:
            run = stored[content.key] = StoredRun(batch + secrets.token_hex(12), content.key, start_time(content))
            artifacts = f"{root}/{run.run_id}/artifacts"
            runs.append((run.run_id, content.name, run.started, artifacts, int(self._experiment)))
            tags += [(run.run_id, *tag) for tag in run_tags(content).items()]
        self._db.executemany(_NEW_RUN, runs)
        self._db.executemany(_SET_TAG, tags)

    def _fill(self, runs: Sequence[tuple[RunContent, StoredRun]]) -> None:
        params = [(run.run_id, *pair) for content, run in runs for pair in content.params.items()]
        self._db.executemany("INSERT OR IGNORE INTO params (run_uuid, key, value) VALUES (?, ?, ?)", params)
        metrics: list[_MetricRow] = []
        for content, run in runs:
            metrics += [(run.run_id, name, value, run.started, step) for name, value, step in metric_points(content)]
        self._log_metrics(metrics)

    def _log_metrics(self, rows: Sequence[_MetricRow]) -> None:
        """Insert metrics, and update the latest values. Each series must be in the order of its steps."""
        self._db.executemany(f"INSERT OR IGNORE INTO metrics {_METRIC}", rows)
        self._db.executemany(_LATEST, {row[:2]: row for row in rows}.values())

    def _write_artifact(self, run: StoredRun, name: str, artifact: str | Path) -> None:
        content = artifact.read_bytes() if isinstance(artifact, Path) else artifact.encode()
        self._db.execute(f"REPLACE INTO {TABLE} VALUES (?, ?, ?)", (run.run_id, name, content))

    def _set_incomplete_tag(self, run: StoredRun, incomplete: bool) -> None:
        add = "INSERT INTO tags (run_uuid, key, value) VALUES (?, ?, 'artifacts')"
        self._db.execute(
            add if incomplete else "DELETE FROM tags WHERE run_uuid = ? AND key = ?", (run.run_id, INCOMPLETE_TAG)
        )

    def update(self, changes: Sequence[tuple[StoredRun, dict[str, float]]], now: int) -> None:
        for first in range(0, len(changes), _UPDATES_PER_TRANSACTION):
            rows = [
                (run.run_id, name, value, max(now, run.started + 1), 0)
                for run, metrics in changes[first : first + _UPDATES_PER_TRANSACTION]
                for name, value in metrics.items()
            ]
            with self._db:
                self._log_metrics(rows)
            self._on_progress()

    def set_deleted(self, runs: Sequence[StoredRun], deleted: bool) -> None:
        if self._db.execute("SELECT 1 FROM assessments LIMIT 1").fetchall():  # the client deletes them with their run
            super().set_deleted(runs, deleted)
            return
        state = ("deleted", int(1000 * time.time())) if deleted else ("active", None)
        with self._db:
            change = "UPDATE runs SET lifecycle_stage = ?, deleted_time = ? WHERE run_uuid = ?"
            self._db.executemany(change, [(*state, run.run_id) for run in runs])
        for run in runs:
            run.deleted = deleted

    def retire(self, runs: Sequence[StoredRun]) -> None:
        with self._db:
            self._db.executemany(_SET_TAG, [(run.run_id, STATE_TAG, RETIRED) for run in runs])
        for run in runs:
            run.state = RETIRED
        self.set_deleted([run for run in runs if not run.deleted], True)
