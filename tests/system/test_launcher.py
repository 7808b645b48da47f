"""cluster.yaml for real: `ray up`, a campaign, a Ray job and `ray down`, on hosts that run sshd.

Each host has its own network, processes, /tmp and home, inside the namespace of the tests.
"""

import os
import secrets
import shlex
import shutil
import site
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from mmal_core.common.cache_root import cache_root
from tests.support import ROOT, outputs, query, wait_for
from tests.system.processes import isolated, write_gated

pytestmark = [pytest.mark.slow, isolated, pytest.mark.skipif(os.geteuid() != 0, reason="makes namespaces")]
RAY = Path(sys.executable).with_name("ray")
HOSTS = {"lab-1": "10.77.0.11", "lab-2": "10.77.0.12"}
BOOT = """
set -e
hostname {name}
until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
ip link set lo up; ip address add {address}/24 dev eth0; ip link set eth0 up
mount --bind {root}/passwd /etc/passwd; mount --bind {root}/../hosts /etc/hosts
cd {libraries}
mount -t tmpfs none /tmp; mount -t tmpfs none /run; mkdir /run/sshd
mkdir -p {libraries}; mount --no-canonicalize --bind . {libraries}  # They may have been under /tmp.
/usr/sbin/sshd -D -e -f /dev/null -h {root}/../key -o AuthorizedKeysFile={root}/../key.pub -o StrictModes=no &
wait
"""


def sh(command):
    subprocess.run(command, shell=True, check=True)


def prepare_home(home, host):
    """Make a host's environment. It borrows this one's libraries, for want of a package index, and its kernels."""
    venv = home / "mmal-cluster" / host
    sh(f"{sys.executable} -m venv --without-pip {venv}")
    next(venv.glob("lib/python*/site-packages")).joinpath("borrowed.pth").write_text(site.getsitepackages()[0])
    for tool in ("ray", "pip"):
        script = RAY.with_name(tool).read_text().split("\n", 1)[1]
        (venv / "bin" / tool).write_text(f"#!{venv}/bin/python\n{script}")
        (venv / "bin" / tool).chmod(0o755)
    variables = f"PIP_NO_INDEX=1 PIP_CONFIG_FILE=/dev/null MMAL_CACHE_DIR={shlex.quote(str(cache_root().parent))}"
    (home / ".bashrc").write_text(f"export {variables}\n")


