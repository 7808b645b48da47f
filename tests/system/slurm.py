"""A real Slurm cluster: a login node and two compute nodes, each with its own network, processes, name and /run.

Each host mounts the shared folder through FUSE by itself, so they share neither locks nor memory maps.
"""

import getpass
import itertools
import json
import math
import secrets
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support import MMAL, wait_for
from tuning.cluster.slurm import parse_duration

NODES = ["alpha", "beta"]
_ADDRESSES = {name: f"10.78.0.{number}" for number, name in enumerate(["login", *NODES], 1)}
_CONFIGURATION = {
    "ClusterName": "test",
    "SlurmctldHost": "login",
    "SlurmUser": getpass.getuser(),
    "AuthInfo": "cred_expire=5",  # a requeued job waits so long
    "ReturnToService": 2,
    "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
    "SelectType": "select/cons_tres",
    "SelectTypeParameters": "CR_CPU_Memory",
    "DefMemPerCPU": 2000,
    "ProctrackType": "proctrack/linuxproc",
    "SlurmdParameters": "config_overrides",
    "SlurmdSpoolDir": "/run/spool",
    "StateSaveLocation": "/run/state",
    "MailProg": "/bin/true",
    "NodeName": f"{','.join(NODES)} CPUs=2 RealMemory=4000",
    "PartitionName": "all Nodes=ALL Default=YES MaxTime=20",
}
_BOOT = """
hostname {name}; mount -t tmpfs none /run; mkdir /run/munge /run/spool /run/state
for file in hosts resolv.conf; do mount --bind {home}/$file /etc/$file; done
bindfs -o attr_timeout=0,entry_timeout=0,negative_timeout=0 {home}/disk {home}/shared
ip link set lo up; echo booting
until ip link show eth0 > /dev/null 2>&1; do sleep 0.1; done
ip address add {address}/24 dev eth0; ip link set eth0 up
munged --force --key-file {home}/munge.key --log-file /run/munge.log --seed-file /run/munge.seed
{daemon} -D &
wait
"""


class Slurm:
    def __init__(self, processes):
        self._processes, home = processes, processes.home
        self.disk, self.shared = home / "disk", home / "shared"  # the same files, outside the cluster and inside
        self._hosts, self._cables = {}, itertools.count()
        self.disk.mkdir()
        self.shared.mkdir()
        (home / "hosts").write_text("127.0.0.1 localhost\n" + "".join(f"{a} {n}\n" for n, a in _ADDRESSES.items()))
        (home / "resolv.conf").write_text("nameserver 127.0.0.1\n")
        (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in _CONFIGURATION.items()))
        (home / "munge.key").touch(mode=0o600)
        (home / "munge.key").write_bytes(secrets.token_bytes(256))
        processes.variables |= {"SLURM_CONF": home / "slurm.conf", "TMPDIR": "/run", "GATES": self.disk}
        for name in _ADDRESSES:
            self.boot(name)
        idle = ["sinfo", "--noheader", "--states=idle", "--format=%D"]
        wait_for(lambda: self.run(*idle, code=None).strip() == str(len(NODES)), "Slurm's nodes", 120)

    def boot(self, name):
        home, daemon = self._processes.home, "slurmctld" if name == "login" else "slurmd"
        script = _BOOT.format(name=name, home=shlex.quote(str(home)), address=_ADDRESSES[name], daemon=daemon)
        spaces = ["--net", "--uts", "--pid", "--fork", "--mount-proc", "--kill-child"]
        host = self._processes.start("unshare", *spaces, "bash", "-ec", script)
        wait_for(lambda: "booting" in host.log.read_text() or host.poll() is not None, name, 60)
        assert host.poll() is None, host.log.read_text()
        self._hosts[name] = psutil.Process(host.pid).children()[0]
        if name == "login":
            self.run("ip", "link", "add", "eth0", "address", "02:00:00:00:00:01", "type", "bridge")
            return
        cable, mac = f"cable{next(self._cables)}", f"02:00:00:00:01:0{NODES.index(name)}"
        peer = ["peer", "name", "eth0", "address", mac, "netns", self._hosts[name].pid]
        link = ["ip", "link", "add", cable, "master", "eth0", "up", "type", "veth", *peer]
        subprocess.run(["nsenter", "--net", f"--target={self._hosts['login'].pid}", *map(str, link)], check=True)

    def crash(self, name, noticed):
        """Kill every process of a node at once, and boot it again. By itself, Slurm takes minutes to notice."""
        self._hosts[name].kill()
        self._hosts[name].wait(60)
        if noticed:
            self.run("scontrol", "update", f"NodeName={name}", "State=DOWN", "Reason=crashed")
        self.boot(name)
        if noticed:
            self.run("scontrol", "update", f"NodeName={name}", "State=RESUME", code=None)

    def set_time_limit(self, job, seconds):
        """Let a running job's limit be the first whole minute that leaves it so many seconds."""
        used = parse_duration(self.run("squeue", "--noheader", f"--jobs={job}", "--format=%M").strip())
        self.run("scontrol", "update", f"JobId={job}", f"TimeLimit={math.ceil((used + seconds) / 60)}")

    def start(self, *command, on="login", **variables):
        spaces = ["--net", "--uts", "--pid", "--mount", f"--target={self._hosts[on].pid}"]
        return self._processes.start("nsenter", *spaces, "env", f"--chdir={self.shared}", *command, **variables)

    def run(self, *command, code=0, **options):
        started = self.start(*command, **options)
        assert code in (started.wait(600), None), started.log.read_text()
        return started.log.read_text()

    def mmal(self, *arguments, **options):
        return self.run(*MMAL, *arguments, **options)

    def status(self, folder):
        return json.loads(self.mmal("status", folder, "--json"))

    def log(self, folder):
        return "".join(path.read_text() for path in (self.disk / folder).glob("slurm-*.out"))

    def leftovers(self, name):
        """Return a node's Ray processes and mmal's private folders there."""
        host, names = self._hosts[name], []
        for process in host.children(recursive=True):
            with suppress(psutil.Error):
                names.append(process.name())
        folders = [path.name for path in Path(f"/proc/{host.pid}/root/run").glob("mmal????????")]
        return [name for name in names if name.startswith(("ray", "gcs", "python"))] + folders
