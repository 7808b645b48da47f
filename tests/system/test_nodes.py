"""A cluster of separate Ray nodes on loopback, with token authentication."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import yaml

from mmal_core.common.cache_root import cache_root
from tests.cli import invoke, invoke_json
from tests.support import (
    MMAL,
    ROOT,
    assert_mirrored_once,
    outputs,
    rows_of,
    wait_for,
    write_campaign,
    write_script,
)
from tests.system.processes import COMPARISON, TINY, TUNING, Processes, isolated, unused_port, write_gated

pytestmark = [pytest.mark.slow, isolated]
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="makes namespaces")
RAY = Path(sys.executable).with_name("ray")
BOTH_NODES = {"127.0.0.3", "127.0.0.4"}
OWN_DISK = """
set -e
mount -t tmpfs none "$FOLDER"; mount -t tmpfs none "$RAY_TMPDIR"; mount -t tmpfs none "$EXAMPLES"; cd "$RAY_TMPDIR"
own="$MMAL_CACHE_DIR/${CACHE_ROOT##*/}"; mkdir -p -m 700 "$own"
for kernels in $KERNELS; do
    if [ -d "$kernels" ]; then mkdir "$own/${kernels##*/}"; mount --bind "$kernels" "$own/${kernels##*/}"; fi
