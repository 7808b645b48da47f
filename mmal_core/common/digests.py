"""Short hashes of data, source code and files."""

import hashlib
import json
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_INSTALL_ROOT = Path(__file__).parents[2]


def digest(*content: Any) -> str:
    """Hash JSON data. Ledgers store keys and seeds that come from this function, so it must never change."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


@cache
def source_digest(package: str) -> str:
    """Hash every module of one of mmal's packages."""
    root = _INSTALL_ROOT / package
    modules = (path for path in root.rglob("*.py") if path.stem.isidentifier())  # not an editor's lock files
    return digest({path.relative_to(root).as_posix(): path.read_text("utf-8") for path in modules})


@lru_cache(maxsize=10_000)
def _cached_hash(path: Path, *state: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def file_hash(path: Path) -> str | None:
    """Hash a file's content, or return None if it cannot be read. An unchanged file is read only once."""
    try:
        state = path.stat()
        return _cached_hash(path, state.st_ino, state.st_size, state.st_ctime_ns) if path.is_file() else None
    except (OSError, ValueError):
        return None
