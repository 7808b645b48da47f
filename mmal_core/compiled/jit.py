"""Decorators for compiled code.

Everything is compiled without Numba's runtime. So nothing counts references, and a loop that allocates
does not compile. There is no fast-math: the same seed must give the same sums on every processor.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast, get_type_hints

import numba
from llvmlite import ir
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from mmal_core.compiled.cache import KernelCache
from mmal_core.compiled.struct import numba_type

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_INTERNAL = {**_OPTIONS, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python can call. It is cached on disk, and releases the interpreter lock."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    KernelCache(function).attach(dispatcher)
    return cast(F, dispatcher)


def helper(function: F) -> F:
    """Compile a function that only compiled code can call."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def inline(function: F) -> F:
    """Compile a helper that is always inlined."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def prepare(function: Callable[..., Any], *arguments: Any) -> None:
    """Compile or load a kernel for these arguments, without running it."""
    dispatcher: Any = function
    dispatcher.compile(tuple(numba.typeof(argument) for argument in arguments))


@cache
def _callback(function: Callable[..., float]) -> Any:
    *parameters, result = map(numba_type, get_type_hints(function, include_extras=True).values())
    callback: Any = CFunc(function, (tuple(parameters), result), locals={}, options=_OPTIONS)
    KernelCache(function).attach(callback)
    callback.compile()
    return callback


def address_of(function: Callable[..., float]) -> int:
    """Compile an annotated function `(struct, argument, flag) -> float`, and return its address for `call`."""
    return int(_callback(function).address)


def _call(_: Any, address: Any, data: Any, argument: Any, flag: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointer = ir.IntType(64).as_pointer()
        shape = ir.FunctionType(ir.DoubleType(), [pointer, values[2].type, values[3].type])
        function = builder.inttoptr(values[0], shape.as_pointer())
        return builder.call(function, [builder.inttoptr(values[1], pointer), values[2], values[3]])

    return numba.float64(numba.int64, numba.int64, argument, numba.boolean), generate


call: Callable[[int, int, Any, bool], float] = intrinsic(_call)
"""Call the function at one address with the struct at another, so that one compiled loop serves all objectives."""


def _count_ones(_: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, signature, values: builder.ctpop(values[0])


count_ones: Callable[[int], int] = intrinsic(_count_ones)
