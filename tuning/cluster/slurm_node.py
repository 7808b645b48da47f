"""The program that `srun` starts on each node. It runs a Ray node until its standard input ends."""

import ctypes
import json
import os
import signal
import subprocess
import sys
from threading import Event, Thread

from mmal_core.common.processes import python_command
from tuning.cluster import private_node as node
from tuning.cluster.slurm import allocated_memory

_PR_SET_CHILD_SUBREAPER = 36
_FREE_PORTS = ("--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0")


def main(cores: int) -> int:
    """The first line of standard input has the head's address and the token, which a command line would publish."""
    if not (line := sys.stdin.readline()):
        return 0
    head, memory, ending = json.loads(line), allocated_memory(cores), Event()
    signal.signal(signal.SIGTERM, lambda *_: ending.set())
    Thread(target=lambda: (os.read(0, 1), ending.set()), daemon=True).start()  # type: ignore[func-returns-value]
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)  # so that the workers of a dead raylet are found too
    with node.private_node(head["token"], memory) as (folder, variables):
        node.save_run_environment(folder, os.environ)
        environment = os.environ | node.RAY_VARIABLES | variables
        address = node.address_towards(head["address"].rpartition(":")[0].strip("[]"))
        options = [f"--address={head['address']}", f"--node-ip-address={address}", f"--temp-dir={folder / 'r'}"]
        options += [f"--num-cpus={cores}", "--num-gpus=0", f"--object-store-memory={node.object_store_bytes(memory)}"]
        options += [f"--memory={memory}"] if memory else []
        try:
            ray = subprocess.Popen(
                python_command(
                    "ray.scripts.scripts",
                    "start",
                    "--block",
                    "--log-color=false",
                    "--include-log-monitor=false",
                    *options,
                    *_FREE_PORTS,
                ),
                env={name: value for name, value in environment.items() if value is not None},
                stdin=subprocess.DEVNULL,
                cwd=folder,
            )
            while ray.poll() is None and not ending.wait(0.2):
                pass
            return ray.returncode or 0
        finally:
            node.kill_new_descendants(set())


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
