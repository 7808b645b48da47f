"""MLflow's plug-in for the artifacts of a campaign folder's own store, whose addresses begin with `mmal:`.

A folder for each run would be too many small files for a cluster, so mmal keeps its artifacts in a table of the store.
Those that others add are files, as usual. MLflow imports this package wherever it is installed, so it imports no other
part of mmal.
"""

import re
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any, ClassVar

from mlflow.entities import FileInfo
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

TABLE = "mmal_artifacts"


class StoreArtifactRepository(LocalArtifactRepository):
    working_copy: ClassVar[Path | None] = None
    """A process that works on a local copy of the store names it here."""

    def __init__(self, artifact_uri: str, *others: Any, **options: Any) -> None:
        super().__init__("file://" + artifact_uri.removeprefix("mmal:"), *others, **options)

    def _stored(self) -> dict[str, bytes]:
        """Return the run's artifacts that the store has, by name."""
        if not (found := re.fullmatch(r"(?s)(.*)/artifacts/(\w+)/artifacts/?", self.artifact_dir)):
            return {}
        in_folder = f"{Path(found[1], 'mlflow.db').as_uri()}?immutable=1"  # it is only ever replaced as a whole
        address = self.working_copy.as_uri() if self.working_copy else in_folder
        with closing(sqlite3.connect(address, uri=True, timeout=60)) as db:
            if not db.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (TABLE,)).fetchone():
                return {}
            return dict(db.execute(f"SELECT name, content FROM {TABLE} WHERE run_uuid = ?", (found[2],)))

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