@pytest.fixture
def lab(processes):
    """Yield the laptop's folder, with the hosts' homes in it, and the network namespace that joins them."""
    base = Path(tempfile.mkdtemp(dir="/var/tmp"))
    sh(f"ssh-keygen -q -t ed25519 -N '' -f {base}/key")
    (base / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{ip} {name}\n" for name, ip in HOSTS.items()))
    space = f"mmal-{secrets.token_hex(4)}"
    inside = f"ip -n {space}"
    sh(f"ip netns add {space} && {inside} link add lab type bridge && {inside} address add 10.77.0.1/24 dev lab")
    sh(f"{inside} link set lab up && {inside} link set lo up")
    try:
        for name, address in HOSTS.items():
            prepare_home(base / name, name)
            users = Path("/etc/passwd").read_text().replace(":/root:", f":{base / name}:")
            (base / name / "passwd").write_text(users)
            boot = BOOT.format(name=name, address=address, root=base / name, libraries=sys.prefix)
            options = ["--net", "--pid", "--uts", "--fork", "--mount-proc", "--kill-child"]
            host = processes.start("unshare", *options, "bash", "-c", boot)
            ours = Path("/proc/self/ns/net").readlink()
            wait_for(lambda host=host, ours=ours: Path(f"/proc/{host.pid}/ns/net").readlink() != ours, "a namespace")
            sh(f"{inside} link add {name} type veth peer name eth0 netns {host.pid}")
            sh(f"{inside} link set {name} master lab up")
            wait_for(lambda host=host: "listening" in host.log.read_text(), "sshd", 60)
        yield base, space
    finally:
        processes.end_all()
        sh(f"ip netns delete {space}")
        shutil.rmtree(base, ignore_errors=True)


def test_cluster_yaml_starts_two_hosts_runs_a_campaign_as_a_job_and_stops_them(lab, processes, reference_outputs):
    base, space = lab
    sh(f"{sys.executable} -m build --wheel --no-isolation -o {base}/dist {ROOT} && cp {ROOT}/constraints.txt {base}")
    (base / ".ray").mkdir()
    (base / ".ray" / "auth_token").write_text(secrets.token_hex(32))
    cluster = yaml.safe_load((ROOT / "cluster.yaml").read_text())
    cluster["provider"] |= {"head_ip": HOSTS["lab-1"], "worker_ips": [HOSTS["lab-2"]]}
    cluster["auth"] = {"ssh_user": "root", "ssh_private_key": str(base / "key")}
    (base / "cluster.yaml").write_text(yaml.safe_dump(cluster))
    (base / "work").mkdir()
    write_gated(base / "work")

    def ray(*arguments):
        variables = {"HOME": base, "RAY_TMPDIR": base, "RAY_USAGE_STATS_ENABLED": 0}
        return processes.finish(processes.start("ip", "netns", "exec", space, RAY, *arguments, cwd=base, **variables))

    def hosts_with_ray():
        """Return the ids of the other network namespaces that hold a raylet."""
        listed = subprocess.run(["ps", "-C", "raylet", "-o", "netns=,stat="], capture_output=True, text=True).stdout
        own = str(Path("/proc/self/ns/net").stat().st_ino)
        return {words[0] for words in map(str.split, listed.splitlines()) if words[0] not in (own, "-")}

    ray("up", "-y", "cluster.yaml")
    wait_for(lambda: len(hosts_with_ray()) == 2, "the head to start the worker", 240)
    ray("rsync-up", "cluster.yaml", "work/", "~/work/")
    job = "ray job submit --address http://127.0.0.1:8265 -- mmal run ~/work/plan.yaml --address auto --out ~/out"
    assert "mean rank" in ray("exec", "cluster.yaml", job)
    ray("rsync-down", "cluster.yaml", "~/out/", "out/")
    assert outputs(base / "out") == reference_outputs
    nodes = query(base / "out" / "ledger.db", "SELECT DISTINCT node FROM jobs")
    assert {node.split()[0] for (node,) in nodes} == set(HOSTS)
    ray("down", "-y", "cluster.yaml")
    wait_for(lambda: not hosts_with_ray(), "Ray to end on every host", 90)


def test_hosts_that_share_a_home_are_set_up_side_by_side(processes, tmp_path):
    home, cluster = tmp_path / "home", yaml.safe_load((ROOT / "cluster.yaml").read_text())
    for host in HOSTS:
        prepare_home(home, host)
    sh(f"{sys.executable} -m build --wheel --no-isolation -o {home}/mmal-cluster/dist {ROOT}")
    shutil.copy(ROOT / "constraints.txt", home / "mmal-cluster")
    (home / ".ray").mkdir()
    (home / ".ray" / "auth_token").touch()

    def on(host, *commands):
        script = "\n".join([f"hostname {host}", ". ~/.bashrc", *commands])
        return processes.start("unshare", "--uts", "bash", "-ec", script, HOME=home, PIP_COMPILE=0)

    *installation, enter_path = cluster["setup_commands"]
    for setup in [on(host, *installation) for host in HOSTS]:
        processes.finish(setup)
    for host in HOSTS:
        found = processes.finish(on(host, enter_path, ". ~/.bashrc", "command -v mmal", "mmal --version"))
        assert found.startswith(f"{home}/mmal-cluster/{host}/bin/mmal\nmmal ")
    assert (home / ".bashrc").read_text().count("mmal-cluster/env") == 1
