"""Columns and rows that are the sum or the mean of others, as far as rounding lets one tell."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from mmal_core.readers.tables.evidence import SAMPLE, Evidence

Matrix = NDArray[np.float64]
_LONGEST_GROUP = 5000


def _half_step(values: Matrix) -> Matrix:
    """How far each may have been rounded."""
    step = np.full(values.shape, 1e-9 * np.maximum(1, np.abs(values)))
    for places in (3, 2, 1, 0):
        step[np.abs(values - values.round(places)) < 1e-9] = 0.5001 * 10.0**-places
    return step


def _is_telling(values: Matrix) -> bool:
    """Few small whole numbers are often the rounded mean of others by chance."""
    return len(values) >= 6 or bool((_half_step(values).min() < 0.025 * np.abs(values)).all())


def matrix_of(columns: Sequence[Evidence]) -> Matrix:
    """With 0 where there is no number."""
    matrix = np.column_stack([column.values for column in columns])
    matrix[~((matrix > -1e100) & (matrix < 1e100))] = 0
    return matrix


def _runs_beside(times: Matrix, at: int) -> Iterator[Matrix]:
    """The columns whose sum it may be: all others, and those that add up to its left or to its right."""
    yield np.delete(times, at, axis=1)
    for side in (times[:, :at][:, ::-1], times[:, at + 1 :]):
        if side.size:
            yield side[:, : 1 + int(np.abs(side.sum(axis=0).cumsum() - times[:, at].sum()).argmin())]


def summary_columns(values: Matrix, factors: Matrix, unnamed: Sequence[bool]) -> Iterator[tuple[int, str]]:
    """Each, with what it is. The `factors` bring them to one unit. A station's name needs more rows to outweigh it."""
    if len(factors) < 3:
        return
    sample = np.unique(values[:SAMPLE], axis=0)
    times = sample * factors
    for at, factor in enumerate(factors):
        own, used = times[:, at], np.count_nonzero(times[:, at])
        if used < (2 if unnamed[at] else 3):
            continue
        step, others = float(_half_step(sample[:, at]).min()), np.delete(times, at, axis=1)
        slack = factor * (3 * step if step < 0.5 else 1e-6)
        runs = (run for run in _runs_beside(times, at) if run.any(axis=0).sum() > 1)
        if any((np.abs(own - run.sum(axis=1)) <= slack).all() for run in runs):
            yield at, "sum"
        elif (
            unnamed[at] and used >= 3 and _is_telling(sample[:, at]) and not (others == own[:, None]).all(axis=0).any()
        ):
            if (np.abs(own - others.mean(axis=1)) <= factor * step).all():
                yield at, "mean"
            elif (own == others.max(axis=1)).all():
                yield at, "greatest"


def _is_sum(own: Matrix, rows: Matrix, weights: Matrix) -> bool:
    return bool(own.any()) and any(np.allclose(own, sums, 1e-9, 1e-6) for sums in (rows.sum(axis=0), weights @ rows))


def _is_new(own: Matrix, rows: Matrix) -> bool:
    """Units that are alike are each other's mean."""
    return len(own) > 1 and _is_telling(own) and not (rows == own).all(axis=1).any()


def _is_mean(own: Matrix, rows: Matrix, weights: Matrix) -> bool:
    means = rows.mean(axis=0), weights @ rows / max(1, weights.sum())
    return _is_new(own, rows) and any((np.abs(own - mean) <= _half_step(own)).all() for mean in means)


def _of_group(own: Matrix, rows: Matrix, demands: Matrix | None, is_first: bool) -> str:
    """The row has the demand of these rows, or without a demand the sum of all their times."""
    if len(rows) < 2 or len(own) + len(rows) + (demands is not None and is_first) < 4:
        return ""
    if demands is None:
        return "sum" if own.all() and _is_sum(own, rows, np.ones(len(rows))) else ""
    if _is_sum(own, rows, demands) or (is_first and rows.any() and not own.any()):
        return "sum"
    if is_first and _is_new(own, rows) and (own == rows.max(axis=0)).all():
        return "greatest"
    return "mean" if is_first and _is_mean(own, rows, demands) else ""


