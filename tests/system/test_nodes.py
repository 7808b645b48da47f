"""A cluster of separate Ray nodes on loopback, with token authentication."""

import os
import secrets
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from mmal_core.common.cache_root import cache_root
from tests.support import (
    MMAL,
    ROOT,
    assert_mirrored_once,
    mmal,
    mmal_json,
    outputs,
    rows_of,
    wait_for,
    write_campaign,
    write_script,
)
from tests.system.processes import COMPARISON, TINY, TUNING, isolated, unused_port, write_gated

pytestmark = [pytest.mark.slow, isolated]
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="makes namespaces")
RAY = Path(sys.executable).with_name("ray")
OWN_DISK = """
set -e
mount -t tmpfs none "$FOLDER"; mount -t tmpfs none "$RAY_TMPDIR"; mount -t tmpfs none "$EXAMPLES"; cd "$RAY_TMPDIR"
mkdir "$MMAL_CACHE_DIR"; mount -t tmpfs none "$KERNELS"
exec "$@"
"""
OTHER_PATCH = """
import collections, sys
version = collections.namedtuple("version", "major minor micro releaselevel serial")
sys.version_info = version(*sys.version_info)._replace(micro=99)
"""
# Ray prefers any cluster whose processes it sees, and other tests have theirs.
ALONE = ["unshare", "--pid", "--fork", "--mount-proc"]


@pytest.fixture
def cluster(processes):
    """The head's address, and a function that adds a node with one core."""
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

    node(2, "--head", "--port", port, "--num-cpus", 0, "--include-dashboard", "false")
    yield f"127.0.0.2:{port}", node
    processes.end_all()
    shutil.rmtree(scratch, ignore_errors=True)


def test_nodes_join_and_die(processes, cluster, undisturbed, tmp_path):
    address, node = cluster
    first = node(3)
    processes.close_gate(TUNING)
    processes.close_gate(COMPARISON)
    driver = processes.campaign("--address", address)
    processes.held(TUNING, driver)
    node(4)
    processes.open_gate(TUNING)
    processes.held(COMPARISON, driver, count=2)  # so each node has a job in hand
    processes.end_all(first)
    processes.open_gate(COMPARISON)
    processes.finish(driver)
    assert {name.split()[-1] for _, _, name in processes.jobs()} == {"(127.0.0.3)", "(127.0.0.4)"}
    assert outputs(processes.out) == undisturbed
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
    said = cluster[1](3, joins=False, PYTHONPATH=tmp_path).log.read_text()
    assert "Version mismatch" in said
    assert f"Python: 3.{sys.version_info.minor}.99" in said
    for page in ("cluster.yaml", "docs/cluster.md"):
        assert "Version mismatch" in (ROOT / page).read_text()


@as_root
def test_auto_finds_a_cluster_and_refuses_its_stale_file(processes, cluster):
    address, node = cluster
    node(3)
    command = [*MMAL, "run", write_campaign(processes.home, TINY), "--address", "auto", "--out"]
    processes.finish(processes.start(*command, processes.out))
    assert {name.split()[-1] for _, _, name in processes.jobs()} == {"(127.0.0.3)"}
    processes.end_all()
    said = processes.finish(processes.start(*ALONE, *command, processes.home / "later"), 1)
    assert "ray_current_cluster" in said
    assert f"names a cluster at {address}, but nothing answers there" in said


@as_root
@pytest.mark.parametrize("content", [b"", b"127.0.", b"\xff\x00"])
def test_auto_names_a_cluster_file_without_an_address(processes, content):
    (file := processes.home / "ray" / "ray_current_cluster").parent.mkdir()
    file.write_bytes(content)
    command = [*ALONE, sys.executable, "-c", "from tuning.cluster.pool import Pool; Pool('auto').start()"]
    refused = processes.start(*command, RAY_TMPDIR=processes.home)
    assert refused.wait(120) == 1
    assert f"RunError: --address auto: {file} has no address." in refused.log.read_text()


