"""Ray's own autoscaler, which starts and ends nodes on this machine."""

import json
import re
import secrets
import sys
import tempfile
import time
from pathlib import Path

import pytest

from tests.support import MMAL, wait_for, write_campaign
from tests.system.processes import PLUGIN, TINY, isolated, unused_port
from tuning.storage.progress_file import read_progress

pytestmark = [pytest.mark.slow, isolated]
RAY = Path(sys.executable).with_name("ray")
_COMMANDS = ("initialization", "setup", "head_setup", "worker_setup", "head_start_ray", "worker_start_ray")
HEAD_ID = "f" * 51 + "0" * 5  # the provider's


@pytest.fixture
def address(processes):
    address, scratch = f"127.0.0.1:{unused_port()}", tempfile.TemporaryDirectory(prefix="ray", dir="/tmp")
    worker = {"resources": {"CPU": 1, "object_store_memory": 10**8}, "node_config": {}, "max_workers": 3}
    cluster = {
        "cluster_name": "growing",
        "max_workers": 3,
        "idle_timeout_minutes": 0.05,
        "upscaling_speed": 10,
        "provider": {
            "type": "external",  # Ray's wheel lacks the defaults of the type fake_multinode
            "module": "ray.autoscaler._private.fake_multi_node.node_provider.FakeMultiNodeProvider",
            "gcs_address": address,
            "head_node_id": HEAD_ID,
            "launch_multiple": True,
        },
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
        **{f"{kind}_commands": [] for kind in _COMMANDS},
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": worker,
        },
        "head_node_type": "ray.head.default",
    }
    cluster["provider"] |= dict.fromkeys(
        ["use_node_id_as_ip", "disable_node_updaters", "disable_launch_config_check"], True
    )
    (processes.home / "cluster.json").write_text(json.dumps(cluster))
    processes.variables |= {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
    processes.variables |= {"RAY_USAGE_STATS_ENABLED": 0, "RAY_TMPDIR": scratch.name}
    processes.variables |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": 0}
    options = ["--port", address.split(":")[1], "--num-cpus", 0, "--include-dashboard", "false", "--block"]
    options += ["--object-store-memory", 10**8, "--min-worker-port", 0, "--max-worker-port", 0]
    options += ["--dashboard-agent-listen-port", 0, "--autoscaling-config", processes.home / "cluster.json"]
    fake = {"RAY_FAKE_CLUSTER": 1, "RAY_CLOUD_INSTANCE_ID": HEAD_ID, "RAY_OVERRIDE_NODE_ID_FOR_TESTING": HEAD_ID}
    head = processes.start(
        RAY,
        "start",
        "--head",
        *options,
        **fake,
        AUTOSCALER_UPDATE_INTERVAL_S=1,
        RAY_enable_autoscaler_v2=1,
        PYTHONUNBUFFERED=1,
    )
    wait_for(lambda: "Ray runtime started" in head.log.read_text() or head.poll() is not None, "the head")
    assert head.poll() is None, head.log.read_text()
    with scratch:
        yield address
        processes.end_all()


def test_a_cluster_grows_from_no_workers_and_shrinks_as_the_work_runs_out(processes, address):
    def requested():
        time.sleep(3)
        report = processes.finish(processes.start(RAY, "status", "--address", address))
        return sum(map(int, re.findall(r"\{'CPU': 1(?:\.0)?\}: (\d+) from request_resources", report)))

    def nodes():
        assert driver.poll() is None, driver.log.read_text()
        return len(progress.nodes) if (progress := read_progress(processes.out)) else None

    (processes.home / "gated.py").write_text(PLUGIN)
    algorithms, instances = {"mine": {"use": "gated.py:search", "time_limit": 900}}, {"test": "stoppage/P[SL][1-5]"}
    path = write_campaign(processes.home, TINY, algorithms=algorithms, instances=instances, comparison={"seeds": 1})
    names = [f"P{size}{number}" for size in "LS" for number in range(1, 6)]
    for name in names:
        processes.close_gate(name)
    driver = processes.start(*MMAL, "run", path, "--out", processes.out, "--address", address, "--workers", 8)
    wait_for(lambda: nodes() == 3, "three nodes", 200)
    assert requested() == 8

    for name in names[1:]:
        processes.open_gate(name)
    wait_for(lambda: nodes() == 1, "two nodes to end", 200)
    assert requested() == 0

    write_campaign(processes.home, TINY, algorithms=algorithms, instances={"test": f"stoppage/{names[0]}"})
    killed = processes.start(
        *MMAL, "run", path, "--out", processes.home / "other", "--address", address, "--workers", 1
    )
    wait_for(lambda: requested() == 1, "the request of a second campaign", 200)
    killed.kill()
    processes.open_gate(names[0])
    processes.finish(driver)
    wait_for(lambda: not requested(), "the request of the killed command to expire", 200)
