"""Eight floats, or sixteen short integers, handled as one value: for the loops over stations, parts and rules.

LLVM maps them to whatever vector registers the processor has. Unlike an auto-vectorised sum, the order of
additions is fixed here, so the result does not depend on the processor. Short integers wrap around.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

WIDTH = 8
SHORT_WIDTH = 16
_INDEX = ir.IntType(32)
_CACHE_LINE = 64  # bytes


class Lanes(Protocol):
    def __add__(self, other: "Lanes") -> "Lanes": ...
    def __sub__(self, other: "Lanes") -> "Lanes": ...
    def __mul__(self, other: "Lanes") -> "Lanes": ...
    def __and__(self, other: "Lanes") -> "Lanes": ...


def blank(rows: int, columns: int, kind: type = np.float64) -> NDArray[Any]:
    """Return a matrix of zeros that is widened to whole vectors, and aligned to a cache line."""
    lanes, size = WIDTH if kind is np.float64 else SHORT_WIDTH, np.dtype(kind).itemsize
    width = -(-columns // lanes) * lanes
    memory: NDArray[Any] = np.zeros(rows * width + _CACHE_LINE // size, kind)
    skip = -memory.ctypes.data % _CACHE_LINE // size
    return memory[skip : skip + rows * width].reshape(rows, width)


def padded(values: NDArray[Any], kind: type = np.float64) -> NDArray[Any]:
    matrix = blank(values.shape[0], values.shape[1], kind)
    matrix[:, : values.shape[1]] = values
    return matrix


class _LanesType(types.Type):
    def __init__(self, whole: bool) -> None:
        self.whole = whole
        super().__init__("mmal_short_lanes" if whole else "mmal_lanes")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.IntType(16), SHORT_WIDTH) if self.whole else ir.VectorType(ir.DoubleType(), WIDTH)


class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


register_model(_LanesType)(_Model)
_FLOATS, _SHORTS = _LanesType(whole=False), _LanesType(whole=True)


def _lanes_type(element: Any) -> _LanesType:
    return _SHORTS if isinstance(element, types.Integer) else _FLOATS


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, len(order)), order))


def _vector_pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    offset = builder.add(builder.mul(values[1], cgutils.unpack_tuple(builder, matrix.shape)[1]), values[2])
    return builder.bitcast(builder.gep(matrix.data, [offset]), _lanes_type(signature.args[0].dtype).vector.as_pointer())


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_vector_pointer(context, builder, signature, values), align=matrix.dtype.bitwidth // 8)

    return _lanes_type(matrix.dtype)(matrix, numba.int64, numba.int64), generate


def _store(_: Any, matrix: Any, row: Any, column: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _vector_pointer(context, builder, signature, values), align=matrix.dtype.bitwidth // 8)

    return numba.void(matrix, numba.int64, numba.int64, _lanes_type(matrix.dtype)), generate


def _spread(_: Any, value: Any) -> Any:
    kind = _lanes_type(value)

    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        in_first_lane = builder.insert_element(kind.vector(None), values[0], _INDEX(0))
        return _shuffle(builder, in_first_lane, [0] * kind.vector.count)

    return kind(numba.int16 if kind.whole else numba.float64), generate


def _total(_: Any, lanes: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = builder.sext(values[0], ir.VectorType(_INDEX, SHORT_WIDTH)) if lanes.whole else values[0]
        add, half = builder.add if lanes.whole else builder.fadd, lanes.vector.count // 2
        while half:
            halves = (_shuffle(builder, vector, list(range(at, at + half))) for at in (0, half))
            vector, half = add(*halves), half // 2
        return builder.extract_element(vector, _INDEX(0))

    return (numba.int32 if lanes.whole else numba.float64)(lanes), generate


def _pairwise(emit: Callable[[Any, bool, Any, Any], Any]) -> Any:
    def typed(_: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda _, builder, signature, values: emit(builder, left.whole, *values)

    return intrinsic(typed)


def _overload_operator(operators: list[Any], name: str) -> None:
    """Overload operators with the LLVM instruction of this name, which has an f in front for floats."""
    operation = _pairwise(lambda builder, whole, a, b: getattr(builder, name if whole else f"f{name}")(a, b))

    def choose(left: Any, right: Any) -> Any:
        def compute(left: Any, right: Any) -> Any:
            return operation(left, right)

        return compute if left == right and isinstance(left, _LanesType) else None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)


def _select(comparison: str) -> Any:
    def emit(builder: Any, whole: bool, a: Any, b: Any) -> Any:
        return builder.select((builder.icmp_signed if whole else builder.fcmp_ordered)(comparison, a, b), a, b)

    return _pairwise(emit)


def _if_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *values[:2]), *values[2:])

    return _SHORTS(*[_SHORTS] * 4), generate


def _count_equal_lanes(count_zeros: str) -> Any:
    def generate(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        differing = builder.bitcast(builder.icmp_signed("!=", *values), ir.IntType(SHORT_WIDTH))
        return builder.zext(getattr(builder, count_zeros)(differing, ir.IntType(1)(0)), ir.IntType(64))

    def typed(_: Any, left: Any, right: Any) -> Any:
        return numba.int64(_SHORTS, _SHORTS), generate

    return intrinsic(typed)


def _shifted(_: Any, lanes: Any) -> Any:
    return _SHORTS(_SHORTS), lambda _, builder, __, values: _shuffle(builder, values[0], [0, *range(SHORT_WIDTH - 1)])


def _permute(builder: Any, whole: bool, vector: Any, order: Any) -> Any:
    """Copy lane by lane. LLVM recognises this pattern, and turns it into a few shuffles."""
    result = vector
    for lane in map(_INDEX, range(SHORT_WIDTH)):
        source = builder.extract_element(order, lane)
        result = builder.insert_element(result, builder.extract_element(vector, source), lane)
    return result


load: Callable[[NDArray[Any], int, int], Lanes] = intrinsic(_load)
store: Callable[[NDArray[Any], int, int, Lanes], None] = intrinsic(_store)
spread: Callable[[float], Lanes] = intrinsic(_spread)
"""Return the value in every lane. An integer gives short integers."""
total: Callable[[Lanes], float] = intrinsic(_total)
larger: Callable[[Lanes, Lanes], Lanes] = _select(">")
smaller: Callable[[Lanes, Lanes], Lanes] = _select("<")
_overload_operator([operator.add, operator.iadd], "add")
_overload_operator([operator.sub, operator.isub], "sub")
_overload_operator([operator.mul], "mul")

# The rest is for short integers alone.
if_above: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_if_above)
"""Return the third argument's lane where the first is above the second, and else the fourth's."""
first_agreeing: Callable[[Lanes, Lanes], int] = _count_equal_lanes("cttz")
"""Return how many lanes are equal, from the first on."""
last_agreeing: Callable[[Lanes, Lanes], int] = _count_equal_lanes("ctlz")
shifted: Callable[[Lanes], Lanes] = intrinsic(_shifted)
"""Each lane but the first gets the value of the one before it."""
permuted: Callable[[Lanes, Lanes], Lanes] = _pairwise(_permute)
"""Each lane gets the value of the lane whose number is in the second argument."""
_overload_operator([operator.and_], "and_")
