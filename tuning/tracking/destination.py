"""Where MLflow's runs and artifacts go."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from mmal_core.common.errors import InputError

_SCHEME = re.compile(r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://.")


def artifact_files(folder: Path) -> str:
    """Return the URI of a folder's artifacts that are files."""
    return (folder / "artifacts").absolute().as_uri()


def artifact_root(folder: Path) -> str:
    """Return the URI of the artifacts in a folder's own store, which the package `mmal_mlflow` reads."""
    return "mmal:" + artifact_files(folder).removeprefix("file://")


def check_destination(uri: str | None, artifacts: str | None) -> None:
    if uri is not None and not _SCHEME.match(uri):
        raise InputError("--tracking-uri: should be an MLflow server's address, such as http://mlflow.lab:5000")
    if uri is None and artifacts is not None:
        raise InputError("--artifact-root: needs --tracking-uri. A folder's own store keeps its artifacts with it.")


def artifact_location(uri: str | None, wanted: str | None, folder: Path) -> str | None:
    """Return the URI for a new experiment's artifacts, or None if that is left to the server."""
    if uri is None:
        return artifact_files(folder)
    if root := wanted or os.environ.get("MLFLOW_DEFAULT_ARTIFACT_ROOT"):
        return root if re.match(r"[a-zA-Z][\w+.-]*:/", root) else Path(root).expanduser().resolve().as_uri()
    return None if uri.startswith("http") else artifact_files(folder.resolve())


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
