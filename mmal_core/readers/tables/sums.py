"""Finds columns and rows that are the sum or the mean of others, as far as rounding lets one tell."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mmal_core.readers.tables.column import Column

Array = NDArray[np.float64]


def stack_values(columns: Sequence[Column], height: int) -> Array:
    """Return the columns' numbers as a matrix, with 0 for other cells."""
    matrix = np.column_stack([column.values for column in columns]) if columns else np.zeros((height, 0))
    return np.where(np.abs(matrix) < 1e100, matrix, 0)


def _is_mean(values: Array, mean: Array) -> bool:
    """Return whether the values are the mean, rounded. A few small whole numbers often are so by chance."""
    places = next((places for places in range(4) if np.allclose(values, values.round(places), 0, 1e-9)), 6)
    error = 0.5001 * 10.0**-places
    is_telling = len(values) >= 6 or (error < 0.025 * np.abs(values)).all()
    return bool(len(values) > 1 and is_telling and (np.abs(values - mean) <= error).all())


def find_summary_columns(times: Array) -> Iterator[tuple[int, str]]:
    """Yield each column that is the sum, mean or maximum of the others, or of those on one side, with that word."""
    times = np.unique(times[:200], axis=0)
    totals = times.sum(axis=0)
    for index, values in enumerate(times.T if times.shape[1] > 2 else ()):
        others = np.delete(times, index, axis=1)
        groups = [others]
        for side in (np.arange(index)[::-1], np.arange(index + 1, len(totals))):
            groups.append(times[:, side[totals[side].cumsum() <= totals[index] * 1.001]])
        sums = (group.sum(axis=1) for group in groups if group.any(axis=0).sum() > 1)
        if np.count_nonzero(values) > 1 and any(np.allclose(values, total, 1e-3, 0) for total in sums):
            yield index, "sum"
        elif len(values) > 2 and _is_mean(values, others.mean(axis=1)) and np.ptp(others, axis=1).any():
            yield index, "mean"
        elif len(values) > 2 and (values == others.max(axis=1)).all() and not (values == others.T).all(axis=1).any():
            yield index, "maximum"


def _summarizes(own: Array, rows: Array, demand: Array) -> str:
    """Return "sum" or "mean" if the row's times are that of these rows, plain or weighted by their demand."""
    sums = rows.sum(axis=0), demand @ rows
    if own.any() and any(np.allclose(own, total, 1e-9, 1e-6) for total in sums):
        return "sum"
    is_new = not (rows == own).all(axis=1).any()  # units that are alike are each other's mean
    return "mean" if is_new and (_is_mean(own, sums[0] / len(rows)) or _is_mean(own, sums[1] / demand.sum())) else ""


def find_summary_rows(times: Array, demand: Array | None) -> Iterator[tuple[int, str]]:
    """Yield each row that sums the rows next to it, and a first or last row that averages the rest, with that word."""
    weights = np.ones(len(times)) if demand is None else demand
    sizes = np.abs(times.sum(axis=1) if demand is None else demand)
    cumulative = np.r_[0, sizes.cumsum()]
    slack = 1e-9 * cumulative[-1]
    for row in np.flatnonzero(sizes).tolist() if times.shape[1] else ():
        first = int(np.searchsorted(cumulative, cumulative[row] - sizes[row] - slack))
        stop = int(np.searchsorted(cumulative, cumulative[row + 1] + sizes[row] - slack))
        for group in (slice(first, row), slice(row + 1, stop)):  # the neighbours that come nearest to its size
            count = len(sizes[group])
            adds_up = count > 1 and count + times.shape[1] > 3 and abs(sizes[group].sum() - sizes[row]) <= slack
            if adds_up and _summarizes(times[row], times[group], weights[group]) == "sum":
                yield row, "sum"
    for row in (0, len(times) - 1) if len(times) > 3 else ():
        rows, others = np.delete(times, row, axis=0), np.delete(weights, row)
        has_total = demand is not None and demand[row] == others.sum() > 5
        has_mean = abs(weights[row] - others.mean()) <= 0.5
        is_no_model = not times[row].any() or (times[row] > 2 * rows.max(axis=0)).all()
        if has_total and is_no_model and (row or rows.any()):
            yield row, "sum"
        elif (has_total or (row and has_mean)) and others.any() and _summarizes(times[row], rows, others) == "mean":
            yield row, "mean"
