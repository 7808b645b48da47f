"""Tolerances that tell rounding error from a real difference, at any scale of the data and the weights.

Every tolerance is a multiple of a rounding scale. That is 1 for numbers of a usual size, so that their results do not
depend on an estimate, and otherwise the power of ten at the smallest term.
"""

import math
from collections.abc import Iterable

from mmal_core.common.errors import InputError

TOLERANCE = 1e-10
"""Values that differ by less than this multiple of the rounding scale are equal."""
_USUAL = (1e-4, 1e6)  # of a term's magnitude
_LEAST_VALUE = 0.1  # ten decimals of it are still nine digits
_TINIEST = 1e-280  # below this, tolerances underflow


def choose_rounding_scale(magnitudes: Iterable[float], units: int) -> float:
    """Return the rounding scale for a sum of terms of these magnitudes over `units` units."""
    sizes = [size for size in magnitudes if size] or [1.0]
    if min(sizes) < _TINIEST:
        raise InputError(f"its numbers are too small to compute with, about {min(sizes):.0e}. Scale them up.")
    if _USUAL[0] <= min(sizes) <= _USUAL[1] and max(sizes) * units >= _LEAST_VALUE:
        return 1.0
    return 10.0 ** math.floor(math.log10(min(sizes)))


def significant(value: float, rounding_scale: float = 1.0) -> float:
    """Round off the last bits of a sum, in which equally good sequences differ."""
    return round(float(f"{value:.12g}"), significant_decimals(rounding_scale))


def significant_decimals(rounding_scale: float) -> int:
    return -round(math.log10(TOLERANCE * rounding_scale))
