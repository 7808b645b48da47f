"""The start and the end of Ray, such that a private one stays on loopback and leaves nothing behind."""

import logging
import os
import secrets
import signal
import socket
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, closing, contextmanager
from functools import partial
from typing import Any

import psutil

from mmal_core.common.cores import usable_cores
from mmal_core.common.errors import RunError
from tuning.cluster import slurm
from tuning.cluster.allocation import Allocation
from tuning.cluster.private_node import (
    RAY_VARIABLES,
    descendants,
    kill_new_descendants,
    object_store_bytes,
    private_node,
)

_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_TOKEN = secrets.token_hex(32)  # of every private Ray of this process, whose client keeps the first that it reads
_NO_MODULES = "/dev"  # Ray puts the working folder on every node's import path. No user can put a `tuning.py` here
_HEAD_PARAMETERS = {"dashboard_agent_listen_port": 0, "no_monitor": True, "include_log_monitor": False}
"""`ray.init` has no options for its one fixed port, or for these two processes, which mmal's own Ray does not need."""
_CONNECT_SECONDS, _START_TRIES = 5, 3
_FAIL_FAST = {"RAY_gcs_server_port_wait_time_s": "1", "RAY_py_gcs_connect_timeout_s": "10"}  # if no Ray has the port
_ADDRESS_HINT = (
    "Start one with `ray start --head`, give its HOST:PORT, or leave --address out to use this machine alone."
)


def _update_environment(values: Mapping[str, str | None]) -> None:
    for name, value in values.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


@contextmanager
def _set_environment(values: Mapping[str, str | None]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    _update_environment(values)
    try:
        yield
    finally:
        _update_environment(before)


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


def _start_head(ray: Any, options: Mapping[str, Any]) -> None:
    """Start a private Ray, in several tries. Its node has a fixed 30 seconds, which a busy machine can miss."""
    existing: set[psutil.Process] = descendants()
    for _ in range(_START_TRIES):
        try:
            ray.init(address="local", include_dashboard=False, num_gpus=0, **options, **_QUIET)
            return
        except Exception as error:  # its time-out has no class of its own
            if "timed out during startup" not in str(error):
                raise
            logging.getLogger("mmal").warning("Ray did not start in time.")
            kill_new_descendants(existing)
    raise RunError(f"Ray did not start in {_START_TRIES} tries. The machine may be too busy; run the command again.")


@contextmanager
def _initialising() -> Iterator[None]:
    with chdir(_NO_MODULES), warnings.catch_warnings(action="ignore"), _preserve_sigterm_handler():
        yield


def _import_ray(own: bool, on_loopback: bool) -> Any:
    for name, value in (RAY_VARIABLES if own else RAY_VARIABLES | _FAIL_FAST).items():
        os.environ.setdefault(name, value)
    if own:
        os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "0" if on_loopback else "1"  # read at import
        os.environ["RAY_AUTH_MODE"] = "token"
    import ray

    if own:
        parameters: Any = ray._private.parameter
        parameters.RayParams = partial(parameters.RayParams, **_HEAD_PARAMETERS)
    ray._private.worker.listen_error_messages = lambda *_: None  # it would print the log of each node that dies
    return ray


@contextmanager
def _ended_afterwards(ray: Any, existing: set[psutil.Process]) -> Iterator[None]:
    try:
        yield
    finally:
        try:
            with _preserve_sigterm_handler():
                _shut_down(ray)
        finally:
            kill_new_descendants(existing)


@contextmanager
def _own_cluster(workers: int | None, allocation: Allocation | None) -> Iterator[Any]:
    """Start a head, with the cores of this machine or of its share of an allocation, whose other nodes then join."""
    cores, memory, address = workers or usable_cores(), None, None
    if allocation:
        cores, memory, address = allocation.own_cores, allocation.own_memory, allocation.own_address
    ray = _import_ray(own=True, on_loopback=address is None)
    options: dict[str, Any] = {"num_cpus": cores, "object_store_memory": object_store_bytes(memory), "_memory": memory}
    options |= {"_node_ip_address": address} if address else {}
    with ExitStack() as stack:
        folder, variables = stack.enter_context(private_node(_TOKEN, memory))
        stack.enter_context(_ended_afterwards(ray, descendants()))
        if allocation:
            stack.enter_context(closing(allocation)).launch()
        with _initialising(), _set_environment(variables), _block_sigterm():
            _start_head(ray, options | {"_temp_dir": str(folder / "r")})  # Ray opens that folder to all
        if allocation:
            allocation.join(ray.get_runtime_context().gcs_address, _TOKEN, lambda: len(ray.nodes()))
        yield ray


@contextmanager
def ray_session(address: str | None, workers: int | None) -> Iterator[Any]:
    """Yield the `ray` module, connected to the cluster at `address`, or to its own on this machine or on Slurm's."""
    if address is None or address == slurm.ADDRESS:
        with _own_cluster(workers, Allocation() if address else None) as ray:
            yield ray
    else:
        with _ended_afterwards(ray := _import_ray(own=False, on_loopback=False), descendants()):
            with _initialising():
                _connect(ray, address)
            yield ray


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
