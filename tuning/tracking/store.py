"""A folder's own MLflow store, of which each process has a working copy on its local disk."""

import itertools
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote

from tuning.ledger.ledger import campaigns_in
from tuning.storage.scratch import local_temp_folder
from tuning.storage.snapshots import download, upload, version
from tuning.tracking.destination import artifact_root

DATABASE = "mlflow.db"


def sqlite_uri(path: Path) -> str:
    """Return a database's URI. The path is quoted, since SQLAlchemy 2.1 decodes it."""
    return f"sqlite:///{quote(str(path.absolute()), safe='/ ')}"


def store_folder(folder: Path) -> Path:
    """Return the folder whose store has this one's runs. Studies and their campaigns share that of a folder above."""
    resolved = folder.resolve()
    if not (folder / DATABASE).exists():
        for above in resolved.parents[:2]:
            if (above / DATABASE).exists() and any(item.is_relative_to(resolved) for item in campaigns_in(above)):
                return above
    return folder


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

    def artifact_files(self, run_id: str) -> list[str]:
        """Return the names of those artifacts of a run that are files, as all are that people add."""
        try:
            return [path.name for path in (self.folder / "artifacts" / run_id / "artifacts").iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []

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

    def experiments_by_tag(self, tag: str) -> dict[str, str]:
        """Return this tag's values by the experiment's id. The latest experiment that has runs comes first."""
        query = """
            SELECT CAST(experiment_id AS TEXT), value FROM experiments JOIN experiment_tags USING (experiment_id)
            WHERE key = ? AND lifecycle_stage = 'active'
            ORDER BY experiment_id IN (SELECT experiment_id FROM runs) DESC, experiment_id DESC"""
        with closing(self.connect()) as db:
            return dict(db.execute(query, [tag]))
