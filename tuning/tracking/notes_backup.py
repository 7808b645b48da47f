"""A copy of what people wrote in a folder's store, beside it. The ledger can rebuild all the rest.

It has the rows of the experiments, and those of the annotated runs without their metrics. A rebuilt store starts with
them, and the mirror then fills in these runs as it does any outdated one. They keep their ids, and so their files.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.common.files import atomic_write
from tuning.tracking.annotations import added_artifacts, added_tags
from tuning.tracking.client_writer import KEY_TAG, RETIRED, STATE_TAG
from tuning.tracking.experiment import LEDGER_TAG, is_annotated
from tuning.tracking.store import Store
from tuning.tracking.views import is_prepared_view

FILENAME = "mlflow-notes.json"
Rows = dict[str, list[dict[str, Any]]]
"""Each table's name maps to its rows."""
_TABLES = ("experiments", "experiment_tags", "runs", "tags", "params")


def _annotated_runs(db: sqlite3.Connection, store: Store) -> Iterator[str]:
    files = store.folder / "artifacts"
    with_files = {path.name for path in files.iterdir()} if files.is_dir() else set()
    for run, document in db.execute("SELECT run_uuid, json_group_object(key, value) FROM tags GROUP BY run_uuid"):
        tags = json.loads(document)
        if KEY_TAG in tags and tags.get(STATE_TAG) != RETIRED:
            names = store.artifact_files(run) if run in with_files else []
            if added_tags(tags) or (names and added_artifacts(tags, names)):
                yield run


def _read_rows(store: Store) -> Rows:
    """Return the rows to keep, or none if people have written nothing."""
    with closing(store.connect()) as db:
        runs = list(_annotated_runs(db, store))
        db.row_factory = sqlite3.Row
        ours = "SELECT experiment_id FROM experiment_tags WHERE key = ?"
        rows = {
            table: list(map(dict, db.execute(f"SELECT * FROM {table} WHERE experiment_id IN ({ours})", [LEDGER_TAG])))
            for table in ("experiments", "experiment_tags")
        }
        for table in ("runs", "tags", "params"):
            query = f"SELECT * FROM {table} WHERE run_uuid = ?"
            rows[table] = [dict(row) for run in runs for row in db.execute(query, [run])]
    for table in ("experiment_tags", "tags"):  # without a state, runs and experiments are outdated
        rows[table] = [row for row in rows[table] if row["key"] != STATE_TAG and not is_prepared_view(row["key"])]
    tags: dict[int, dict[str, str]] = {}
    for row in rows["experiment_tags"]:
        tags.setdefault(row["experiment_id"], {})[row["key"]] = row["value"]
    annotated = runs or any(is_annotated(row["name"], tags[row["experiment_id"]]) for row in rows["experiments"])
    return rows if annotated else {}


def save_notes(store: Store) -> None:
    """Bring the file up to date with the working copy. The caller holds the folder's lease."""
    path = store.folder / FILENAME
    if not (rows := _read_rows(store)):
        path.unlink(missing_ok=True)
        return
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps(rows, ensure_ascii=False, indent=1), encoding="utf-8")


def load_notes(store: Store) -> Rows:
    """Return the rows of the file. Without one, return what can still be read of a damaged working copy."""
    if (path := store.folder / FILENAME).exists():
        try:
            rows = json.loads(path.read_bytes())
            return {table: list(map(dict, rows[table])) for table in _TABLES}
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{path}: is damaged. Mend it, or move it away to go on without its notes.") from None
    with suppress(sqlite3.Error, ValueError):
        return _read_rows(store) if store.copy.exists() else {}
    return {}


def restore_notes(store: Store, rows: Rows) -> None:
    """Insert the rows into an empty working copy, with those columns that its schema has."""
    with closing(store.connect()) as db, db:
        for table, found in rows.items():
            known = [name for (name,) in db.execute("SELECT name FROM pragma_table_info(?)", [table])]
            for row in found:
                columns = [name for name in known if name in row]
                insert = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
                db.execute(insert, [row[name] for name in columns])
