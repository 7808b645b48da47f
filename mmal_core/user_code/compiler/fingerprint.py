"""Tells whether the values that a user's code can reach are still what they were."""

import hashlib
import io
import pickle
import sys
import sysconfig
import types
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

_LIBRARIES = (
    *(f"{sysconfig.get_path(name)}/" for name in ("stdlib", "platstdlib", "purelib", "platlib")),
    f"{Path(__file__).parents[2]}/",
    "<frozen",
)
_MEMOISED = type(lru_cache(len))


def in_library(filename: str) -> bool:
    return filename.startswith(_LIBRARIES) or "/site-packages/" in filename


def _is_user_code(owner: Any) -> bool:
    if isinstance(owner, types.FunctionType):
        return not in_library(owner.__code__.co_filename)
    return not in_library(getattr(sys.modules.get(owner.__module__), "__file__", None) or "<frozen")


def cell_values(function: Callable[..., Any]) -> list[Any]:
    """Return the values in the function's closure. Raise a ValueError if one is not yet assigned."""
    return [cell.cell_contents for cell in function.__closure__ or ()]


class _StatePickler(pickle.Pickler):
    """Data counts by its content, and code by its identity and by the data that is attached to it."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self._seen: set[int] = set()

    def persistent_id(self, item: Any) -> Any:
        if isinstance(item, _MEMOISED):
            return id(item), item.cache_info().currsize
        if isinstance(item, staticmethod | classmethod | property | types.ModuleType) or is_numba_object(item):
            return id(item)
        if not isinstance(item, type | types.FunctionType):
            return None
        if id(item) in self._seen or not _is_user_code(item):
            return id(item)
        self._seen.add(id(item))
        if isinstance(item, type):
            return id(item), [value for name, value in vars(item).items() if not name.startswith(("__", "_abc"))]
        return id(item), item.__defaults__, item.__kwdefaults__, vars(item), cell_values(item)


def is_numba_object(item: object) -> bool:
    """Tell whether it is a compiled function or class, or one of Numba's types."""
    return type(item).__module__.startswith("numba.") and "boxing" not in type(item).__module__


def fingerprint(values: Any) -> bytes | None:
    """Return a hash that holds in this process while the values are alive, or None if one cannot be pickled."""
    file = io.BytesIO()
    try:
        _StatePickler(file).dump(values)
    except Exception:
        return None
    return hashlib.sha256(file.getbuffer()).digest()
