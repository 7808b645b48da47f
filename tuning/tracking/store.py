"""The location of MLflow's store and artifacts, and the upkeep of a folder's own store."""

import os
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import quote, unquote

from mmal_core.common.errors import InputError

DATABASE = "mlflow.db"
LEDGER_TAG = "mmal.ledger"
"""An experiment has this tag, with the id of the ledger that it mirrors."""
_SCHEME = re.compile(r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://.")


def local_uri(folder: Path, name: str = DATABASE) -> str:
    """Return the URI of a folder's store. The path is quoted, since SQLAlchemy 2.1 decodes it."""
    return f"sqlite:///{quote(str((folder / name).absolute()), safe='/ ')}"


def connect(folder: Path) -> sqlite3.Connection:
    return sqlite3.connect(folder / DATABASE, timeout=60)


def artifact_folder(folder: Path) -> Path:
    return folder / "artifacts"


def artifact_root(folder: Path) -> str:
    return artifact_folder(folder).absolute().as_uri()


def check_destination(uri: str | None, artifacts: str | None) -> None:
    if uri is not None and not _SCHEME.match(uri):
        raise InputError("--tracking-uri: should be an MLflow server's address, such as http://mlflow.lab:5000")
    if uri is None and artifacts is not None:
        raise InputError("--artifact-root: needs --tracking-uri. A folder's own store keeps its artifacts with it.")


def artifact_location(uri: str | None, wanted: str | None, folder: Path) -> str | None:
    """Return the URI for a new experiment's artifacts, or None if that is left to the server."""
    if uri is None:
        return artifact_root(folder)
    if root := wanted or os.environ.get("MLFLOW_DEFAULT_ARTIFACT_ROOT"):
        return root if re.match(r"[a-zA-Z][\w+.-]*:/", root) else Path(root).expanduser().resolve().as_uri()
    return None if uri.startswith("http") else artifact_root(folder.resolve())


def without_secrets(text: str, uri: str) -> str:
    """Return the text without the user, the password and the query of this URI, quoted or not."""
    userinfo = uri.partition("://")[2].rpartition("@")[0]
    query = uri.rpartition("@")[2].partition("?")[2]
    text = text.replace(f"{userinfo}@", "") if userinfo else text
    secrets = {userinfo, userinfo.partition(":")[2], query, *(pair.partition("=")[2] for pair in query.split("&"))}
    spellings = {form for secret in secrets if secret for form in (secret, unquote(secret), quote(unquote(secret)))}
    for secret in sorted(spellings, key=len, reverse=True):
        text = text.replace(secret, "***")
    return re.sub(r"://[^/@\s]*@", "://", text)


def relocate(folder: Path) -> None:
    """Point the artifact locations, which MLflow stores as absolute paths, at where the folder is now."""
    if not (folder / DATABASE).is_file():
        return
    with closing(connect(folder)) as db, db:
        if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'runs'").fetchone():
            return
        root = artifact_root(folder)
        query = "SELECT experiment_id, artifact_location FROM experiments WHERE artifact_location LIKE '%/artifacts'"
        for experiment, old in db.execute(query).fetchall():
            if old != root:
                db.execute("UPDATE experiments SET artifact_location = ? WHERE experiment_id = ?", (root, experiment))
                change = "UPDATE runs SET artifact_uri = ? || substr(artifact_uri, ?) WHERE experiment_id = ?"
                db.execute(change, (root, len(old) + 1, experiment))


def update_statistics(folder: Path) -> None:
    """Renew SQLite's statistics if the runs have doubled. Without them, sorting by a metric takes quadratic time."""
    with closing(connect(folder)) as db, db:
        counted = 0
        if db.execute("SELECT 1 FROM sqlite_master WHERE name = 'sqlite_stat1'").fetchall():
            query = "SELECT total(CAST(stat AS INTEGER)) FROM sqlite_stat1 WHERE tbl = 'runs'"
            (counted,) = db.execute(query).fetchone()
        if db.execute("SELECT count(*) FROM runs").fetchone()[0] > 2 * counted:
            db.execute("ANALYZE")


def latest_experiment(folder: Path) -> str:
    """Return the id of the latest experiment that has runs."""
    with closing(connect(folder)) as db:
        row = db.execute("SELECT max(experiment_id) FROM runs WHERE lifecycle_stage = 'active'").fetchone()
    return str(row[0] or 0)
