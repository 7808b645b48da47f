"""Structs whose fields are known only at run time, which carry arguments to users' compiled code."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numba

from mmal_core.compiled.struct import Struct, StructType, lay_out


@cache
def _record_class(kinds: tuple[tuple[str, Any], ...], base: type[StructType]) -> Any:
    fields = ", ".join(f"{name}: {kind}" for name, kind in kinds)
    owner: Any = type(f"{base.__name__}({fields};)", (Struct,), {})  # Numba tells types apart by their names
    owner._fields, owner._numba_type_ = lay_out(dict(kinds), {}), base(owner)
    return owner


def make_record(values: Mapping[str, Any], base: type[StructType] = StructType) -> Struct:
    """Return a struct with these fields, which only compiled code can read. `base` may have overloaded methods."""
    record: Struct = _record_class(tuple((name, numba.typeof(value)) for name, value in values.items()), base)(**values)
    return record
