"""Real MLflow servers: a shared one that goes down for a while, and those of `mmal ui`."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.support import (
    MMAL,
    assert_mirrored_once,
    everything_in,
    mlflow_runs,
    mmal,
    mmal_json,
    outputs,
    released,
    wait_for,
)
from tests.system.processes import COMPARISON, unused_port
from tuning.tracking import ENVIRONMENT
from tuning.tracking.server import answers, serving
from tuning.tracking.store_schema import make_current

pytestmark = pytest.mark.slow
POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request, processes):
    if request.param == "sqlite":
        yield f"sqlite:///{processes.home}/server.db"
        return
    if POSTGRES is None:
        pytest.skip("PostgreSQL is not installed")
    data, port = tempfile.mkdtemp(dir="/tmp"), unused_port()
    as_owner = ["setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"] if os.geteuid() == 0 else []
    if as_owner:
        shutil.chown(data, "postgres")
    subprocess.run(
        [*as_owner, POSTGRES / "initdb", "-U", "mlflow", "-A", "trust", "--no-sync", data], check=True, cwd="/"
    )
    server = processes.start(
        *as_owner, POSTGRES / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", data, "-F", cwd="/"
    )
    wait_for(lambda: "ready to accept" in server.log.read_text(), "PostgreSQL")
    yield f"postgresql://mlflow@127.0.0.1:{port}/postgres"
    server.send_signal(3)
    server.wait(60)
    shutil.rmtree(data)


def test_a_server_that_dies_fails_nothing_and_sync_fills_in(processes, backend, undisturbed):
    port = unused_port()
    plain, secret = f"http://127.0.0.1:{port}", f"http://ann:hush-hush@127.0.0.1:{port}"

    def start_server():
        options = ["--backend-store-uri", backend, "--host", "127.0.0.1", "--port", port, "--workers", 1]
        server = processes.start(sys.executable, "-m", "mlflow", "server", *options, cwd=processes.home, **ENVIRONMENT)
        wait_for(lambda: answers(port) or server.poll() is not None, "MLflow's server")
        assert server.poll() is None, server.log.read_text()
        return server

    server = start_server()
    processes.close_gate(COMPARISON)
    driver = processes.campaign("--tracking-uri", secret)
    wait_for(lambda: len(mlflow_runs(plain)) > 3, "the first runs to arrive while the campaign goes on")
    processes.end_all(server)
    processes.open_gate(COMPARISON)
    said = processes.finish(driver)
    assert "Fill in the rest with: mmal sync" in said
    assert outputs(processes.out) == undisturbed
    said += mmal("sync", processes.out, "--tracking-uri", secret, code=1).stderr

    start_server()
    assert mmal_json("sync", processes.out, "--tracking-uri", secret)["added"] > 0
    assert mmal_json("sync", processes.out, "--tracking-uri", secret)["added"] == 0
    assert_mirrored_once(processes.out, plain)
    assert "hush" not in said
    assert not [path for path in processes.out.rglob("*") if path.is_file() and b"hush-hush" in path.read_bytes()]


@pytest.mark.parametrize("backend", ["postgresql"], indirect=True)
@pytest.mark.parametrize("scheme", ["postgresql:", "postgresql+psycopg2:"])
def test_a_database_takes_the_runs_without_a_server(backend, scheme, tmp_path):
    folder, uri = released(tmp_path, "finished"), backend.replace("postgresql:", scheme)
    for added in (133, 0):
        assert mmal_json("sync", folder, "--tracking-uri", uri, cwd=tmp_path) == {"added": added}
    assert_mirrored_once(folder, uri)


def test_a_server_reads_from_a_folders_store_what_it_would_have_written(finished, tmp_path):
    """The folder's own store was filled with plain SQL, and the other through the server and the client."""
    folder, other = shutil.copytree(finished, tmp_path / "out"), tmp_path / "other"
    other.mkdir()
    make_current(other)
    with serving(folder, unused_port()) as (own, _), serving(other, unused_port()) as (shared, _):
        own, shared = (address.partition("/#")[0] for address in (own, shared))
        mmal("sync", folder, "--tracking-uri", shared)
        assert everything_in(own) == everything_in(shared)
        assert_mirrored_once(folder, own)


def test_two_uis_that_start_at_once_each_show_their_own_folder(processes, finished, reviewed, tmp_path):
    folders = [shutil.copytree(finished, tmp_path / "one"), shutil.copytree(reviewed, tmp_path / "other")]
    servers = [processes.start(*MMAL, "ui", folder, "--no-browser") for folder in folders]
    for folder, server in zip(folders, servers, strict=True):
        address = wait_for(lambda log=server.log: re.search(r"http://[\d.:]+", log.read_text()), "mmal ui")[0]
        assert_mirrored_once(folder, address)
