"""MLflow's UI on a campaign's own store, on loopback."""

import os
import socket
import sqlite3
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil

from mmal_core.common.errors import InputError, RunError
from mmal_core.common.processes import end_processes, python_command
from tuning.tracking.store import analyse, latest_experiment, local_uri, relocate
from tuning.tracking.views import CONTESTANTS, page_of

_HOST = "127.0.0.1"
# 0 asks the kernel for any port. It comes last, since the kernel may give that port away again before MLflow binds it.
_USUAL_PORTS = [*range(5000, 5050), 0]


@contextmanager
def reserved_port(wanted: int | None) -> Iterator[int]:
    """MLflow takes seconds to bind a port. The UDP port of the same number keeps another `mmal ui` off it meanwhile."""
    for port in [wanted] if wanted else _USUAL_PORTS:
        with socket.socket(type=socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind((_HOST, port))
                socket.create_server(reservation.getsockname()).close()
            except OSError as error:
                cause = os.strerror(error.errno or 0)
                continue
            yield reservation.getsockname()[1]
            return
    raise InputError(f"port {port} cannot be used ({cause}). Give another with --port.")


def answers(port: int) -> bool:
    connection = HTTPConnection(_HOST, port, timeout=5)
    try:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    except OSError:
        return False
    finally:
        connection.close()


@contextmanager
def serving(folder: Path, wanted_port: int | None) -> Iterator[tuple[str, "subprocess.Popen[bytes]"]]:
    """The address of the runs' table, once the server answers, and its process."""
    relocate(folder)
    with suppress(sqlite3.OperationalError):  # on a read-only disk it only sorts more slowly
        analyse(folder)
    with (
        reserved_port(wanted_port) as port,
        tempfile.TemporaryDirectory() as scratch,
        Path(scratch, "log").open("w+", errors="replace") as log,
    ):
        options = ["--backend-store-uri", local_uri(folder), "--host", _HOST, "--port", str(port), "--workers", "1"]
        command = python_command("mlflow", "server", *options)
        server = subprocess.Popen(command, cwd=scratch, stdout=log, stderr=log)
        try:
            while not answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    raise RunError(f"MLflow's server did not start:\n{log.read()[-1000:]}")
                time.sleep(0.3)
            yield f"http://{_HOST}:{port}/{page_of(latest_experiment(folder), CONTESTANTS)}", server
        finally:
            with suppress(psutil.Error):
                end_processes([*psutil.Process(server.pid).children(recursive=True), psutil.Process(server.pid)])
