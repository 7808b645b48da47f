"""The release number, and fingerprints of source code for whatever must notice an edit."""

import hashlib
import re
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from ((?:mmal_core|tuning)\.[\w.]+) import", re.MULTILINE)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split("."))
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text("utf-8")


@cache
def _imports(module: str) -> list[str]:
    return _IMPORT.findall(_source(module))


@cache
def fingerprint(*modules: str) -> str:
    """A hash of these modules and of every module of the project that they import, however indirectly."""
    seen: set[str] = set()
    pending = list(modules)
    while pending:
        module = pending.pop()
        if module not in seen and module != __name__:
            seen.add(module)
            pending += _imports(module)
    return hashlib.sha256("\0".join(map(_source, sorted(seen))).encode()).hexdigest()[:16]
