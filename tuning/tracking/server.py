"""MLflow's UI on a campaign's own store, on loopback. It runs in this process, so that it cannot outlive it."""

import json
import os
import secrets
import socket
import warnings
from importlib.resources import files
from typing import cast

import uvicorn
from starlette.types import ASGIApp

from mmal_core.common.errors import InputError
from tuning.tracking.destination import artifact_files
from tuning.tracking.experiment import LEDGER_TAG
from tuning.tracking.store import Store
from tuning.tracking.token_auth import TokenAuth
from tuning.tracking.views import CONTESTANTS, view_address

_HOST = "127.0.0.1"
_DEFAULT_PORTS = [*range(5000, 5050), 0]  # 0 asks the kernel for any port


def listen(wanted_port: int | None) -> socket.socket:
    for port in [wanted_port] if wanted_port else _DEFAULT_PORTS:
        try:
            listener = socket.create_server((_HOST, port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
        else:
            listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # asyncio does so only for its own sockets
            return listener
    raise InputError(f"port {port} cannot be used ({cause}). Give another with --port.")


def _index_page(store: Store) -> str:
    """Return MLflow's page with the script that keeps its views. The bundle is deferred, so the script runs first."""
    page = (files("mlflow.server") / "js" / "build" / "index.html").read_text("utf-8")
    script = (files(__package__) / "keep_views.js").read_text("utf-8")
    experiments = json.dumps(list(store.experiments_by_tag(LEDGER_TAG)))
    return page.replace("</head>", f"<script>{script}keepViews({experiments});</script></head>")


def _mlflow_app(store: Store) -> ASGIApp:
    """Return MLflow's app on this store. A process can serve only one, since MLflow keeps it in global variables."""
    with warnings.catch_warnings(action="ignore"):  # MLflow's dependencies warn of deprecations
        from mlflow.server import app as flask_app
        from mlflow.server.constants import ARTIFACT_ROOT_ENV_VAR, BACKEND_STORE_URI_ENV_VAR
        from mlflow.server.fastapi_app import app
        from mlflow.server.handlers import initialize_backend_stores

    os.environ.update({BACKEND_STORE_URI_ENV_VAR: store.uri, ARTIFACT_ROOT_ENV_VAR: artifact_files(store.folder)})
    store.serve_artifacts()
    initialize_backend_stores()
    flask_app.view_functions["serve"] = lambda: _index_page(store)
    return cast(ASGIApp, app)


class Server:
    def __init__(self, store: Store, listener: socket.socket) -> None:
        token, port = secrets.token_hex(24), listener.getsockname()[1]
        self._app, self._listener = TokenAuth(_mlflow_app(store), token), listener
        self._root = f"http://{_HOST}:{port}/?token={token}"

    def address(self, experiment: str) -> str:
        return self._root + view_address(experiment, CONTESTANTS)

    def run(self) -> None:
        """Serve until SIGINT or SIGTERM, which is then passed on to its earlier handler."""
        config = uvicorn.Config(
            self._app, lifespan="off", log_level="critical", access_log=False, timeout_graceful_shutdown=2
        )
        uvicorn.Server(config).run([self._listener])
