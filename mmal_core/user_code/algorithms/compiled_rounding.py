"""`significant` for compiled code, to the last bit, so that a search compares the same values as in Python."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from mmal_core.compiled.jit import inline, kernel

_POWERS = np.array([float(10**power) for power in range(23)])  # the powers of ten that a float holds exactly


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64)  # type: ignore[untyped-decorator]
def significant_in_python(value: float, decimals: int) -> float:
    return round(float(f"{value:.12g}"), decimals)


def _fused_multiply_add(_: Any, factor: Any, other: Any, addend: Any) -> Any:
    return numba.float64(*[numba.float64] * 3), lambda _, builder, signature, values: builder.fma(*values)


_multiply_add: Callable[[float, float, float], float] = intrinsic(_fused_multiply_add)


@inline
def _round(value: float, decimals: int) -> float:
    """Round as Python's `round` does, which goes by the exact product."""
    power = _POWERS[decimals]
    product = value * power
    whole, error = np.rint(product), _multiply_add(value, power, -product)
    if abs(product - whole) == 0.5 and error:
        whole = product + math.copysign(0.5, error)
    return float(whole / power)


@kernel
def significant_or_nan(value: float, decimals: int) -> float:
    """Return the rounded value, or NaN at sizes that only `significant_in_python` gets right."""
    if value == 0:
        return value
    digits = 11 - math.floor(math.log10(abs(value)))
    if not (0 <= digits < len(_POWERS) and 0 <= decimals < len(_POWERS)):
        return math.nan
    to_twelve_digits = _round(value, digits)
    return to_twelve_digits if digits <= decimals else _round(to_twelve_digits, decimals)
