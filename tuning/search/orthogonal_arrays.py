"""Taguchi's designs: the smallest of pydoe's orthogonal arrays that has a column for each parameter."""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pydoe
from numpy.typing import NDArray

from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting, Space
from tuning.search.spaces import levels

_RANGE_LEVELS = 3
_MAX_ROWS = 81  # of pydoe's arrays


class OrthogonalArray(NamedTuple):
    name: str
    points: list[Setting]


def _choose_columns(
    array: NDArray[np.int64], counts: Sequence[int], fits: Callable[[int, int], bool]
) -> NDArray[np.int64] | None:
    """Give each parameter the free column with the fewest levels that fits. Its levels repeat in a larger one."""
    free, chosen = {column: int(array[:, column].max()) + 1 for column in range(array.shape[1])}, {}
    for parameter in sorted(range(len(counts)), key=lambda parameter: -counts[parameter]):
        fitting = [column for column, size in free.items() if fits(size, counts[parameter])]
        if not fitting:
            return None
        chosen[parameter] = min(fitting, key=free.__getitem__)
        del free[chosen[parameter]]
    return np.asarray(array[:, [chosen[parameter] for parameter in range(len(counts))]] % np.array(counts, np.int64))


def _smallest_array(counts: Sequence[int]) -> tuple[str, NDArray[np.int64]]:
    """Prefer an array in which all levels are equally frequent. Otherwise use Taguchi's dummy levels."""
    arrays = {name: pydoe.get_orthogonal_array(name) for name in pydoe.list_orthogonal_arrays()}
    by_size, combinations = sorted(arrays, key=lambda name: len(arrays[name])), math.prod(counts)
    factorial = "the full factorial"
    for fits in (lambda size, count: size % count == 0, lambda size, count: size >= count):
        for name in by_size:
            if (rows := _choose_columns(arrays[name], counts, fits)) is not None:
                is_smaller = len(rows) < combinations or (len(rows) == combinations == len(np.unique(rows, axis=0)))
                return (name, rows) if is_smaller else (factorial, _all_combinations(counts))
    if combinations > _MAX_ROWS:
        raise InputError(
            f"no orthogonal array has parameters with {', '.join(map(str, counts))} levels. "
            "Give fewer parameters, or two to five levels each."
        )
    return factorial, _all_combinations(counts)


def _all_combinations(counts: Sequence[int]) -> NDArray[np.int64]:
    return np.array(list(itertools.product(*map(range, counts))), dtype=np.int64)


def orthogonal_array(space: Space) -> OrthogonalArray:
    """Return the design for a space. A range has three levels."""
    if space.constrained or any(dimension.needs for dimension in space.values()):
        raise InputError(
            "an orthogonal array needs every combination of levels, so its space can have no `when`, `forbidden` or "
            "bounds that depend on others. `sampler: grid` allows them."
        )
    values = {name: levels(dimension, _RANGE_LEVELS) for name, dimension in space.items()}
    varied = [name for name in space if len(values[name]) > 1]
    title, rows = _smallest_array([len(values[name]) for name in varied])
    indices = (dict(zip(varied, row, strict=True)) for row in rows.tolist())
    return OrthogonalArray(title, [{name: values[name][row.get(name, 0)] for name in space} for row in indices])