done
mount -t tmpfs none "$CACHE_ROOT"
exec "$@"
"""
OTHER_PATCH = """
import collections, sys
version = collections.namedtuple("version", "major minor micro releaselevel serial")
sys.version_info = version(*sys.version_info)._replace(micro=99)
"""
# Ray prefers any cluster whose processes it sees, and other tests have theirs.
OWN_PID_NAMESPACE = ["unshare", "--pid", "--fork", "--mount-proc"]


@contextmanager
def ray_cluster(processes):
    """Start a head, and yield its address and a function that adds a node with one core."""
    port, scratch = unused_port(), tempfile.mkdtemp(prefix="ray", dir="/tmp")
    processes.variables |= {
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_USAGE_STATS_ENABLED": 0,
    }
    processes.variables["RAY_TMPDIR"] = scratch

    def node(number, *options, before=(), joins=True, **variables):
        ports = ["--min-worker-port", 20_000 + 500 * number, "--max-worker-port", 20_499 + 500 * number]
        common = ["--node-ip-address", f"127.0.0.{number}", "--object-store-memory", 10**8, "--block", *ports]
        options = options or ["--address", f"127.0.0.2:{port}", "--num-cpus", 1]
        started = processes.start(
            *before, RAY, "start", *common, *options, cwd=scratch, PYTHONUNBUFFERED=1, **variables
        )
        wait_for(lambda: "Ray runtime started" in started.log.read_text() or started.poll() is not None, "a node")
        assert (started.poll() is None) == joins, started.log.read_text()
        return started

    try:
        node(2, "--head", "--port", port, "--num-cpus", 0, "--include-dashboard", "false")
        yield f"127.0.0.2:{port}", node
    finally:
        processes.end_all()
        shutil.rmtree(scratch, ignore_errors=True)


@pytest.fixture
def cluster(processes):
    with ray_cluster(processes) as started:
        yield started


def node_addresses(processes):
    """Return the addresses of the nodes that have run a job."""
    return {node.split()[-1].strip("()") for _, _, node in processes.jobs()}


def test_nodes_that_join_and_die_change_no_result(processes, cluster, reference_outputs):
    address, node = cluster
    first = node(3)
    processes.close_gate(TUNING)
    processes.close_gate(COMPARISON)
    driver = processes.campaign("--address", address)
    processes.wait_at_gate(TUNING, driver)
    node(4)
    processes.open_gate(TUNING)
    processes.wait_at_gate(COMPARISON, driver, count=2)  # so each node has a job in hand
    processes.end_all(first)
    processes.open_gate(COMPARISON)
    processes.finish(driver)
    assert node_addresses(processes) == BOTH_NODES
    assert outputs(processes.out) == reference_outputs
    assert_mirrored_once(processes.out)


def test_another_node_gets_only_the_variables_that_env_names(processes, cluster, tmp_path):
    address, node = cluster
    node(3)
    write_script(tmp_path / "solver", f"""echo "$NAMED,$STATED,$OTHER" > {tmp_path}/seen.txt; exit 1""")
    mine = {"command": "./solver", "env": {"NAMED": None, "STATED": "b"}}
    path = write_campaign(tmp_path, TINY, algorithms={"mine": mine}, comparison={"seeds": 1})
    processes.finish(
        processes.start(*MMAL, "run", path, "--out", processes.out, "--address", address, NAMED="a", OTHER="c"), 1
    )
    assert (tmp_path / "seen.txt").read_text() == "a,b,\n"


def test_a_wrong_token_and_another_version_are_refused(processes, cluster, tmp_path):
    address, node = cluster
    command = [*MMAL, "run", write_gated(tmp_path), "--out", processes.out, "--address", address]
    stranger = processes.start("env", f"RAY_AUTH_TOKEN={'0' * 64}", *command)
    assert "cannot join the Ray cluster" in processes.finish(stranger, 1)
    for package in ("mmal_core", "tuning"):
        shutil.copytree(ROOT / package, tmp_path / "other" / package)
    version = tmp_path / "other" / "mmal_core" / "version.py"
    version.write_text(version.read_text() + '\n__version__ = "0.0.1"\n')
    node(3, PYTHONPATH=tmp_path / "other")
    assert "(127.0.0.3) has mmal 0.0.1+" in processes.finish(processes.start(*command), 1)
    assert not processes.jobs()


def test_a_node_with_another_patch_version_of_python_is_refused_as_the_manual_says(cluster, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(OTHER_PATCH)
    output = cluster[1](3, joins=False, PYTHONPATH=tmp_path).log.read_text()
    assert "Version mismatch" in output
    assert f"Python: 3.{sys.version_info.minor}.99" in output
    for page in ("cluster.yaml", "docs/cluster.md"):
        assert "Version mismatch" in (ROOT / page).read_text()


@as_root
def test_address_auto_finds_a_cluster_and_refuses_its_stale_file(processes, cluster):
    address, node = cluster
    node(3)
    command = [*MMAL, "run", write_campaign(processes.home, TINY), "--address", "auto", "--out"]
    processes.finish(processes.start(*command, processes.out))
    assert node_addresses(processes) == {"127.0.0.3"}
    processes.end_all()
    output = processes.finish(processes.start(*OWN_PID_NAMESPACE, *command, processes.home / "later"), 1)
    assert "ray_current_cluster" in output
    assert address in output
    assert "nothing answers" in output


@as_root
@pytest.mark.parametrize("content", [b"", b"127.0.", b"\xff\x00"])
def test_address_auto_names_a_cluster_file_without_an_address(processes, content):
    (file := processes.home / "ray" / "ray_current_cluster").parent.mkdir()
    file.write_bytes(content)
    command = [*OWN_PID_NAMESPACE, sys.executable, "-c", "from tuning.cluster.pool import Pool; Pool('auto').start()"]
    refused = processes.start(*command, RAY_TMPDIR=processes.home)
    assert refused.wait(120) == 1
    assert f"RunError: --address auto: {file} has no address." in refused.log.read_text()


@as_root
class TestNodesThatShareNoDisk:
    """These tests share a cluster, which ends before another test starts one."""

    @pytest.fixture(scope="class")
    @staticmethod
    def separate_disks(tmp_path_factory):
        """Yield the address and the processes of a cluster with two nodes.

        Each node finds empty folders where the user's files, the results, Ray's files and the caches are.
        One compiles its kernels, and the other borrows them to save time.
        """
        owner = Processes(tmp_path_factory.mktemp("separate-disks"))
        folders = {"FOLDER": owner.home, "EXAMPLES": ROOT / "examples", "CACHE_ROOT": cache_root()}
        folders["MMAL_CACHE_DIR"] = owner.home / "cache"
        with ray_cluster(owner) as (address, node):
            for number, kernels in ((3, f"{cache_root()}/*-*"), (4, "")):
                node(number, before=["unshare", "--mount", "sh", "-c", OWN_DISK, "sh"], KERNELS=kernels, **folders)
            yield address, owner

    @pytest.fixture
    def address(self, separate_disks):
        return separate_disks[0]

    @pytest.fixture
    def processes(self, separate_disks):
        """Yield the processes of one test, in a folder that the nodes cannot see."""
        owner = separate_disks[1]
        started = Processes(Path(tempfile.mkdtemp(dir=owner.home)))
        started.variables |= owner.variables
        yield started
        started.end_all()

    def test_the_example_paper_runs_and_verifies_without_its_files(self, processes, address):
        paper = shutil.copytree(ROOT / "examples" / "wear-paper", processes.home / "paper")
        command = [*MMAL, "run", paper / "campaign.yaml", "--out", processes.out, "--address", address]
        output = processes.finish(processes.start(*command))
        assert "does not compile" not in output
        assert "failed" not in output
        assert f"mmal solve INSTANCE --line {paper / 'line.yaml'} --algorithm" in output
        assert not (processes.home.parent / "cache").exists()
        assert node_addresses(processes) == BOTH_NODES
        runs = rows_of(processes.out / "runs.csv")
        assert {(run["algorithm"], run["setting"]) for run in runs} == {
            (name, setting) for name in ("threshold", "sa", "ga") for setting in ("default", "tuned")
        }
        shutil.rmtree(paper)
        checked = invoke_json("verify", processes.out, "--all")
        assert (checked["rerun"], checked["differences"]) == (len(processes.jobs()), [])

    def test_a_compiled_program_is_sent_to_the_nodes(self, processes, address):
        home = shutil.copytree(ROOT / "examples" / "tabu-c", processes.home / "tabu-c")
        subprocess.run(["cc", "-O2", "-o", "tabu", "tabu.c"], cwd=home, check=True)
        campaign = yaml.safe_load((home / "campaign.yaml").read_text())
        path = write_campaign(home, campaign, algorithms={"tabu": campaign["algorithms"]["tabu"]})
        output = processes.finish(processes.start(*MMAL, "run", path, "--out", processes.out, "--address", address))
        assert "failed" not in output
        assert "./tabu INSTANCE.json --seed SEED --evaluations 5000 --" in output
        assert node_addresses(processes) == BOTH_NODES

    def test_a_killed_tuning_of_cadical_resumes_to_the_same_results(self, processes, address):
        home = shutil.copytree(ROOT / "examples" / "cadical", processes.home / "cadical")
        subprocess.run([sys.executable, home / "make_formulas.py"], check=True)
        scenario = home / "scenario.txt"
        scenario.write_text(scenario.read_text().replace("maxExperiments = 300", "maxExperiments = 100"))
        command = [*MMAL, "run", scenario, "--out", processes.out, "--address", address]
        driver = processes.start(*command)
        wait_for(lambda: len(processes.jobs()) >= 40 or driver.poll() is not None, "a part of the runs")
        driver.kill()
        driver.wait()
        kept = set(processes.jobs())
        assert 40 <= len(kept) < 100, driver.log.read_text()

        output = processes.finish(processes.start(*command))
        assert "best setting is: --restart=" in output
        assert "failed" not in output
        assert kept < set(processes.jobs())  # with their times: none was run again
        assert node_addresses(processes) == BOTH_NODES
        assert_mirrored_once(processes.out)
        invoke("run", scenario, "--out", processes.home / "reference")
        assert outputs(processes.out) == outputs(processes.home / "reference")
