"""MLflow's own server, as a lab would share it."""

import sys
from contextlib import suppress
from urllib.request import urlopen

from tests.support import wait_for
from tuning.tracking import ENVIRONMENT


def start_server(processes, backend, port):
    def answers():
        with suppress(OSError), urlopen(f"http://127.0.0.1:{port}/health", timeout=5):
            return True

    options = ["--backend-store-uri", backend, "--host", "127.0.0.1", "--port", port, "--workers", 1]
    server = processes.start(sys.executable, "-m", "mlflow", "server", *options, cwd=processes.home, **ENVIRONMENT)
    wait_for(lambda: answers() or server.poll() is not None, "MLflow's server")
    assert server.poll() is None, server.log.read_text()
    return server
