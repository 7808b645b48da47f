"""Real MLflow servers: shared ones that go down, limit their rate, or have other users."""

import itertools
import os
import re
import shutil
import subprocess
import tempfile
import uuid
from contextlib import closing
from pathlib import Path

import pytest

from experiments.running.mirroring import start_tracker
from tests.cli import invoke, invoke_json
from tests.support import (
    SMALL,
    assert_mirrored_once,
    mlflow_runs,
    outputs,
    released,
    wait_for,
)
from tests.system.mlflow_server import start_server
from tests.system.processes import COMPARISON, Processes, unused_port
from tests.system.proxy import proxy
from tuning.ledger.ledger import Ledger
from tuning.tracking.client_writer import INCOMPLETE_TAG

pytestmark = pytest.mark.slow
POSTGRES = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
TOO_MANY, FORBIDDEN = (429, {}, b"Too many requests"), (403, {}, b"Permission denied")
NO_PAUSES = {"MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "0", "MLFLOW_HTTP_REQUEST_BACKOFF_JITTER": "0"}


@pytest.fixture
def postgres(processes):
    """Yield the URI of an empty PostgreSQL database."""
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


def test_a_server_that_dies_fails_nothing_and_sync_fills_in(processes, postgres, reference_outputs):
    """This server stores its runs in PostgreSQL, and the shared one below in SQLite."""
    port = unused_port()
    plain, secret = f"http://127.0.0.1:{port}", f"http://ann:hush-hush@127.0.0.1:{port}"

    server = start_server(processes, postgres, port)
    processes.close_gate(COMPARISON)
    driver = processes.campaign("--tracking-uri", secret)
    wait_for(lambda: len(mlflow_runs(plain)) > 3, "the first runs to arrive while the campaign goes on")
    processes.end_all(server)
    processes.open_gate(COMPARISON)
    output = processes.finish(driver)
    assert "mmal sync" in output
    assert outputs(processes.out) == reference_outputs
    output += invoke("sync", processes.out, "--tracking-uri", secret, code=1).stderr

    start_server(processes, postgres, port)
    assert invoke_json("sync", processes.out, "--tracking-uri", secret)["added"] > 0
    assert invoke_json("sync", processes.out, "--tracking-uri", secret)["added"] == 0
    assert_mirrored_once(processes.out, plain)
    assert "hush" not in output
    assert not [path for path in processes.out.rglob("*") if path.is_file() and b"hush-hush" in path.read_bytes()]


@pytest.mark.parametrize("scheme", ["postgresql:", "postgresql+psycopg2:"])
def test_a_database_takes_the_runs_without_a_server(postgres, scheme, tmp_path):
    folder, uri = released(tmp_path, "finished"), postgres.replace("postgresql:", scheme)
    for added in (133, 0):
        assert invoke_json("sync", folder, "--tracking-uri", uri, cwd=tmp_path) == {"added": added}
    assert_mirrored_once(folder, uri)
    assert not (tmp_path / "mlruns").exists()


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Yield the address of a server on which someone else has an experiment of the same name as `finished`."""
    from mlflow import MlflowClient

    processes, port = Processes(tmp_path_factory.mktemp("shared")), unused_port()
    try:
        start_server(processes, f"sqlite:///{processes.home}/server.db", port)
        MlflowClient(address := f"http://127.0.0.1:{port}").create_experiment(SMALL["name"])
        yield address
    finally:
        processes.end_all()


@pytest.fixture
def folder(finished, shared, tmp_path):
    """Yield a campaign that the shared server has not seen. Its experiment is deleted afterwards."""
    from mlflow import MlflowClient

    folder = shutil.copytree(finished, tmp_path / "out")
    with closing(Ledger(folder, write=True)) as ledger:
        ledger.set_note("id", uuid.uuid4().hex)
    yield folder
    client = MlflowClient(shared)
    for experiment in client.search_experiments(filter_string="name LIKE 'small (%'"):
        client.delete_experiment(experiment.experiment_id)


def test_a_rate_limit_loses_nothing_and_a_retried_create_leaves_no_copy(folder, shared):
    requests, creates = itertools.count(1), itertools.count(1)

    def answer(request):
        if request.path.endswith("/create") and next(creates) in (1, 5):  # of the experiment, and of a run
            assert request.forward()[0] == 200
            return TOO_MANY
        return TOO_MANY if next(requests) % 4 == 0 else None

    with proxy(shared, answer) as address:
        added = invoke_json("sync", folder, "--tracking-uri", address, env=NO_PAUSES)["added"]
    runs = assert_mirrored_once(folder, shared)
    assert len(runs) == added
    assert not any(INCOMPLETE_TAG in run.data.tags for run in runs)
    assert all(run.info.artifact_uri.startswith("mlflow-artifacts:") for run in runs)


def test_without_retries_a_sync_goes_on_while_it_makes_progress(folder, shared):
    requests = itertools.count(1)
    with proxy(shared, lambda _: TOO_MANY if next(requests) % 25 == 0 else None) as address:
        done = invoke("sync", folder, "--tracking-uri", address, env={"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"})
    assert next(requests) > 6 * 25
    assert "tried again" not in done.stderr
    assert_mirrored_once(folder, shared)


def test_a_sync_gives_up_when_every_try_only_repeats_the_same_writes(folder, shared):
    """Each try writes the runs that lack their artifacts again, and then fails at the summaries."""

    def answer(request):
        return FORBIDDEN if request.method == "PUT" or b'"summary"' in request.body else None

    with proxy(shared, answer) as address:
        assert "does not have all runs yet" in invoke("sync", folder, "--tracking-uri", address, code=1).stderr


@pytest.mark.parametrize(("status", "tries"), [(None, 1), (502, 3)])
def test_a_server_that_is_down_gets_few_tries(status, tries, finished, tmp_path):
    shutil.copy(finished / "ledger.db", tmp_path)
    paths = []

    def answer(request):
        paths.append(request.path)
        if status is None:
            raise ConnectionAbortedError
        return status, {}, b""

    with proxy(None, answer) as address:
        invoke("sync", tmp_path, "--tracking-uri", address, env=NO_PAUSES, code=1)
    assert sum("get-by-name" in path for path in paths) == 3 * tries


def test_the_mirror_obeys_retry_after_and_sends_heartbeats_meanwhile(finished, tmp_path):
    shutil.copy(finished / "ledger.db", tmp_path)
    requests = []
    with (
        proxy(None, lambda request: requests.append(request) or (429, {"Retry-After": 3600}, b"")) as address,
        closing(start_tracker(address, tmp_path)) as tracker,
    ):
        tracker.complete(tmp_path)
        wait_for(lambda: "warning" in tracker._status, "the pause")
        heartbeats = set()
        wait_for(lambda: heartbeats.add(tracker._last_message_time) or len(heartbeats) > 2, "heartbeats")
    assert len(requests) == 1


@pytest.mark.parametrize("hidden", [FORBIDDEN, (404, {}, b'{"error_code": "RESOURCE_DOES_NOT_EXIST"}')])
def test_an_experiment_name_that_another_user_hides_gets_a_suffix(hidden, folder, shared, tmp_path):
    from mlflow import MlflowClient

    with proxy(shared, lambda request: hidden if request.path.endswith("experiment_name=small") else None) as address:
        invoke("sync", folder, "--tracking-uri", address, "--artifact-root", tmp_path / "files")
    (experiment,) = {run.info.experiment_id for run in assert_mirrored_once(folder, shared)}
    assert re.fullmatch(r"small \(\w{8}\)", MlflowClient(shared).get_experiment(experiment).name)
    assert len(list(tmp_path.glob("files/*/artifacts/solutions.json"))) == 20
