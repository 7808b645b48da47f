"""MLflow's plug-in for the artifacts of a campaign folder's own store, whose addresses begin with `mmal:`.

A folder for each run would be too many small files for a cluster, so mmal keeps its artifacts in a table of the store.
Those that others add are files, as usual. MLflow imports this package wherever it is installed, so it imports no other
part of mmal.
"""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import unquote

from mlflow.entities import FileInfo
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

TABLE, _STORE = "mmal_artifacts", "mlflow.db"


def _select(database: str, query: str, run: str) -> list[Any]:
    """Return no rows if there is no such database or table."""
    try:
        with closing(sqlite3.connect(database, uri=True, timeout=60)) as db:
            return db.execute(query, (run,)).fetchall()
    except sqlite3.OperationalError:
        return []


def _in_folder(folder: Path) -> str:
    return f"{(folder / _STORE).as_uri()}?mode=ro&immutable=1"  # it is only ever replaced as a whole


class StoreArtifactRepository(LocalArtifactRepository):
    working_copy: ClassVar[Path | None] = None
    """A process that works on a local copy of the store names it here."""

    def __init__(self, artifact_uri: str, tracking_uri: str | None = None, registry_uri: str | None = None) -> None:
        """The store that the client has open decides where the folder is, since that may have been moved."""
        path, self._run, self._database = Path(unquote(artifact_uri.removeprefix("mmal:"))), "", ""
        if path.match("artifacts/*/artifacts"):
            folder, self._run = path.parents[2], path.parent.name
            opened = Path(unquote((tracking_uri or "").removeprefix("sqlite:///"))).absolute().parent
            if not self.working_copy and _select(
                _in_folder(opened), "SELECT 1 FROM runs WHERE run_uuid = ?", self._run
            ):
                folder, path = opened, opened / path.relative_to(folder)
            self._database = self.working_copy.as_uri() if self.working_copy else _in_folder(folder)
        super().__init__(path.as_uri(), tracking_uri, registry_uri)

    def _stored(self) -> dict[str, bytes]:
        """Return the run's artifacts that the store has, by name."""
        return dict(_select(self._database, f"SELECT name, content FROM {TABLE} WHERE run_uuid = ?", self._run))

    def list_artifacts(self, path: str | None = None) -> list[FileInfo]:
        files = {file.path: file for file in super().list_artifacts(path)}  # type: ignore[no-untyped-call]
        stored = {} if path else {name: FileInfo(name, False, len(data)) for name, data in self._stored().items()}
        return [file for _, file in sorted((stored | files).items())]

    def get_local_path(self, artifact_path: str) -> Any:
        return None if self._is_only_stored(artifact_path) else super().get_local_path(artifact_path)

    def _is_only_stored(self, name: str) -> bool:
        return name in self._stored() and not Path(self.artifact_dir, name).exists()

    def download_artifacts(self, artifact_path: str, dst_path: str | None = None) -> Any:
        """Download a copy. A local repository would return the file itself."""
        return ArtifactRepository.download_artifacts(self, artifact_path, dst_path)  # type: ignore[no-untyped-call]

    def _download_file(self, remote_file_path: str, local_path: str) -> None:
        if self._is_only_stored(remote_file_path):
            Path(local_path).write_bytes(self._stored()[remote_file_path])
        else:
            super()._download_file(remote_file_path, local_path)  # type: ignore[no-untyped-call]
