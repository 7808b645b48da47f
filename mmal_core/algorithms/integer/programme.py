"""A mixed-integer programme over non-negative variables, built from whole arrays of them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from mmal_core.compiled.struct import Floats, Ints, Units

_LARGEST_COST = 1e13  # HiGHS takes 1e20 for infinity, and sums must stay below that


class Answer(NamedTuple):
    sequence: Units | None
    proven: bool
    bound: float | None


class SolverResult(NamedTuple):
    values: Floats | None
    optimal: bool
    bound: float | None
    infeasible: bool


def cost_scale(magnitudes: Iterable[float]) -> float:
    """Return the cost that HiGHS is to see as 1. Its tolerances are absolute: 1e-6 for the gap, 1e-7 for the duals."""
    sizes = [size for size in magnitudes if size] or [1.0]
    return 1.0 if min(sizes) >= 0.5 and max(sizes) <= 1e6 else min(sizes) / 100


class Programme:
    def __init__(self, scale: float) -> None:
        self.constant, self._scale = 0.0, scale
        self._columns: list[Any] = []  # per block: cost, upper bound, integrality
        self._entries: list[Any] = []  # per term: row, variable, coefficient
        self._limits: list[Any] = []  # per block: low, high
        self._width = self._height = 0

    def variables(
        self, shape: tuple[int, ...], cost: ArrayLike = 0.0, upper: ArrayLike = np.inf, integer: bool = False
    ) -> Ints:
        numbers = np.arange(self._width, self._width + int(np.prod(shape))).reshape(shape)
        self._columns.append([np.broadcast_to(part, shape).ravel() for part in (cost, upper, integer)])
        self._width += numbers.size
        return numbers

    def require(self, shape: tuple[int, ...], low: ArrayLike, high: ArrayLike, *terms: tuple[ArrayLike, Ints]) -> None:
        """Require `low ≤ Σ coefficient × variable ≤ high` in each cell of `shape`. A term's extra axis is summed."""
        rows = np.arange(self._height, self._height + int(np.prod(shape))).reshape(shape)
        for coefficients, variables in terms:
            row = rows[..., None] if variables.ndim > len(shape) else rows
            self._entries.append([part.ravel() for part in np.broadcast_arrays(row, variables, coefficients)])
        self._limits.append([np.broadcast_to(limit, shape).ravel() for limit in (low, high)])
        self._height += rows.size

    def solve(self, seconds: float, nodes: int) -> SolverResult:
        cost, upper, integer = map(np.concatenate, zip(*self._columns, strict=True))
        rows, variables, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        low, high = map(np.concatenate, zip(*self._limits, strict=True))
        matrix = coo_array((coefficients.astype(float), (rows, variables)), shape=(self._height, self._width)).tocsr()
        matrix.eliminate_zeros()
        options = {"time_limit": max(seconds, 0.01), "node_limit": min(nodes, 2**31 - 1), "mip_rel_gap": 1e-10}
        constraints = LinearConstraint(matrix, low, high)
        scale = max(self._scale, cost.max() / _LARGEST_COST)
        found = milp(
            cost / scale, integrality=integer, bounds=Bounds(0, upper), constraints=constraints, options=options
        )
        dual = found.get("mip_dual_bound")
        bound = max(0.0, dual) * scale + self.constant if dual is not None and np.isfinite(dual) else None
        infeasible = found.status == 2 and "infeasible" in found.message  # a faulty model has that status too
        return SolverResult(found.x, found.status == 0, bound, infeasible)
