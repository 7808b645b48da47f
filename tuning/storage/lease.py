"""The lease that lets only one command at a time change a folder, on whichever host.

It is a folder with one file, which is named by the holder's token and touched now and then. Renaming a folder onto
another succeeds only if that is empty, and to remove a file by its token cannot end a later lease. So neither needs a
lock. filelock's lease would do, but it takes over only by exchanging two names, which NFS and Lustre refuse.
"""

import errno
import json
import logging
import os
import secrets
import shlex
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event, Thread

import psutil

from mmal_core.common.errors import InputError

LEASE_SECONDS = 20
"""A lease ends when it has not been renewed for so long. On the holder's own host it ends with its process."""
_NAME = ".lease"
_RENEW_SECONDS, _POLL_SECONDS, _NOTICE_SECONDS = 0.5, 0.1, 3


def _host_identity() -> list[str]:
    """Return the host's name, boot id and PID namespace. A process id is valid only where all three are the same."""
    with suppress(OSError):
        boot, namespace = Path("/proc/sys/kernel/random/boot_id").read_text(), Path("/proc/self/ns/pid").readlink()
        return [socket.gethostname(), boot, str(namespace)]
    return [socket.gethostname()]


@dataclass(frozen=True)
class _Claim:
    token: str
    renewed: float
    host: list[str]
    pid: int

    @property
    def has_died(self) -> bool:
        try:
            return self.host == _host_identity() and psutil.Process(self.pid).status() == psutil.STATUS_ZOMBIE
        except psutil.Error as error:
            return isinstance(error, psutil.NoSuchProcess)


def _claims(folder: Path) -> list[_Claim]:
    """Return the holder's claim, if any. A stray file counts as one that is never renewed."""
    claims = []
    try:
        for path in sorted((folder / _NAME).iterdir()):
            with path.open("rb") as file:  # NFS refreshes a file's time when it is opened
                renewed, host, pid = os.fstat(file.fileno()).st_mtime, ["an unknown host"], 0
                with suppress(ValueError, TypeError):
                    host, pid = json.load(file)
            claims.append(_Claim(path.name, renewed, host, pid))
    except OSError as error:
        if error.errno not in (errno.ENOENT, errno.ENOTDIR, errno.ESTALE):  # or else it has just changed hands
            raise
    return claims


def holder(folder: Path) -> str | None:
    """Return the token of a lease that was renewed lately. Only this estimate depends on the hosts' clocks."""
    fresh = (claim for claim in _claims(folder) if time.time() - claim.renewed < LEASE_SECONDS)
    return next((claim.token for claim in fresh if not claim.has_died), None)


def is_held(folder: Path, token: str) -> bool:
    """Return whether no other command has ended the lease with this token."""
    return (folder / _NAME / token).exists()


def _try_to_take(folder: Path, token: str) -> bool:
    (draft := folder / f"{_NAME}-{token}").mkdir()
    try:
        with suppress(OSError):  # whoever may write the folder must be able to end the lease
            draft.chmod(folder.stat().st_mode)
        (draft / token).write_text(json.dumps([_host_identity(), os.getpid()]))
        draft.rename(folder / _NAME)
    except OSError as error:
        shutil.rmtree(draft, ignore_errors=True)
        if is_held(folder, token):  # NFS may repeat a request that has succeeded
            return True
        if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
            raise
        return False
    return True


def _wait_for_expiry(folder: Path, claims: list[_Claim]) -> None:
    """Wait until these claims have ended, and raise an InputError if one is renewed. No two clocks are compared."""
    start, notice_due = time.monotonic(), True
    while (waited := time.monotonic() - start) < LEASE_SECONDS and not all(claim.has_died for claim in claims):
        time.sleep(_POLL_SECONDS)
        if (now := _claims(folder)) != claims:
            if [claim.token for claim in now] != [claim.token for claim in claims]:
                return
            where = f"process {now[0].pid} on {now[0].host[0]}"
            raise InputError(
                f"{folder}: another mmal command is using this folder ({where}). Wait for it, or choose another."
            )
        if notice_due and waited > _NOTICE_SECONDS:
            notice_due, message = False, "%s: the command on %s that was using it is silent. Taking over in %d seconds."
            logging.getLogger("mmal").info(message, folder, claims[0].host[0], round(LEASE_SECONDS - waited))
    for claim in claims:
        (folder / _NAME / claim.token).unlink(missing_ok=True)


def check_writable(folder: Path) -> None:
    if not os.access(folder, os.W_OK):
        command = f"mmal report {shlex.quote(str(folder))} --out OTHER"
        raise InputError(f"{folder}: is read-only. Use: {command}; for anything else, copy the folder.")


@contextmanager
def leased(folder: Path) -> Iterator[str]:
    """Hold the folder's lease, and yield its token. One that has expired is not taken back."""
    check_writable(folder)
    token, released = secrets.token_hex(16), Event()
    while not _try_to_take(folder, token):
        _wait_for_expiry(folder, _claims(folder))
    claim = folder.absolute() / _NAME / token

    def renew() -> None:
        while not released.wait(_RENEW_SECONDS):
            with suppress(OSError):
                os.utime(claim, (time.time(), time.time()))  # not the file server's time

    (renewal := Thread(target=renew, daemon=True)).start()
    try:
        yield token
    finally:
        released.set()
        renewal.join()
        with suppress(OSError):
            claim.unlink()
            claim.parent.rmdir()
