"""A pool of scored sequences, and survival by non-dominated sorting."""

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.search.run import Run, evaluate, new_sequence, spent
from mmal_core.search.sorting import covers, crowd, sort_rows


class Population(Struct):
    """Sequences stay in their rows. `order` lists the members first, then children and free rows."""

    size: int
    sequences: Sequences
    points: Matrix
    order: Units
    owed: Sequences  # working space of the crossovers
    closeness: Matrix  # the rest is that of `survive`
    rank: Matrix
    front_last: Units
    previous: Units


def population_of(instance: Instance, dimensions: int, size: int, children: int) -> Population:
    rows = size + children
    return Population(
        size=size,
        sequences=np.zeros((rows, instance.size), dtype=np.int32),
        points=np.zeros((rows, dimensions)),
        order=np.arange(rows, dtype=np.int32),
        owed=np.zeros((2, len(instance.models)), dtype=np.int32),
        closeness=np.zeros((rows, 1)),
        rank=np.zeros((rows, 1)),
        front_last=np.zeros(rows + 1, dtype=np.int32),
        previous=np.zeros(rows, dtype=np.int32),
    )


@inline
def score_row(run: Run, pool: Population, row: int) -> None:
    """One evaluation."""
    pool.points[row, 0] = evaluate(run, pool.sequences[row])
    if run.pareto:
        for objective in range(pool.points.shape[1]):
            pool.points[row, objective] = run.scorer.values[objective] + run.penalty * run.tried_breach


@helper
def populate(run: Run, pool: Population) -> None:
    for row in pool.order[: pool.size]:
        if not spent(run):
            new_sequence(run, pool.sequences[row])
            score_row(run, pool, row)


@inline
def _front_covers(pool: Population, front: int, row: int, rounding_scales: Floats) -> bool:
    member = pool.front_last[front]
    while member >= 0:
        if covers(pool.points, member, pool.points[row], rounding_scales):
            return True
        member = pool.previous[member] if pool.points.shape[1] > 2 else -1  # else the last is the only threat
    return False


@helper
def _assign_fronts(pool: Population, rows: Units, rounding_scales: Floats) -> int:
    """Efficient non-dominated sort (Zhang et al., 2015). A copy of a point ranks behind it, which keeps variety."""
    sort_rows(rows, pool.points, 0)
    fronts = 0
    for row in rows:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if _front_covers(pool, middle, row, rounding_scales) else (low, middle)
        pool.previous[row] = pool.front_last[low] if low < fronts else -1
        pool.front_last[low], pool.rank[row, 0] = row, low
        fronts = max(fronts, low + 1)
    return fronts


@helper
def survive(run: Run, pool: Population, count: int) -> None:
    """Of the first `count` rows in order, makes the best `size` the members: by front, then by crowding."""
    rows, end = pool.order[:count], 0
    for front in range(_assign_fronts(pool, rows, run.archive.rounding_scales)):
        row, start = pool.front_last[front], end
        while row >= 0:
            end, row = end + 1, pool.previous[row]
        row = pool.front_last[front]
        for place in range(end - 1, start - 1, -1):
            rows[place], row = row, pool.previous[row]
        if start < pool.size:
            crowd(rows[start:end], pool.points, pool.closeness)
        if start < pool.size < end:
            sort_rows(rows[start:end], pool.closeness, 0)
