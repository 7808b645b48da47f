"""A plug-in's files as content, so that they can be hashed, stored and sent to workers."""

import hashlib
import io
import logging
import os
import sys
import tokenize
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Self

from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.files import nested_base, relative, replacing
from mmal_core.common.limits import SHIPPED_BYTES, SHIPPED_FILES
from mmal_core.user_code.compiler.fingerprint import in_library
from mmal_core.user_code.files.dependencies import is_module
from mmal_core.user_code.files.loading import load
from mmal_core.user_code.files.plugin import Plugin, read_source

_listening: list[dict[Path, bool]] = []


@cache
def _listen() -> None:
    """An audit hook cannot be removed, so there is one."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if _listening and event == "open" and isinstance(arguments[0], str | os.PathLike):
            path = Path(os.path.abspath(arguments[0]))  # noqa: PTH100 (it follows no link)
            _listening[-1][path] = _listening[-1].get(path, True) and arguments[2] & os.O_ACCMODE == os.O_RDONLY

    sys.addaudithook(hear)


@contextmanager
def _opened() -> Iterator[dict[Path, bool]]:
    """Each file that is opened meanwhile, and whether it was only read."""
    _listen()
    _listening.append({})
    try:
        yield _listening[-1]
    finally:
        _listening.pop()


def _files_of(plugin: Plugin) -> set[Path]:
    """What its source names, and what it is seen to read while it loads."""
    with _opened() as opened:
        load(plugin)
    beside = {path for path in opened if plugin.folder in path.parents and path.is_file()}
    read = {path for path in beside if opened[path] and not in_library(str(path)) and path.suffix != ".pyc"}
    read = {path for path in read if not path.is_relative_to(plugin.numba_cache.parents[1])}
    return {plugin.path, *plugin.dependencies, *read} - {path for path in beside if not opened[path]}


def _content(path: Path) -> bytes:
    """Source is kept in UTF-8 with plain line ends, so that saving it in another way redoes no job."""
    with suppress(InputError):
        if path.suffix == ".py":
            return read_source(path).encode()
    return path.read_bytes()


def _as_saved(name: str, content: bytes) -> bytes:
    """Source in the encoding that it declares."""
    with suppress(SyntaxError, UnicodeError):
        if name.endswith(".py"):
            return content.decode().encode(tokenize.detect_encoding(io.BytesIO(content).readline)[0])
    return content


def write_files(files: Mapping[str, bytes], folder: Path) -> Path:
    """Return the place in the folder from which their paths lead."""
    base = nested_base(folder, files)
    for name, content in files.items():
        with replacing(base / name) as path:
            path.write_bytes(_as_saved(name, content))
    return base


@dataclass(frozen=True)
class Bundle:
    name: str
    """`file.py:function`."""
    files: Mapping[str, bytes]
    """By their paths from that file's folder."""

    @classmethod
    def of(cls, plugin: Plugin, declared: Collection[Path] = ()) -> Self:
        """`declared` are further files that the campaign names."""
        paths = _files_of(plugin)
        if len(paths) > SHIPPED_FILES or sum(path.stat().st_size for path in paths) > SHIPPED_BYTES:
            largest = max(paths, key=lambda path: path.stat().st_size)
            paths = set(filter(is_module, paths))
            logging.getLogger("mmal").warning(
                "%s: its data files, such as %s, are beyond %s files or %d MB. They are neither shipped nor stored. "
                "Open them by a path that holds on every worker.",
                *(plugin.name, largest.name, f"{SHIPPED_FILES:,}", SHIPPED_BYTES // 10**6),
            )
        return cls(plugin.name, {relative(path, plugin.folder): _content(path) for path in sorted({*paths, *declared})})

    @cached_property
    def key(self) -> str:
        return digest(self.name, {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()})

    def unpack(self, home: Path) -> Plugin:
        filename, _, function = self.name.rpartition(":")
        folder = write_files(self.files, home / "files")
        others = frozenset(Path(os.path.normpath(folder / name)) for name in self.files if name != filename)
        return Plugin(folder / filename, function, others, home / "numba", is_copy=True)
