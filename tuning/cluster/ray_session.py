"""The start and the end of Ray, such that a private one stays on loopback and leaves nothing behind."""

import logging
import os
import secrets
import shutil
import signal
import site
import socket
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from mmal_core.common.cache_root import cache_root
from mmal_core.common.cores import usable_cores
from mmal_core.common.errors import RunError
from mmal_core.common.processes import kill_processes

_RAY_VARIABLES = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0", "RAY_AUTH_MODE": "token"}
_RAY_VARIABLES["RAY_task_oom_retries"] = "0"  # Ray would try for ever, so the pool does it
# Ray's own niceness of 15 would put workers below the MLflow mirror.
_WORKER_VARIABLES = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "RAY_worker_niceness": "0"}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_TOKEN = secrets.token_hex(32)  # of every private Ray of this process, whose client keeps the first that it reads
_OBJECT_STORE_BYTES = 500_000_000  # it holds only instances
_MAX_TEMP_PATH = 18  # Ray's socket paths below it must stay within 107 bytes
_CONNECT_SECONDS, _START_TRIES = 5, 3
_FAIL_FAST = {"RAY_gcs_server_port_wait_time_s": "1", "RAY_py_gcs_connect_timeout_s": "10"}  # if no Ray has the port
_ADDRESS_HINT = (
    "Start one with `ray start --head`, give its HOST:PORT, or leave --address out to use this machine alone."
)


@contextmanager
def _set_environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


@contextmanager
def _preserve_sigterm_handler() -> Iterator[None]:
    """Restore the SIGTERM handler, which Ray replaces by one that exits at once or with a native stack trace."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    except SystemExit:
        raise KeyboardInterrupt from None
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextmanager
def _block_sigterm() -> Iterator[None]:
    """Block SIGTERM for processes that start meanwhile. Slurm sends it to all, and Ray ends a driver with its node."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _shut_down(ray: Any) -> None:
    """Disconnect, and leave the node's processes running. Ray would orphan its workers by ending the raylet first."""
    if node := ray._private.worker._global_node:
        node.kill_all_processes = lambda **_: None
    ray.shutdown()


def _descendants() -> set[psutil.Process]:
    return set(psutil.Process().children(recursive=True))


def _kill_new_descendants(existing: set[psutil.Process]) -> None:
    suspended: set[psutil.Process] = set()
    while running := _descendants() - existing - suspended:  # each may start another after the list is made
        for process in running:
            with suppress(psutil.Error):
                process.suspend()
        suspended |= running
    kill_processes(list(suspended))


def _start_private(ray: Any, cores: int, folder: Path, existing: set[psutil.Process]) -> None:
    """Start a private Ray, in several tries. Its node has a fixed 30 seconds, which a busy machine can miss."""
    options = {"num_cpus": cores, "num_gpus": 0, "object_store_memory": _OBJECT_STORE_BYTES, "_temp_dir": str(folder)}
    for _ in range(_START_TRIES):
        try:
            ray.init(address="local", include_dashboard=False, **options, **_QUIET)
            return
        except Exception as error:  # its time-out has no class of its own
            if "timed out during startup" not in str(error):
                raise
            logging.getLogger("mmal").warning("Ray did not start in time.")
            _kill_new_descendants(existing)
    raise RunError(f"Ray did not start in {_START_TRIES} tries. The machine may be too busy; run the command again.")


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yield the `ray` module, connected to the cluster at `address`, or else to a private one on this machine."""
    for name, value in (_RAY_VARIABLES if address is None else _RAY_VARIABLES | _FAIL_FAST).items():
        os.environ.setdefault(name, value)
    if address is None:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0"  # read at import: binds every port to loopback
        os.environ["RAY_AUTH_MODE"] = "token"
    import ray

    ray._private.worker.listen_error_messages = lambda *_: None  # it would print the log of each node that dies
    existing = _descendants()
    short = len(tempfile.gettempdir()) <= _MAX_TEMP_PATH
    private = Path(tempfile.mkdtemp(prefix="mmal", dir=None if short else "/tmp"))
    try:
        with ExitStack() as stack:
            # Ray puts the working folder on its workers' path, where a user's `tuning.py` would hide ours.
            stack.enter_context(chdir(private))
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            stack.enter_context(_preserve_sigterm_handler())
            if address is None:
                # Without this file Ray asks the clouds' metadata addresses where it is.
                (private / "ray_bootstrap_config.yaml").write_text("cluster_name: local\n")
                (private / ".ray").mkdir(mode=0o700)
                (private / ".ray" / "auth_token").touch(mode=0o600)
                (private / ".ray" / "auth_token").write_text(_TOKEN)
                preserved = {"MMAL_CACHE_DIR": str(cache_root().parent), "PYTHONUSERBASE": site.getuserbase()}
                stack.enter_context(_set_environment(HOME=str(private), **preserved, **_WORKER_VARIABLES))
                stack.enter_context(_block_sigterm())
                _start_private(ray, workers or usable_cores(), private / "r", existing)  # Ray opens it to all
            else:
                _connect(ray, address)
        yield ray
    finally:
        try:
            with _preserve_sigterm_handler():
                _shut_down(ray)
        finally:
            _kill_new_descendants(existing)
            shutil.rmtree(private, ignore_errors=True)


def _check_listening(address: str) -> None:
    """Raise at once if nothing listens at the address. Ray itself would retry for many minutes."""
    host, _, port = address.removeprefix("ray://").rpartition(":")
    if port.isdigit():
        socket.create_connection((host.strip("[]"), int(port)), timeout=_CONNECT_SECONDS).close()


def _resolve_auto(ray: Any) -> str:
    """Find the address as Ray does: in RAY_ADDRESS, from a local node, or in the file that `ray start` leaves."""
    try:
        address = str(ray._private.services.get_ray_address_from_environment("auto", None))
    except ConnectionError:
        raise RunError(f"--address auto: finds no Ray cluster on this machine. {_ADDRESS_HINT}") from None
    except UnicodeError:
        address = ""
    if not (os.environ.get("RAY_ADDRESS") or address.rpartition(":")[2].isdigit()):
        raise RunError(
            f"--address auto: {ray._common.utils.get_ray_address_file(None)} has no address. {_ADDRESS_HINT}"
        )
    return address


def _stale_address_error(ray: Any, address: str, error: Exception) -> RunError:
    file = ray._common.utils.get_ray_address_file(None)
    source = "RAY_ADDRESS" if os.environ.get("RAY_ADDRESS") else f"{file}, or a Ray process that is left over,"
    return RunError(
        f"--address auto: {source} names a cluster at {address}, but nothing answers there ({error}). "
        f"That address is stale if the cluster has ended. {_ADDRESS_HINT}"
    )


def _join_error(address: str, error: Exception) -> RunError:
    return RunError(
        f"cannot join the Ray cluster at {address}: {str(error).strip()[:400]}\n"
        "Run this on one of its nodes, with its token in RAY_AUTH_TOKEN or ~/.ray/auth_token."
    )


def _connect(ray: Any, given: str) -> None:
    address = _resolve_auto(ray) if given == "auto" else given
    try:
        _check_listening(address)
    except (OSError, OverflowError, ValueError) as error:  # the last two: no such port or host can exist
        raise (_stale_address_error(ray, address, error) if given == "auto" else _join_error(address, error)) from None
    try:
        ray.init(address=address, **_QUIET)
    except Exception as error:  # Ray has no common class for failures to connect or to authenticate
        raise _join_error(address, error) from None
