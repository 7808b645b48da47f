"""MLflow's UI on a campaign's own store, on loopback. It runs in this process, so that it cannot outlive it."""

import os
import secrets
import socket
import sqlite3
import warnings
from contextlib import suppress
from pathlib import Path
from typing import cast

import uvicorn
from starlette.types import ASGIApp

from mmal_core.common.errors import InputError
from tuning.tracking.store import analyse, artifact_root, latest_experiment, local_uri, relocate
from tuning.tracking.token_auth import TokenAuth
from tuning.tracking.views import CONTESTANTS, page_of

_HOST = "127.0.0.1"
_USUAL_PORTS = [*range(5000, 5050), 0]  # 0 asks the kernel for any port


def listen(wanted_port: int | None) -> socket.socket:
    for port in [wanted_port] if wanted_port else _USUAL_PORTS:
        try:
            listener = socket.create_server((_HOST, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
        else:
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # asyncio does so only for its own sockets
            return listener
    raise InputError(f"port {port} cannot be used ({cause}). Give another with --port.")


def _mlflow_app(folder: Path) -> ASGIApp:
    """MLflow keeps its store in global variables, so a process can serve only one."""
    with warnings.catch_warnings(action="ignore"):  # of what MLflow uses in its own dependencies
        from mlflow.server.constants import ARTIFACT_ROOT_ENV_VAR, BACKEND_STORE_URI_ENV_VAR
        from mlflow.server.fastapi_app import app
        from mlflow.server.handlers import initialize_backend_stores

    os.environ.update({BACKEND_STORE_URI_ENV_VAR: local_uri(folder), ARTIFACT_ROOT_ENV_VAR: artifact_root(folder)})
    initialize_backend_stores()
    return cast(ASGIApp, app)


class Server:
    def __init__(self, folder: Path, listener: socket.socket) -> None:
        relocate(folder)
        with suppress(sqlite3.OperationalError):  # on a read-only disk it only sorts more slowly
            analyse(folder)
        token, port = secrets.token_hex(24), listener.getsockname()[1]
        self._app, self._listener = TokenAuth(_mlflow_app(folder), token), listener
        self.address = f"http://{_HOST}:{port}/?token={token}{page_of(latest_experiment(folder), CONTESTANTS)}"

    def run(self) -> None:
        """Serves until SIGINT or SIGTERM, which then goes to its earlier handler."""
        config = uvicorn.Config(
            self._app, lifespan="off", log_level="critical", access_log=False, timeout_graceful_shutdown=2
        )
        uvicorn.Server(config).run([self._listener])
