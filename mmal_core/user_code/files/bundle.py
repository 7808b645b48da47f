"""A plug-in's files as content, so that they can be hashed, stored and sent to workers."""

import hashlib
import io
import logging
import os
import sys
import tokenize
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.files import atomic_write, nested_base, relative_path
from mmal_core.common.limits import SHIPPED_BYTES, SHIPPED_FILES
from mmal_core.user_code.compiler.fingerprint import in_library
from mmal_core.user_code.files.dependencies import is_module
from mmal_core.user_code.files.loading import load
from mmal_core.user_code.files.plugin import Plugin, read_source

_recordings: list[dict[Path, bool]] = []  # of the files that are opened, with whether each was only read


@cache
def _install_audit_hook() -> None:
    """Install the hook only once, since it cannot be removed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _recordings and event == "open" and isinstance(arguments[0], str | os.PathLike):
            path = Path(os.path.abspath(arguments[0]))  # noqa: PTH100 (it follows no link)
            _recordings[-1][path] = _recordings[-1].get(path, True) and arguments[2] & os.O_ACCMODE == os.O_RDONLY

    sys.addaudithook(hook)


def _needed_files(plugin: Plugin) -> set[Path]:
    """Return the files that the source names, and those that it reads while it loads, except any that it writes."""
    _install_audit_hook()
    _recordings.append({})
    try:
        load(plugin)
    finally:
        only_read = _recordings.pop()
    beside = {path for path in only_read if plugin.folder in path.parents and path.is_file()}
    read = {path for path in beside if only_read[path] and not in_library(str(path)) and path.suffix != ".pyc"}
    read = {path for path in read if not path.is_relative_to(plugin.numba_cache.parents[1])}
    return {plugin.path, *plugin.dependencies, *read} - {path for path in beside if not only_read[path]}


def _stored_content(path: Path) -> bytes:
    """Return source in UTF-8 with plain line ends, so that saving it in another way redoes no job."""
    with suppress(InputError):
        if path.suffix == ".py":
            return read_source(path).encode()
    return path.read_bytes()


def _file_content(name: str, content: bytes) -> bytes:
    """Return source in the encoding that it declares."""
    with suppress(SyntaxError, UnicodeError):
        if name.endswith(".py"):
            return content.decode().encode(tokenize.detect_encoding(io.BytesIO(content).readline)[0])
    return content


def write_files(files: Mapping[str, bytes], folder: Path) -> Path:
    """Write the files, and return the place in the folder from which their paths lead."""
    base = nested_base(folder, files)
    for name, content in files.items():
        with atomic_write(base / name) as path:
            path.write_bytes(_file_content(name, content))
    return base


@dataclass(frozen=True)
class Bundle:
    name: str  # `file.py:function`
    files: Mapping[str, bytes]  # by their paths from that file's folder

    @classmethod
    def of(cls, plugin: Plugin, declared: Collection[Path] = ()) -> Self:
        """Bundle a plug-in with the files that it needs, and with those that the campaign has `declared`."""
        paths = _needed_files(plugin)
        if len(paths) > SHIPPED_FILES or sum(path.stat().st_size for path in paths) > SHIPPED_BYTES:
            largest = max(paths, key=lambda path: path.stat().st_size)
            paths = set(filter(is_module, paths))
            logging.getLogger("mmal").warning(
                "%s: its data files, such as %s, are beyond %s files or %d MB. They are neither shipped nor stored. "
                "Open them by a path that holds on every worker.",
                *(plugin.name, largest.name, f"{SHIPPED_FILES:,}", SHIPPED_BYTES // 10**6),
            )
        files = {relative_path(path, plugin.folder): _stored_content(path) for path in sorted({*paths, *declared})}
        return cls(plugin.name, files)

    @cached_property
    def key(self) -> str:
        return digest(self.name, {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()})

    def unpack(self, home: Path) -> Plugin:
        filename, _, function = self.name.rpartition(":")
        folder = write_files(self.files, home / "files")
        others = frozenset(Path(os.path.normpath(folder / name)) for name in self.files if name != filename)
        return Plugin(folder / filename, function, others, home / "numba", is_copy=True)
