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

_NUMBA_GENERATOR = types.NumPyRandomGeneratorType("numbas")
_UINT32_MAX = 0xFFFFFFFF
_LARGE_POPULATION = 10_000  # NumPy samples larger populations in another way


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
    """Unbox the generator without a reference count, which would cost time in each call. The caller keeps it alive."""
    generator = api.pyapi.object_getattr_string(wrapper, "generator")
    counted = api.unbox(_NUMBA_GENERATOR, generator).value
    api.context.nrt.decref(api.builder, _NUMBA_GENERATOR, counted)
    api.pyapi.decref(generator)
    record = cgutils.create_struct_proxy(kind)(api.context, api.builder, value=counted)
    record.meminfo = record.meminfo.type(None)
    return NativeValue(record._getvalue())


@intrinsic
def _as_numba_generator(_: Any, rng: Any) -> Any:
    return _NUMBA_GENERATOR(rng), lambda context, builder, signature, values: values[0]


@register_jitable
def _draw_wide(bits, span):
    if span == _UINT32_MAX:
        return np.int64(next_uint32(bits))
    return np.int64(bounded_lemire_uint64(bits, np.uint64(span)))


@register_jitable
def _shuffle_tail(rng, items, first):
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
        return _as_numba_generator(rng).integers(low, high, size, dtype, endpoint)

    def one(rng, low, high=None, size=None, dtype=np.int64, endpoint=False):
        span = np.int64(high) - np.int64(low) - (not endpoint)
        if span < 0:
            raise ValueError("low >= high")
        if span >= _UINT32_MAX:
            return np.int64(low) + _draw_wide(rng.bit_generator, span)
        return np.int64(low) + (np.int64(buffered_bounded_lemire_uint32(rng.bit_generator, span)) if span else 0)

    if _absent(high):
        return from_zero
    whole = isinstance(low, types.Integer) and isinstance(high, types.Integer)
    usual = dtype is np.int64 or isinstance(dtype, types.Omitted) or getattr(dtype, "dtype", None) == types.int64
    return one if whole and usual and _absent(size) else by_numba


@overload_method(_GeneratorType, "choice")
def _choice(rng, a, size=None, replace=True):
    def from_array(rng, a, size=None, replace=True):
        return a[rng.choice(len(a), size, replace)]

    def one(rng, a, size=None, replace=True):
        return rng.integers(0, a)

    def several(rng, a, size=None, replace=True):
        if replace:
            return rng.integers(0, a, size)
        if size > a:
            raise ValueError("Cannot take a larger sample than population when replace is False")
        if a > _LARGE_POPULATION and size > a // 50:
            return _shuffle_tail(rng, np.arange(a), max(a - size, 1))[a - size :].copy()
        chosen = np.empty(size, np.int64)  # Floyd's algorithm
        for place in range(size):
            drawn = rng.integers(0, a - size + place + 1)
            chosen[place] = a - size + place if drawn in chosen[:place] else drawn
        return _shuffle_tail(rng, chosen, 1)

    if isinstance(a, types.Array) or (isinstance(a, types.List | types.UniTuple) and _absent(size)):
        return from_array
    if isinstance(a, types.Integer) and _absent(size):
        return one
    return several if isinstance(a, types.Integer) and isinstance(size, types.Integer) else None
