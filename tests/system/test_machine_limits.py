"""A campaign within what a scheduler or a container allows it: cores, memory and time."""

import os
import signal
import sys
import uuid
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from tests.cli import invoke_json
from tests.support import MMAL, mmal, outputs, query, rows_of, wait_for, write_campaign
from tests.system.processes import COMPARISON, TINY, TUNING, write_gated

pytestmark = pytest.mark.slow
COUNT_SLOTS = "from tuning.cluster.pool import Pool; pool = Pool(); print('slots:', pool.slots); pool.close()"
NO_RAYLET_AT_FIRST = """
import os, time, types
os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"
os.environ["RAY_AUTH_MODE"] = "token"
from ray._private import node

def start_none(*_, **__):
    # Ray waits for a fixed 30 seconds, so its clock runs fast until the next try.
    node.time = types.SimpleNamespace(**vars(time) | {"monotonic": lambda: 30 * time.monotonic()})
    node.Node.start_raylet = start_again

def start_again(*arguments, start=node.Node.start_raylet, **options):
    node.time = time
    start(*arguments, **options)

node.Node.start_raylet = start_none
"""
WORKER_STARTS_DURING_SHUTDOWN = """
import psutil, time
from tuning.cluster.ray_session import ray_session

with ray_session(None, 1) as ray:
    def shut_down_late(shutdown=ray.shutdown):
        before = set(psutil.Process().children(recursive=True))
        sleepers = [ray.remote(num_cpus=0)(lambda: time.sleep(900)).remote() for _ in range(4)]
        while not set(psutil.Process().children(recursive=True)) - before:
            time.sleep(0.01)
        shutdown()

    ray.get(ray.remote(lambda: 0).remote())
    ray.shutdown = shut_down_late
"""
MARGIN = 4 * 2**30
HOG = f"""
import os, time

def search(problem, rng):
    if problem.instance.name == "PS2":
        with open(os.environ["GATES"] + "/tries.txt", "a") as tries:
            tries.write("x")
        held = [time.sleep(0.05) or b"x" * 2**27 for _ in range({2 * MARGIN} // 2**27)]
        time.sleep(60)
    problem.evaluate(problem.units)
"""


def test_workers_follow_the_affinity_in_one_pool_after_another(processes):
    one_core = ["taskset", "--cpu-list", min(os.sched_getaffinity(0))]
    twice = processes.start(*one_core, sys.executable, "-c", f"{COUNT_SLOTS}; {COUNT_SLOTS}")
    assert processes.finish(twice).count("slots: 1\n") == 2


def test_a_ray_that_does_not_start_in_time_is_started_again(processes):
    command = ["run", write_campaign(processes.home, TINY), "--out", processes.out]
    assert "did not start in time" in mmal(*command, first=NO_RAYLET_AT_FIRST).stderr
    assert processes.jobs()


def test_a_worker_that_starts_during_the_shutdown_is_not_left_behind(processes):
    processes.finish(processes.start(sys.executable, "-c", WORKER_STARTS_DURING_SHUTDOWN))
    assert not processes.running()


@pytest.fixture
def half_a_core():
    """Yield a command prefix that joins a control group with this quota, and sees it as a container does."""
    roots = {Path("/sys/fs/cgroup/cpu"): ("cpu.cfs_quota_us", "50000"), Path("/sys/fs/cgroup"): ("cpu.max", "50000")}
    root = next((root for root in roots if os.access(root / "cgroup.procs", os.W_OK)), None)
    if root is None:
        pytest.skip("makes a control group")
    (group := root / uuid.uuid4().hex).mkdir()
    try:
        (group / roots[root][0]).write_text(roots[root][1])
        script = f'echo $$ > {group}/cgroup.procs && mount --bind {group} {root} && exec "$@"'
        yield ["unshare", "--mount", "sh", "-c", script, "sh"]
    finally:
        wait_for(lambda: not (group / "cgroup.procs").read_text(), "the control group to be empty")
        group.rmdir()


def test_a_quota_of_half_a_core_gives_one_worker(half_a_core, processes):
    assert "slots: 1\n" in processes.finish(processes.start(*half_a_core, sys.executable, "-c", COUNT_SLOTS))


