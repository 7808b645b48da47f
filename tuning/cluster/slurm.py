"""What Slurm says about jobs, and about the allocation in which this process runs."""

import os
import re
import subprocess

from mmal_core.common.errors import InputError, RunError

ADDRESS = "slurm"
"""With this address, mmal starts its own Ray on the allocation."""


def slurm(*command: str, text: str = "", timeout: float | None = 120) -> str:
    """Run one of Slurm's commands with this input, and return its output."""
    try:
        done = subprocess.run(command, input=text, capture_output=True, text=True, errors="replace", timeout=timeout)
    except FileNotFoundError:
        raise InputError(f"{command[0]}: is not on the PATH. Run this on a host of a Slurm cluster.") from None
    except subprocess.TimeoutExpired:
        raise RunError(f"{command[0]}: Slurm does not answer.") from None
    if done.returncode:
        raise RunError(done.stderr.strip() or f"{command[0]} has failed.")
    return done.stdout.strip()


def parse_duration(text: str) -> int | None:
    """Return the seconds of a time in one of Slurm's forms, such as 90, 4:00:00 or 2-12, or None for other text."""
    if not (match := re.fullmatch(r"(?:(\d+)-)?(\d+(?::\d+){0,2})", text, re.ASCII)):
        return None
    numbers = list(map(int, match[2].split(":")))
    units = (3600, 60, 1) if match[1] or len(numbers) == 3 else (60, 1)
    return 86_400 * int(match[1] or 0) + sum(number * unit for number, unit in zip(numbers, units, strict=False))


def allocated_nodes() -> int:
    return int(os.environ.get("SLURM_JOB_NUM_NODES") or 0)


def allocated_cores() -> dict[str, int]:
    """Return the cores that this job has on each of its nodes."""
    nodes, cores = os.environ.get("SLURM_JOB_NODELIST"), os.environ.get("SLURM_JOB_CPUS_PER_NODE")
    if not (nodes and cores):
        raise InputError(
            "--address slurm: this is no Slurm job. Use `mmal submit`, or run this under sbatch or salloc."
        )
    groups = re.findall(r"(\d+)(?:\(x(\d+)\))?", cores)  # such as 72(x2),36
    counts = [int(count) for count, times in groups for _ in range(int(times or 1))]
    return dict(zip(slurm("scontrol", "show", "hostnames", nodes).split(), counts, strict=True))


def allocated_memory(cores: int) -> int | None:
    """Return the bytes that this job has on a node with so many of its cores, or None if it has all."""
    per_node, per_core = (int(os.environ.get(f"SLURM_MEM_PER_{unit}") or 0) for unit in ("NODE", "CPU"))
    return 2**20 * (per_node or per_core * cores) or None


def node_address(name: str) -> str:
    """Return the host name or address at which Slurm reaches a node."""
    found = re.search(r"\bNodeAddr=(\S+)", slurm("scontrol", "show", "node", name))
    return found[1] if found else name