def _groups(row: int, start: int, totals: Matrix) -> Iterator[slice]:
    """The rows next above that add up to this one, and at the `start` of a group those next below."""
    own, slack = totals[row + 1] - totals[row], 1e-9 * totals[-1]
    first = int(np.searchsorted(totals, totals[row] - own - slack))
    if own > 0 and totals[row] - totals[first] > own - slack and first >= start:
        yield slice(first, row)
    stop = int(np.searchsorted(totals, totals[row + 1] + own - slack))
    if own > 0 and row == start and stop < len(totals) and totals[stop] - totals[row + 1] < own + slack:
        yield slice(row + 1, stop)


def _of_all_others(times: Matrix, demand: Matrix | None) -> str:
    """What the last row is."""
    own, rows = times[-1], times[:-1]
    weights = np.ones(len(rows)) if demand is None else demand[:-1]
    if len(rows) < 3:
        return ""
    if not len(own):
        return "total" if demand is not None and demand[-1] == weights.sum() > 5 else ""
    has_its_demand = demand is None or abs(demand[-1] - weights.mean()) <= 0.5 or demand[-1] == weights.sum()
    if (has_its_demand or (own % 1).any()) and _is_mean(own, rows, weights):
        return "mean"
    extremes = (("greatest", np.max), ("least", np.min))
    found = (
        what
        for what, pick in extremes
        if (own == pick(rows, axis=0)).all() and (demand is None or demand[-1] == pick(weights))
    )
    return next(found, "") if _is_new(own, rows) and len(own) + (demand is not None) > 2 and len(rows) < 20 else ""


def summary_rows(times: Matrix, demand: Matrix | None) -> Iterator[tuple[int, str]]:
    """Each, with what it is. Chance makes some row in a long list look like a mean, so only certain places count."""
    totals = np.r_[0, np.abs(times.sum(axis=1) if demand is None else demand).cumsum()]
    start = 0
    for row in range(len(times) if times.size else 0):
        for group in _groups(row, start, totals) if row >= start else ():
            is_first = start in (row, group.start)
            if what := _of_group(times[row], times[group], None if demand is None else demand[group], is_first):
                yield row, what
                start = max(row + 1, group.stop)
                break
    if what := _of_all_others(times, demand):
        yield len(times) - 1, what


def stands_for_the_day(row: int, times: Matrix, demand: Matrix, is_unlike: bool) -> bool:
    """Whether it has about the demand of all others, and times that a target, a load or an older mean would have.

    So has a model that makes half of the day, which mostly comes first. `is_unlike` is said of the row's name.
    """
    own, rows, weights = times[row], np.delete(times, row, axis=0), np.delete(demand, row)
    if len(rows) < 3 or len(own) < 2 or weights.sum() <= 5 or not 0.8 <= demand[row] / weights.sum() <= 1.25:
        return False
    is_level = not np.ptp(own) and np.ptp(rows, axis=1).all()
    mean = weights @ rows / weights.sum()
    is_central = (np.abs(own - mean) < np.ptp(rows, axis=0) / 4).all()
    is_load = (own > 2 * mean).all() or any(
        (np.abs(own - weights @ rows / unit) <= 2 * _half_step(own)).all() for unit in (60, 3600)
    )
    is_last, stands_out = row > 0, demand[row] > 2 * weights.max()
    by_itself = sum(map(bool, [is_level, is_load, is_central and len(own) > 2, is_unlike]))
    by_place = sum(map(bool, [demand[row] == weights.sum(), is_last, is_last and stands_out]))
    return bool(by_itself or is_central) and by_itself + by_place >= 3


def sums_its_neighbours(row: int, values: Matrix) -> bool:
    """Whether it is the sum of some rows next above or below it."""
    sides = values[:row][::-1], values[row + 1 :]
    return any(np.isclose(side[:_LONGEST_GROUP].cumsum(), values[row]).any() for side in sides)
