"""NumPy's generator for compiled searches. It gives the same numbers as in Python.

Numba's own allocates an array for each integer, which costs more than a move. It also lacks `integers(high)`
and `choice`.
"""
# Numba compares an overload's signature with its implementation's, so they stay without annotations.
# mypy: allow-untyped-defs, allow-untyped-decorators, allow-untyped-calls, disable-error-code="attr-defined"

from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import (
    NativeValue,
    intrinsic,
    make_attribute_wrapper,
    overload_method,
    register_jitable,
    register_model,
    unbox,
)
from numba.np.random.generator_core import NumPyRandomGeneratorTypeModel
from numba.np.random.random_methods import bounded_lemire_uint64, buffered_bounded_lemire_uint32, next_uint32

_NUMBAS = types.NumPyRandomGeneratorType("numbas")
_WORD = 0xFFFFFFFF
_FEW_TO_SHUFFLE = 10_000  # NumPy samples larger populations in another way


class _GeneratorType(types.NumPyRandomGeneratorType):
    def __init__(self) -> None:
        super().__init__("Generator")
        self.name = "Generator"


class CompiledGenerator:
    _numba_type_ = _GeneratorType()

    def __init__(self, generator: np.random.Generator) -> None:
        self.generator = generator


register_model(_GeneratorType)(NumPyRandomGeneratorTypeModel)
make_attribute_wrapper(_GeneratorType, "bit_generator", "bit_generator")


@unbox(_GeneratorType)
def _unbox(kind: Any, wrapper: Any, api: Any) -> Any:
    """The caller keeps it alive, so no call counts references."""
    generator = api.pyapi.object_getattr_string(wrapper, "generator")
    counted = api.unbox(_NUMBAS, generator).value
    api.context.nrt.decref(api.builder, _NUMBAS, counted)
    api.pyapi.decref(generator)
    record = cgutils.create_struct_proxy(kind)(api.context, api.builder, value=counted)
    record.meminfo = record.meminfo.type(None)
    return NativeValue(record._getvalue())


@intrinsic
def _as_numbas(_: Any, rng: Any) -> Any:
    return _NUMBAS(rng), lambda context, builder, signature, values: values[0]


@register_jitable
def _wide(bits, widest):
    return np.int64(next_uint32(bits)) if widest == _WORD else np.int64(bounded_lemire_uint64(bits, np.uint64(widest)))


@register_jitable
def _shuffled(rng, items, first):
    for place in range(len(items) - 1, first - 1, -1):
        other = rng.integers(0, place + 1)
        items[place], items[other] = items[other], items[place]
    return items


def _absent(kind: Any) -> bool:
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)


@overload_method(_GeneratorType, "integers")
def _integers(rng, low, high=None, size=None, dtype=np.int64, endpoint=False):
    def from_zero(rng, low, high=None, size=None, dtype=np.int64, endpoint=False):
        return rng.integers(0, low, size, dtype, endpoint)

    def by_numba(rng, low, high=None, size=None, dtype=np.int64, endpoint=False):
        return _as_numbas(rng).integers(low, high, size, dtype, endpoint)

    def one(rng, low, high=None, size=None, dtype=np.int64, endpoint=False):
        widest = np.int64(high) - np.int64(low) - (not endpoint)
        if widest < 0:
            raise ValueError("low >= high")
        if widest >= _WORD:
            return np.int64(low) + _wide(rng.bit_generator, widest)
        return np.int64(low) + (np.int64(buffered_bounded_lemire_uint32(rng.bit_generator, widest)) if widest else 0)

    if _absent(high):
        return from_zero
    whole = isinstance(low, types.Integer) and isinstance(high, types.Integer)
    usual = dtype is np.int64 or isinstance(dtype, types.Omitted) or getattr(dtype, "dtype", None) == types.int64
    return one if whole and usual and _absent(size) else by_numba


@overload_method(_GeneratorType, "choice")
def _choice(rng, a, size=None, replace=True):
    def of_array(rng, a, size=None, replace=True):
        return a[rng.choice(len(a), size, replace)]

    def one(rng, a, size=None, replace=True):
        return rng.integers(0, a)

    def several(rng, a, size=None, replace=True):
        if replace:
            return rng.integers(0, a, size)
        if size > a:
            raise ValueError("Cannot take a larger sample than population when replace is False")
        if a > _FEW_TO_SHUFFLE and size > a // 50:
            return _shuffled(rng, np.arange(a), max(a - size, 1))[a - size :].copy()
        chosen = np.empty(size, np.int64)  # Floyd's algorithm
        for place in range(size):
            drawn = rng.integers(0, a - size + place + 1)
            chosen[place] = a - size + place if drawn in chosen[:place] else drawn
        return _shuffled(rng, chosen, 1)

    if isinstance(a, types.Array) or (isinstance(a, types.List | types.UniTuple) and _absent(size)):
        return of_array
    if isinstance(a, types.Integer):
        return one if _absent(size) else several if isinstance(size, types.Integer) else None
    return None