@pytest.mark.skipif(psutil.virtual_memory().available < 3 * MARGIN, reason="takes several GB")
def test_a_job_that_runs_out_of_memory_fails_after_its_tries(processes):
    from ray._common.utils import get_system_memory
    from ray._private.utils import get_used_memory

    (processes.home / "hog.py").write_text(HOG)
    changes = {"algorithms": {"hog": {"use": "hog.py:search"}}, "instances": {"test": "stoppage/PS[1-3]"}}
    path = write_campaign(processes.home, TINY, **changes, comparison={"seeds": 1})
    threshold = (get_used_memory() + MARGIN) / get_system_memory()
    driver = processes.start(*MMAL, "run", path, "--out", processes.out, RAY_memory_usage_threshold=threshold)
    assert "A run on PS2 failed: ran out of memory" in processes.finish(driver)
    # Ray may end a try before its code begins, while the memory of the one before is still being freed.
    assert (processes.home / "tries.txt").read_text() in ("xx", "xxx", "xxxx", "xxxxx")
    assert [run["instance"] for run in rows_of(processes.out / "runs.csv") if run["error"]] == ["PS2"]
    assert invoke_json("verify", processes.out, "--all")["rerun"] == 2


@pytest.mark.skipif(psutil.virtual_memory().available < 3 * MARGIN, reason="takes several GB")
def test_runs_that_lose_their_memory_to_a_neighbour_are_no_failures(processes, reference_outputs):
    from ray._common.utils import get_system_memory
    from ray._private.utils import get_used_memory

    processes.variables["RAY_memory_usage_threshold"] = (get_used_memory() + MARGIN) / get_system_memory()
    processes.close_gate(TUNING)
    shorter = "import tuning.targets.transient_errors as errors; errors.PAUSES = (1, 1, 1); import experiments.__main__"
    command = [sys.executable, "-P", "-c", shorter, "run", write_gated(processes.home), "--out", processes.out]
    processes.wait_at_gate(TUNING, driver := processes.start(*command))
    neighbour = processes.start(sys.executable, "-c", f"import time; held = b'x' * {MARGIN + 2**31}; time.sleep(900)")
    assert "did not end in 4 tries" in processes.finish(driver, 1)
    assert "memory" in driver.log.read_text().partition("Error: ")[2]
    neighbour.kill()
    processes.open_gate(TUNING)
    processes.resume_in_process()
    assert outputs(processes.out) == reference_outputs


def test_sigterm_stops_a_campaign_as_ctrl_c_does(processes, reference_outputs):
    """Kubernetes sends it to the first process, and Slurm to all."""

    def stop(driver, receivers):
        for receiver in receivers:
            with suppress(psutil.NoSuchProcess):
                receiver.terminate()
        processes.wait_until_ended(driver)
        assert "SIGTERM" not in driver.log.read_text()

    driver = processes.campaign()
    wait_for(lambda: any(process.name() == "gcs_server" for process in psutil.Process(driver.pid).children()), "Ray")
    stop(driver, [driver])
    assert "run the same command again" in processes.finish(driver, 130)

    processes.close_gate(COMPARISON)
    processes.close_gate(TUNING)
    processes.wait_at_gate(TUNING, driver := processes.campaign("--workers", 2))
    stop(driver, [driver])
    assert "run the same command again" in processes.finish(driver, 130)

    script = f"import mmal; mmal.run_campaign({str(write_gated(processes.home))!r}, {str(processes.out)!r})"
    processes.open_gate(TUNING)
    processes.wait_at_gate(COMPARISON, driver := processes.start(sys.executable, "-c", script))
    stop(driver, [driver])
    assert "run the same command again" in processes.finish(driver, -signal.SIGTERM)

    processes.wait_at_gate(COMPARISON, driver := processes.campaign("--workers", 2))
    everyone = sorted(processes.running(driver), key=lambda process: process.pid == driver.pid)
    raylet = next(process for process in everyone if process.name() == "raylet")
    raylet.terminate()
    assert psutil.wait_procs([raylet], timeout=2)[1] == [raylet]
    assert raylet.status() != psutil.STATUS_ZOMBIE  # or Ray would end the driver before its turn has come
    stop(driver, everyone)
    assert "run the same command again" in processes.finish(driver, 130)

    processes.open_gate(COMPARISON)
    processes.resume_in_process()
    assert not query(processes.out / "ledger.db", "SELECT error FROM jobs WHERE error IS NOT NULL")
    assert outputs(processes.out) == reference_outputs
