"""The nodes of a Slurm allocation, which join a head that runs beside the driver."""

import json
import logging
import os
import subprocess
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from threading import Thread

from mmal_core.common.cores import usable_cores
from mmal_core.common.environment import run_environment
from mmal_core.common.processes import python_command
from tuning.cluster.private_node import address_towards
from tuning.cluster.slurm import allocated_cores, allocated_memory, node_address

_STEP = ("--nodes=1", "--ntasks=1", "--ntasks-per-node=1", "--whole", "--overlap", "--cpu-bind=none", "--mpi=none")
_JOIN_SECONDS, _END_SECONDS = 60, 5


class Allocation:
    """Each node has a job step of its own, so that the loss of one ends no other."""

    def __init__(self) -> None:
        self._others, own = allocated_cores(), os.environ.get("SLURMD_NODENAME", "")
        # Under salloc this process is on no node, and under srun it may have only a part of its node.
        self.own_cores = self._others.pop(own) if 0 < self._others.get(own, 0) <= usable_cores() else 0
        self.own_memory = allocated_memory(self.own_cores) if self.own_cores else None
        remote = [name for name in self._others if name != own] or list(self._others)
        self.own_address = address_towards(node_address(remote[0])) if remote else None
        """This is None if the head has the whole allocation, and stays on loopback."""
        self._steps: list[subprocess.Popen[str]] = []
        self._closing = False

    def launch(self) -> None:
        for name, cores in self._others.items():
            program = python_command("tuning.cluster.slurm_node", str(cores))
            step = subprocess.Popen(
                ["srun", f"--nodelist={name}", *_STEP, "--export=ALL", "--job-name=mmal-ray", *program],
                env=run_environment(),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                process_group=0,  # Ctrl-C is for the driver, which then ends the steps
            )
            self._steps.append(step)
            Thread(target=self._report_end, args=[name, step], daemon=True).start()

    def _report_end(self, name: str, step: "subprocess.Popen[str]") -> None:
        last = deque((line.strip() for line in step.stdout or () if line.strip() and "\tINFO " not in line), maxlen=3)
        if not self._closing:
            logging.getLogger("mmal").warning("%s", "\n  ".join([f"Ray has ended on {name}. The others go on.", *last]))

    def join(self, address: str, token: str, count_nodes: Callable[[], int]) -> None:
        """Let the nodes join the head, and wait until they have, or have ended. A slow one may join later."""
        for step in self._steps:
            with suppress(OSError):
                print(json.dumps({"address": address, "token": token}), file=step.stdin, flush=True)
        deadline = time.monotonic() + _JOIN_SECONDS
        while count_nodes() <= self.running_steps() and time.monotonic() < deadline:
            time.sleep(0.2)

    def running_steps(self) -> int:
        return sum(step.poll() is None for step in self._steps)

    def close(self) -> None:
        self._closing, deadline = True, time.monotonic() + _END_SECONDS
        for step in self._steps:
            with suppress(OSError):
                assert step.stdin is not None
                step.stdin.close()
        for step in self._steps:
            with suppress(subprocess.TimeoutExpired):
                step.wait(max(0, deadline - time.monotonic()))
