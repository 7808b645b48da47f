"""Private folders on a local disk, for what needs locks or sockets."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

_NETWORK_SYSTEMS = ("nfs", "lustre", "gpfs", "beegfs", "ceph", "cifs", "smb", "panfs", "wekafs", "fuse")
_IN_USE = ".mmal-in-use"


def _is_local(folder: Path) -> bool:
    mounts = {Path(mount.mountpoint): mount.fstype for mount in psutil.disk_partitions(all=True)}
    system = next((mounts[path] for path in (folder, *folder.parents) if path in mounts), "")
    return not system.startswith(_NETWORK_SYSTEMS)


def _remove_abandoned(parent: Path) -> None:
    """Remove this user's folders whose process was killed. A mark has content only once it is locked."""
    for mark in parent.glob(f"mmal????????/{_IN_USE}"):
        with suppress(OSError):
            if mark.parent.lstat().st_uid == os.getuid():
                with mark.open("rb") as file:
                    if file.read():
                        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                        shutil.rmtree(mark.parent)


@contextmanager
def local_temp_folder(max_parent_length: int = 1000) -> Iterator[Path]:
    """Yield a folder that only this user can enter. It is in TMPDIR if that is local and short enough, else in /tmp."""
    parent = Path(tempfile.gettempdir()).resolve()
    if len(os.fsencode(parent)) > max_parent_length or not _is_local(parent):
        parent = Path("/tmp")
    _remove_abandoned(parent)
    with (
        tempfile.TemporaryDirectory(prefix="mmal", dir=parent, ignore_cleanup_errors=True) as folder,
        Path(folder, _IN_USE).open("wb", buffering=0) as mark,
    ):
        fcntl.flock(mark, fcntl.LOCK_EX)
        mark.write(b"locked\n")
        yield Path(folder)
