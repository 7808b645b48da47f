"""Compiled kernels on disk.

Numba's own cache is not enough. It watches only a function's own file, so it runs stale code after a helper's
edit. It trusts its files, and it numbers them in an index that processes share without a lock. And all the workers
that miss a kernel at the same time compile it.
"""

import hashlib
import logging
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock

from mmal_core.common.cache_root import cache_root
from mmal_core.common.digests import digest, source_digest
from mmal_core.common.files import atomic_write

_SOURCE = source_digest("mmal_core")  # read now: an edit while this process runs is not in its kernels
_TOOLS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM_BYTES = 32
_MAX_WAIT_SECONDS = 60  # the process that compiles may have been suspended


@cache
def _announce_compiling_once() -> None:
    logging.getLogger("mmal").info("Compiling kernels for their first use; later runs reuse them.")


class KernelCache(NullCache):  # type: ignore[misc]
    """A cache with a file for each signature of a function. The file starts with the checksum of its content."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        self._locks = ExitStack()

    def attach(self, owner: Any) -> None:
        """Install this cache in a dispatcher or a callback, whose `compile` then releases the lock even if it fails."""
        compile_unlocked = owner.compile

        def compile_and_unlock(*signature: Any) -> Any:
            with global_compiler_lock, self._locks:
                return compile_unlocked(*signature)

        owner._cache, owner.compile = self, compile_and_unlock

    def _path(self, signature: Any, codegen: Any) -> Path:
        """Return a path in a folder for this kind of processor, since the nodes of a cluster share home folders."""
        system, processor, features = codegen.magic_tuple()
        folder = cache_root() / f"{processor}-{digest(system, features)[:8]}" / digest(_SOURCE, _TOOLS)[:16]
        return folder / f"{self._name}-{digest(str(signature))[:16]}"

    def _lock_or_wait(self, path: Path) -> None:
        """Take the lock for compiling this file, or wait for the process that has it."""
        from filelock import FileLock, Timeout  # a start with a full cache need not import it

        lock = FileLock(f"{path}.lock")
        try:
            self._locks.enter_context(lock.acquire(timeout=0))
        except Timeout:
            with lock.acquire(timeout=_MAX_WAIT_SECONDS):
                pass

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached code, or None to make Numba compile.

        Numba's own cache first refreshes the context, which imports SciPy. Code without its runtime needs none of that.
        """
        with suppress(OSError):
            if not (path := self._path(signature, context.codegen())).exists():
                _announce_compiling_once()
                self._lock_or_wait(path)
            content = path.read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(code).digest():
                return CompileResult._rebuild(context, *pickle.loads(code))
        _announce_compiling_once()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses that are valid only in this process
            return
        code = serialize.dumps(compiled._reduce())
        with (
            suppress(OSError),
            atomic_write(self._path(signature, compiled.codegen)) as path,
        ):  # a full disk is no error
            path.write_bytes(hashlib.sha256(code).digest() + code)
