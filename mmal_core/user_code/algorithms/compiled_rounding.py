"""`significant` for compiled code, to the last bit, so that a search compares the same values as in Python."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from mmal_core.compiled.jit import inline, kernel

_POWERS = np.array([float(10**power) for power in range(23)])  # those that a float holds exactly


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64)  # type: ignore[untyped-decorator]
def in_python(value: float, decimals: int) -> float:
    return round(float(f"{value:.12g}"), decimals)


def _fused(_: Any, factor: Any, other: Any, addend: Any) -> Any:
    return numba.float64(*[numba.float64] * 3), lambda _, builder, signature, values: builder.fma(*values)


_multiply_add: Callable[[float, float, float], float] = intrinsic(_fused)


@inline
def _rounded(value: float, decimals: int) -> float:
    """As Python's `round`, which goes by the exact product."""
    power = _POWERS[decimals]
    product = value * power
    whole, error = np.rint(product), _multiply_add(value, power, -product)
    if abs(product - whole) == 0.5 and error:
        whole = product + math.copysign(0.5, error)
    return float(whole / power)


@kernel
def significant_or_nan(value: float, decimals: int) -> float:
    """NaN at sizes that only `in_python` gets right."""
    if value == 0:
        return value
    digits = 11 - math.floor(math.log10(abs(value)))
    if not (0 <= digits < len(_POWERS) and 0 <= decimals < len(_POWERS)):
        return math.nan
    twelve = _rounded(value, digits)
    return twelve if digits <= decimals else _rounded(twelve, decimals)
