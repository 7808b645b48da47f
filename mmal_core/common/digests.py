"""Short names for content."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

_INSTALL = Path(__file__).parents[2]


def digest(*content: Any) -> str:
    """Ledgers hold keys and seeds that were made with this, so it never changes."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]


@cache
def source_digest(package: str) -> str:
    """Of every module of one of mmal's packages."""
    root = _INSTALL / package
    modules = (path for path in root.rglob("*.py") if path.stem.isidentifier())  # not an editor's lock files
    return digest({path.relative_to(root).as_posix(): path.read_text("utf-8") for path in modules})
