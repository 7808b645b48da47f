"""Columns and rows that are the sum or the mean of others, as far as rounding lets one tell."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mmal_core.readers.tables.evidence import Evidence

Matrix = NDArray[np.float64]
_SAMPLE = 200
_LONGEST_GROUP = 5000


def _half_step(values: Matrix) -> Matrix:
    """How far each may have been rounded."""
    step = np.full(values.shape, 1e-9 * np.maximum(1, np.abs(values)))
    for places in (3, 2, 1, 0):
        step[np.abs(values - values.round(places)) < 1e-9] = 0.5001 * 10.0**-places
    return step


def _is_sum(values: Matrix, sums: Matrix, step: float) -> bool:
    return bool((np.abs(values - sums) <= (3 * step if step < 0.5 else 1e-6)).all())


def matrix_of(columns: Sequence[Evidence]) -> Matrix:
    """With 0 where there is no number."""
    matrix = np.column_stack([column.values for column in columns])
    matrix[~(np.abs(matrix) < 1e100)] = 0
    return matrix


def _runs_beside(times: Matrix, at: int) -> Iterator[Matrix]:
    """The columns whose sum it may be: all others, and those that add up to its left or to its right."""
    yield np.delete(times, at, axis=1)
    for side in (times[:, :at][:, ::-1], times[:, at + 1 :]):
        if side.size:
            yield side[:, : 1 + int(np.abs(side.sum(axis=0).cumsum() - times[:, at].sum()).argmin())]


def summary_columns(stations: Sequence[Evidence], unnamed: Sequence[bool]) -> Iterator[tuple[Evidence, str]]:
    """Each, with what it is. A station's name needs more rows to outweigh it."""
    if len(stations) < 3:
        return
    times = np.unique(matrix_of(stations)[:_SAMPLE], axis=0)
    for at, column in enumerate(stations):
        values, used = times[:, at], np.count_nonzero(times[:, at])
        if used < (2 if unnamed[at] else 3):
            continue
        step, others = float(_half_step(values).min()), np.delete(times, at, axis=1)
        if any(run.any(axis=0).sum() > 1 and _is_sum(values, run.sum(axis=1), step) for run in _runs_beside(times, at)):
            yield column, "sum"
        elif unnamed[at] and used >= 3 and not (others == values[:, None]).all(axis=0).any():
            if (np.abs(values - others.mean(axis=1)) <= step).all():
                yield column, "mean"
            elif (values == others.max(axis=1)).all():
                yield column, "greatest"


def _summarises(row: int, group: slice, times: Matrix, demand: Matrix | None, whole_table: bool) -> str:
    rows, stations = times[group], times.shape[1]
    own, weights = times[row], np.ones(len(rows)) if demand is None else demand[group]
    if demand is not None and stations + len(rows) < 4 and not whole_table:
        return ""
    if demand is None and (stations + len(rows) < 4 or not own.all()):
        return ""
    if demand is not None and not own.any() and rows.any():
        return "sum"
    if own.any() and any(np.allclose(own, sums, rtol=1e-9, atol=1e-6) for sums in (rows.sum(axis=0), weights @ rows)):
        return "sum"
    telling = stations >= 2 and (demand is not None or (whole_table and len(rows) >= 3))
    if telling and np.ptp(rows, axis=0).any() and not (rows == own).all(axis=1).any():
        means = rows.mean(axis=0), weights @ rows / weights.sum()
        return "mean" if any((np.abs(own - mean) <= _half_step(own)).all() for mean in means) else ""
    return ""


def _groups(row: int, start: int, totals: Matrix, demand: Matrix | None) -> Iterator[slice]:
    """Those that this row may sum up. The first group of a table begins at its top."""
    count = len(totals) - 1
    if row - start >= 2:
        yield slice(start, row)
    if row == start:
        yield slice(row + 1, min(count, int(np.searchsorted(totals, 2 * totals[row + 1] - totals[row] - 1e-6))))
    if row == 0 and demand is None:
        yield slice(1, count)


def summary_rows(times: Matrix, demand: Matrix | None) -> Iterator[tuple[int, str]]:
    """Each, with what it is. Where there is a demand, that must be the group's."""
    leading = demand if demand is not None else times.sum(axis=1)
    totals, count = np.r_[0, leading.cumsum()], len(leading)
    start = row = 0
    while row < count:
        following = row + 1
        for group in _groups(row, start, totals, demand):
            size = group.stop - group.start
            adds_up = leading[row] > 0 and np.isclose(totals[group.stop] - totals[group.start], leading[row])
            whole_table = size == count - 1
            is_likely = size >= 2 and (adds_up or (demand is None and whole_table))
            if is_likely and (what := _summarises(row, group, times, demand, whole_table)):
                yield row, what
                start = following = max(row + 1, group.stop)
                break
        row = following


def sums_its_neighbours(row: int, values: Matrix) -> bool:
    """Whether it is the sum of some rows next above or below it."""
    sides = values[:row][::-1], values[row + 1 :]
    return any(np.isclose(side[:_LONGEST_GROUP].cumsum(), values[row]).any() for side in sides)
