"""The lease that lets only one command at a time change a folder, on whichever host."""

import logging
import os
import shlex
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import SoftFileLease, Timeout
from filelock._identity import owner_is_stale

from mmal_core.common.errors import InputError

LEASE_SECONDS = 20
"""A lease ends when it has not been renewed for so long. On the holder's own host it ends with its process."""
_FILENAME = ".lease"
_RENEW_SECONDS, _NOTICE_SECONDS = 0.5, 3


def _lease(folder: Path) -> SoftFileLease:
    return SoftFileLease(
        folder.absolute() / _FILENAME,
        lease_duration=LEASE_SECONDS,
        heartbeat_interval=_RENEW_SECONDS,
        thread_local=False,
    )


def _last_renewal(folder: Path) -> float | None:
    with suppress(OSError), (folder / _FILENAME).open("rb") as file:  # NFS refreshes the time when a file is opened
        return os.fstat(file.fileno()).st_mtime
    return None


def holder(folder: Path) -> str | None:
    """Return the token of a lease that was renewed lately. Only this estimate depends on the hosts' clocks."""
    if (renewed := _last_renewal(folder)) is None or time.time() - renewed > LEASE_SECONDS:
        return None
    owner = _lease(folder).owner
    return owner.token if owner and not owner_is_stale(owner.pid, owner.hostname, owner.start) else None


def _acquire(lease: SoftFileLease, folder: Path) -> None:
    """Take the lease. A renewal shows that its holder lives, and without one it expires."""
    notice_time = time.monotonic() + _NOTICE_SECONDS
    while True:
        before = _last_renewal(folder)
        with suppress(Timeout):
            lease.acquire(timeout=1.5 * _RENEW_SECONDS)
            return
        if before and _last_renewal(folder) not in (before, None):
            owner = lease.owner
            where = f" (process {owner.pid} on {owner.hostname.partition('?')[0]})" if owner else ""
            raise InputError(
                f"{folder}: another mmal command is using this folder{where}. Wait for it, or choose another."
            )
        if time.monotonic() > notice_time:
            notice_time = float("inf")
            message = "%s: the command that was using it is silent. Taking over within %d seconds."
            logging.getLogger("mmal").info(message, folder, LEASE_SECONDS)


def check_writable(folder: Path) -> None:
    if not os.access(folder, os.W_OK):
        command = f"mmal report {shlex.quote(str(folder))} --out OTHER"
        raise InputError(f"{folder}: is read-only. Use: {command}; for anything else, copy the folder.")


@contextmanager
def leased(folder: Path) -> Iterator[str]:
    """Hold the folder's lease, and yield its token."""
    check_writable(folder)
    _acquire(lease := _lease(folder), folder)
    try:
        yield lease.token or ""
    finally:
        lease.release()
