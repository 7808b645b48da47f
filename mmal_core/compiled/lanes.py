"""Eight floats handled as one value, for the loops over stations and parts.

LLVM maps them to whatever vector registers the processor has. Unlike an auto-vectorised sum, the order of
additions is fixed here, so the result does not depend on the processor.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from mmal_core.compiled.struct import Matrix

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)


class Lanes(Protocol):
    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...


def blank(rows: int, columns: int) -> Matrix:
    """Zeros, widened to whole lanes, with each row on a cache line's border."""
    width = -(-columns // WIDTH) * WIDTH
    memory = np.zeros(rows * width + WIDTH)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * width].reshape(rows, width)


def padded(values: Matrix, fill: float = 0.0) -> Matrix:
    matrix = blank(*values.shape)
    matrix[:, : values.shape[1]] = values
    matrix[:, values.shape[1] :] = fill
    return matrix


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("mmal_lanes")


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


register_model(_LanesType)(_Model)
_LANES = _LanesType()


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _cell(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], cgutils.unpack_tuple(builder, matrix.shape)[1]), values[2])
    return builder.bitcast(builder.gep(matrix.data, [offset]), _VECTOR.as_pointer())


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_cell(context, builder, signature, values), align=8)

    return _LANES(matrix, numba.int64, numba.int64), generate


def _store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _cell(context, builder, signature, values), align=8)

    return numba.void(matrix, numba.int64, numba.int64, _LANES), generate


def _spread(_: Any, value: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _shuffle(builder, builder.insert_element(_VECTOR(None), values[0], _INDEX(0)), [0] * WIDTH)

    return _LANES(numba.float64), generate


def _total(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, half = values[0], WIDTH // 2
        while half:
            halves = (_shuffle(builder, vector, list(range(at, at + half))) for at in (0, half))
            vector, half = builder.fadd(*halves), half // 2
        return builder.extract_element(vector, _INDEX(0))

    return numba.float64(_LANES), generate


def _pairwise(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda _, builder, signature, values: emit(builder, *values)

    return intrinsic(typed)


def _operator(operators: list[Any], instruction: str) -> None:
    operation = _pairwise(lambda builder, left, right: getattr(builder, instruction)(left, right))

    def choose(left: Any, right: Any) -> Any:
        def compute(left: Any, right: Any) -> Any:
            return operation(left, right)

        return compute if left == right == _LANES else None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)


def _select(comparison: str) -> Any:
    return _pairwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b))


load: Callable[[Matrix, int, int], Lanes] = intrinsic(_load)
store: Callable[[Matrix, int, int, Lanes], None] = intrinsic(_store)
spread: Callable[[float], Lanes] = intrinsic(_spread)
total: Callable[[Lanes], float] = intrinsic(_total)
larger: Callable[[Lanes, Lanes], Lanes] = _select(">")
smaller: Callable[[Lanes, Lanes], Lanes] = _select("<")
_operator([operator.add, operator.iadd], "fadd")
_operator([operator.sub], "fsub")
_operator([operator.mul], "fmul")
