"""A folder's own MLflow store, of which each process has a working copy on its local disk."""

import itertools
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from tuning.storage.scratch import local_temp_folder
from tuning.storage.snapshots import download, upload, version
from tuning.tracking.destination import artifact_root

DATABASE = "mlflow.db"


def sqlite_uri(path: Path) -> str:
    """Return a database's URI. The path is quoted, since SQLAlchemy 2.1 decodes it."""
    return f"sqlite:///{quote(str(path.absolute()), safe='/ ')}"


class Store:
    def __init__(self, folder: Path, scratch: Path) -> None:
        self.folder, self.original, self.copy = folder, folder / DATABASE, scratch / DATABASE
        self._version = b""

    @property
    def uri(self) -> str:
        return sqlite_uri(self.copy)

    def connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self.copy, timeout=60)

    def serve_artifacts(self) -> None:
        """Make this process's MLflow read artifacts from the working copy."""
        from mmal_mlflow import StoreArtifactRepository

        StoreArtifactRepository.working_copy = self.copy

    @property
    def is_outdated(self) -> bool:
        """Tell whether someone else has changed the original since it was loaded."""
        return version(self.original) != self._version

    def load(self) -> None:
        """Copy the original, if there is one. Connections to an earlier working copy stay valid."""
        if not self.copy.exists():
            self._version = download(self.original, self.copy)
            return
        with local_temp_folder() as scratch:
            loaded = download(self.original, fresh := scratch / DATABASE)
            if loaded:
                with closing(sqlite3.connect(fresh)) as source, closing(self.connect()) as db:
                    source.backup(db)
            self._version = loaded

    def save(self) -> None:
        """Replace the original, under the folder's lease. Raise a ReplacedError if the working copy is outdated."""
        with closing(self.connect()) as db:
            self._version = upload(db, self.original, self._version)

    def set_original_aside(self) -> Path:
        """Give the original another name, and return that."""
        backups = (self.folder / f"{DATABASE}.old-{number}" for number in itertools.count(1))
        kept = self.original.replace(next(backup for backup in backups if not backup.exists()))
        for suffix in ("-journal", "-wal", "-shm"):  # they would be taken for the new store's
            Path(f"{self.original}{suffix}").unlink(missing_ok=True)
        self._version = b""
        return kept

    def relocate(self) -> None:
        """Point the artifact locations, which MLflow stores as absolute paths, at where the folder is now."""
        root = artifact_root(self.folder)
        query = "SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location LIKE '%/artifacts'"
        with closing(self.connect()) as db, db:
            for experiment, old in db.execute(query).fetchall():
                if old != root:
                    change = "UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?"
                    db.execute(change, (root, experiment))
                    change = "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) WHERE experiment_id = ?"
                    db.execute(change, (root, len(old) + 1, experiment))

    def update_statistics(self) -> None:
        """Renew SQLite's statistics if the runs have doubled. Without them, sorting by a metric is quadratic."""
        with closing(self.connect()) as db, db:
            counted = 0
            if db.execute("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_stat1'").fetchall():
                query = "SELECT max(CAST(stat AS INTEGER)) FROM sqlite_stat1 WHERE tbl = 'runs'"
                counted = db.execute(query).fetchone()[0] or 0
            if db.execute("SELECT count(*) FROM runs").fetchone()[0] > 2 * counted:
                db.execute("ANALYZE")

    def latest_experiment(self) -> str:
        """Return the id of the latest experiment that has runs, or else of the latest."""
        query = """
            SELECT coalesce(max(experiment_id), (SELECT max(experiment_id) FROM experiments))
            FROM runs WHERE lifecycle_stage = 'active'"""
        with closing(self.connect()) as db:
            return str(db.execute(query).fetchone()[0])
