"""The set-up and clean-up of a node of mmal's own Ray: its private folder, token, variables and processes."""

import json
import os
import site
import socket
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from mmal_core.common.cache_root import cache_root
from mmal_core.common.processes import kill_processes
from tuning.storage.scratch import local_temp_folder

RAY_VARIABLES = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_AUTH_MODE": "token"}
RAY_VARIABLES["RAY_task_oom_retries"] = "0"  # Ray would try for ever, so the pool does it
MEMORY_VARIABLE, _FOLDER_VARIABLE = "MMAL_JOB_MEMORY", "MMAL_NODE_FOLDER"
_RUN_ENVIRONMENT = "environment.json"
# Ray's own niceness of 15 would put workers below the MLflow mirror.
_WORKER_VARIABLES = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAY_worker_niceness": "0"}
_OBJECT_STORE_BYTES = 80_000_000, 500_000_000  # the least that Ray takes, and enough for instances and programs
_MAX_TEMP_PATH = 18  # Ray's socket paths below it must stay within 107 bytes


def descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def kill_new_descendants(existing: set[psutil.Process]) -> None:
    suspended: set[psutil.Process] = set()
    while running := descendants() - existing - suspended:  # each may start another after the list is made
        for process in running:
            with suppress(psutil.Error):
                process.suspend()
        suspended |= running
    kill_processes(list(suspended))


def address_towards(host: str) -> str:
    """Return this machine's address on the way to a host. No packet is sent."""
    family, kind, _, _, address = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(address)
        return str(probe.getsockname()[0])


def object_store_bytes(memory: int | None) -> int:
    least, most = _OBJECT_STORE_BYTES
    return max(least, min(most, memory // 10)) if memory else most


@contextmanager
def private_node(token: str, memory: int | None) -> Iterator[tuple[Path, dict[str, str | None]]]:
    """Yield the node's folder, and the variables to set or unset while Ray starts. `memory` is the job's, in bytes."""
    with local_temp_folder(_MAX_TEMP_PATH) as folder:
        # Without this file Ray asks the clouds' metadata addresses where it is.
        (folder / "ray_bootstrap_config.yaml").write_text("cluster_name: local\n")
        (folder / ".ray").mkdir(mode=0o700)
        (folder / ".ray" / "auth_token").touch(mode=0o600)
        (folder / ".ray" / "auth_token").write_text(token)
        homes = {"HOME": str(folder), "MMAL_CACHE_DIR": str(cache_root().parent), "PYTHONUSERBASE": site.getuserbase()}
        unset = dict.fromkeys(["RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH", "RAY_ADDRESS"])
        own = {_FOLDER_VARIABLE: str(folder), MEMORY_VARIABLE: str(memory) if memory else None}
        yield folder, {**homes, **unset, **_WORKER_VARIABLES, **own}


def save_run_environment(folder: Path, environment: Mapping[str, str]) -> None:
    (folder / _RUN_ENVIRONMENT).write_text(json.dumps(dict(environment)))


def enter_node_folder() -> dict[str, str] | None:
    """Move a worker of mmal's own Ray to its node's folder, and return the environment for runs, if that has one."""
    if folder := os.environ.get(_FOLDER_VARIABLE):
        os.chdir(folder)
        with suppress(FileNotFoundError):
            return dict(json.loads(Path(_RUN_ENVIRONMENT).read_text()))
    return None
