"""`mmal ui`: who gets in, what it shows, and when it ends."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
import requests

from tests.cli import invoke
from tests.support import (
    MMAL,
    assert_mirrored_once,
    everything_in,
    file_contents,
    query,
    store_in_place,
    wait_for,
    write_campaign,
    write_script,
)
from tests.system.processes import COMPARISON, GATED, PLUGIN
from tuning.storage.lease import leased
from tuning.tracking.store_schema import ensure_current_schema

pytestmark = pytest.mark.slow
NOBODY = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups"]


def address_and_token(server):
    """Return the address that the server prints, without its path, and its token."""

    def found():
        assert server.poll() is None, server.log.read_text()
        return re.search(r"(http://[\d.:]+)/\?token=(\w+)#/experiments/", server.log.read_text())

    return wait_for(found, "mmal ui").groups()


def as_nobody(*command):
    return subprocess.run([*NOBODY, *map(str, command)], capture_output=True, text=True, cwd="/")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as another user")
def test_another_user_gets_in_only_with_the_printed_address(processes, finished, tmp_path):
    folder, opened = shutil.copytree(finished, processes.out), tmp_path / "opened.txt"
    write_script(tmp_path / "browser", f'echo "$1" > {opened}.new; mv {opened}.new {opened}; sleep 600')
    server = processes.start(*MMAL, "ui", folder, DISPLAY=":0", BROWSER=tmp_path / "browser", TMPDIR="/tmp")
    address, token = address_and_token(server)
    run = assert_mirrored_once(folder)[0].info.run_id
    api, deletion = f"{address}/api/2.0/mlflow/runs", ["--json", json.dumps({"run_id": run})]

    def curl(*arguments):
        return as_nobody("curl", "--silent", "--write-out", "%{http_code}", *arguments).stdout

    pages = [[f"{address}/{path}"] for path in ("", "health", "graphql", "static-files/favicon.ico", "?token=guess")]
    for arguments in [*pages, [f"{api}/get?run_id={run}"], [f"{api}/delete", *deletion]]:
        assert re.fullmatch(r".*`mmal ui`.*token.*\n403", curl(*arguments))
    assert_mirrored_once(folder)

    wait_for(opened.exists, "the browser")
    page = Path(opened.read_text().strip().removeprefix("file://"))
    assert f"{address}/?token={token}#/experiments/" in page.read_text()
    assert "Permission denied" in as_nobody("cat", page).stderr
    assert not [process for process in processes.running(server) if token in " ".join(process.cmdline())]
    assert not [name for name, data in file_contents(folder).items() if token.encode() in data]
    sockets = [socket for process in processes.running(server) for socket in process.net_connections("all")]
    assert [f"http://{s.laddr.ip}:{s.laddr.port}" for s in sockets if s.status == psutil.CONN_LISTEN] == [address]

    assert run in curl(f"{api}/get?run_id={run}&token={token}")
    with requests.Session() as browser:
        assert browser.get(f"{address}/?token={token}").headers["Set-Cookie"].endswith("HttpOnly; SameSite=Strict")
        for origin, status in (("http://127.0.0.1:1", 403), (address, 200)):
            assert browser.post(f"{api}/delete", json={"run_id": run}, headers={"Origin": origin}).status_code == status
    server.terminate()
    processes.finish(server)
    assert not page.exists()


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 0), (signal.SIGHUP, -1), (signal.SIGKILL, -9)])
def test_the_server_ends_with_its_command(number, code, processes, finished, tmp_path):
    (here := tmp_path / "here").mkdir()
    folder = shutil.copytree(finished, processes.out)
    server = processes.start("env", "--default-signal=HUP", *MMAL, "ui", folder, "--no-browser", cwd=here)
    address, token = address_and_token(server)
    assert requests.get(f"{address}/?token={token}").ok
    server.send_signal(number)
    assert len(processes.finish(server, code).splitlines()) == 2
    assert (processes.running(server), list(here.iterdir())) == ([], [])
    with pytest.raises(requests.ConnectionError):
        requests.get(address)


def test_a_store_written_with_sql_reads_the_same_as_one_written_through_mlflows_client(
    processes, finished, tmp_path, monkeypatch
):
    """The folder's own store was filled with plain SQL, and the other through a second UI and the client."""
    folder, other = shutil.copytree(finished, processes.out), tmp_path / "other"
    other.mkdir()
    ensure_current_schema(store_in_place(other))
    servers = [processes.start(*MMAL, "ui", place, "--no-browser") for place in (folder, other)]
    (own, own_token), (shared, shared_token) = map(address_and_token, servers)
    assert own_token != shared_token
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", shared_token)
    invoke("sync", folder, "--tracking-uri", shared)
    assert_mirrored_once(folder, f"sqlite:///{other}/mlflow.db")
    written = everything_in(shared)
    monkeypatch.setenv("MLFLOW_TRACKING_TOKEN", own_token)
    assert everything_in(own) == written


def api(server):
    """Return a function that posts to MLflow's interface for runs."""
    address, token = address_and_token(server)
    headers = {"Authorization": f"Bearer {token}"}
    return lambda action, **body: requests.post(f"{address}/api/2.0/mlflow/runs/{action}", json=body, headers=headers)


def test_a_running_campaign_is_provisional_and_an_edit_is_saved_or_refused(processes):
    def contestants():
        found = post("search", experiment_ids=["1"], filter="tags.phase = 'contestant'").json().get("runs", [])
        return {run["info"]["run_name"]: run for run in found}

    (processes.home / "gated.py").write_text(PLUGIN)
    path = write_campaign(
        processes.home, GATED, tuning=None, algorithms={"sa": {}, "mine": {"use": "gated.py:search", "time_limit": 900}}
    )
    processes.close_gate(COMPARISON)
    processes.wait_at_gate(COMPARISON, driver := processes.start(*MMAL, "run", path, "--out", processes.out))
    post = api(server := processes.start(*MMAL, "ui", processes.out, "--no-browser"))
    ranked = wait_for(contestants, "provisional ranks")
    ranks = {name: {m["key"]: m["value"] for m in run["data"]["metrics"]}["rank"] for name, run in ranked.items()}
    assert ranks == {"sa, provisional": 1, "mine, provisional": 2}
    note = {"key": "mlflow.note.content", "value": "Checked."}
    refused = post("set-tag", run_id=next(iter(contestants().values()))["info"]["run_id"], **note)
    assert (refused.status_code, "has not finished" in refused.text) == (403, True)

    processes.open_gate(COMPARISON)
    processes.finish(driver)
    run = next(run.info for run in assert_mirrored_once(processes.out) if run.info.run_name == "sa")
    wait_for(lambda: post("set-tag", run_id=run.run_id, **note).ok, "the folder's own store")
    assert not any("provisional" in name for name in contestants())
    with leased(processes.out):
        assert "another mmal command" in post("delete", run_id=run.run_id).text
    server.kill()
    notes = f"SELECT value FROM tags WHERE key = '{note['key']}' AND run_uuid = '{run.run_id}'"
    assert query(processes.out / "mlflow.db", notes) == [("Checked.",)]
    assert_mirrored_once(processes.out)
