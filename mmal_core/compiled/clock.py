"""One clock for Python and for kernels."""

import time
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def now() -> float:
    return time.clock_gettime(time.CLOCK_MONOTONIC)


def _compiled_now(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word, integer, real = ir.IntType(64), ir.IntType(32), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, ir.LiteralStructType([word, word]))
        shape = ir.FunctionType(integer, [integer, timespec.type])
        function = cgutils.get_or_insert_function(builder.module, shape, "clock_gettime")
        builder.call(function, [integer(time.CLOCK_MONOTONIC), timespec])
        seconds, nanoseconds = (builder.sitofp(builder.extract_value(builder.load(timespec), n), real) for n in (0, 1))
        return builder.fadd(seconds, builder.fmul(nanoseconds, real(1e-9)))

    return numba.float64(), generate


compiled_now: Callable[[], float] = intrinsic(_compiled_now)
"""Kernels call this for `now`. It costs as much as a move, so a loop watches `Run.stopped` instead."""