def add_nodes_with_own_disks(node, tmp_path):
    """Each finds empty folders where the user's files, the results, Ray's files and the caches are."""
    folders = {"FOLDER": tmp_path, "EXAMPLES": ROOT / "examples", "KERNELS": cache_root()}
    for number in (3, 4):
        before = ["unshare", "--mount", "sh", "-c", OWN_DISK, "sh"]
        node(number, before=before, MMAL_CACHE_DIR=tmp_path / "cache", **folders)


@as_root
def test_the_example_paper_on_two_nodes_that_share_no_disk(processes, cluster, tmp_path):
    address, node = cluster
    paper = shutil.copytree(ROOT / "examples" / "wear-paper", tmp_path / "paper")
    add_nodes_with_own_disks(node, tmp_path)
    said = processes.finish(
        processes.start(*MMAL, "run", paper / "campaign.yaml", "--out", processes.out, "--address", address)
    )
    assert "does not compile" not in said
    assert "failed" not in said
    assert f"mmal solve INSTANCE --line {paper / 'line.yaml'} --algorithm" in said
    assert not (tmp_path / "cache").exists()
    assert {name.split()[-1] for _, _, name in processes.jobs()} == {"(127.0.0.3)", "(127.0.0.4)"}
    runs = rows_of(processes.out / "runs.csv")
    assert {(run["algorithm"], run["setting"]) for run in runs} == {
        (name, setting) for name in ("threshold", "sa", "ga") for setting in ("default", "tuned")
    }
    shutil.rmtree(paper)
    checked = mmal_json("verify", processes.out, "--all")
    assert (checked["rerun"], checked["differences"]) == (len(processes.jobs()), [])


@as_root
def test_a_program_travels_to_nodes_that_share_no_disk(processes, cluster, tmp_path):
    address, node = cluster
    home = shutil.copytree(ROOT / "examples" / "tabu-c", tmp_path / "tabu-c")
    subprocess.run(["cc", "-O2", "-o", "tabu", "tabu.c"], cwd=home, check=True)
    add_nodes_with_own_disks(node, tmp_path)
    campaign = yaml.safe_load((home / "campaign.yaml").read_text())
    path = write_campaign(home, campaign, algorithms={"tabu": campaign["algorithms"]["tabu"]})
    said = processes.finish(processes.start(*MMAL, "run", path, "--out", processes.out, "--address", address))
    assert "failed" not in said
    assert "The winner: ./tabu INSTANCE.json --seed SEED --evaluations 5000 --" in said
    assert {name.split()[-1] for _, _, name in processes.jobs()} == {"(127.0.0.3)", "(127.0.0.4)"}


@as_root
def test_cadical_on_two_nodes_is_killed_and_goes_on_and_irace_takes_the_same_files(processes, cluster, tmp_path):
    address, node = cluster
    home = shutil.copytree(ROOT / "examples" / "cadical", tmp_path / "cadical")
    subprocess.run([sys.executable, home / "make_formulas.py"], check=True)
    add_nodes_with_own_disks(node, tmp_path)
    command = [*MMAL, "run", home / "scenario.txt", "--out", processes.out, "--address", address]
    driver = processes.start(*command)
    wait_for(lambda: len(processes.jobs()) >= 150 or driver.poll() is not None, "half of the runs")
    driver.kill()
    driver.wait()
    kept = set(processes.jobs())
    assert 150 <= len(kept) < 300, driver.log.read_text()

    said = processes.finish(processes.start(*command))
    assert "The best setting is: --restart=" in said
    assert "failed" not in said
    assert kept < set(processes.jobs())  # with their times: none was run again
    assert {name.split()[-1] for _, _, name in processes.jobs()} == {"(127.0.0.3)", "(127.0.0.4)"}
    assert_mirrored_once(processes.out)
    mmal("run", home / "scenario.txt", "--out", tmp_path / "undisturbed")
    assert outputs(processes.out) == outputs(tmp_path / "undisturbed")

    irace = subprocess.run(["Rscript", "-e", "irace::irace.cmdline()"], cwd=home, capture_output=True, text=True)
    assert irace.returncode == 0, irace.stdout + irace.stderr
    assert "Best configurations as commandlines" in irace.stdout
