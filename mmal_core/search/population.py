"""A population of scored sequences, and survival by non-dominated sorting."""

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.search.run import Run, evaluate, new_sequence, spent
from mmal_core.search.sorting import set_crowding, sort_rows, weakly_dominates


class Population(Struct):
    """Sequences stay in their rows. `order` lists the members first, then children and free rows."""

    size: int
    sequences: Sequences
    points: Matrix
    order: Units
    to_skip: Sequences  # working space of the crossovers
    closeness: Matrix  # this and the rest are working space of `select_survivors`
    rank: Matrix
    front_last: Units  # per front: its last row
    previous: Units  # per row: the one before it in its front, or -1


def empty_population(instance: Instance, dimensions: int, size: int, children: int) -> Population:
    rows = size + children
    return Population(
        size=size,
        sequences=np.zeros((rows, instance.size), dtype=np.int32),
        points=np.zeros((rows, dimensions)),
        order=np.arange(rows, dtype=np.int32),
        to_skip=np.zeros((2, len(instance.models)), dtype=np.int32),
        closeness=np.zeros((rows, 1)),
        rank=np.zeros((rows, 1)),
        front_last=np.zeros(rows + 1, dtype=np.int32),
        previous=np.zeros(rows, dtype=np.int32),
    )


@inline
def score_row(run: Run, pool: Population, row: int) -> None:
    """Evaluate the sequence in this row, and store its point."""
    pool.points[row, 0] = evaluate(run, pool.sequences[row])
    if run.pareto:
        for objective in range(pool.points.shape[1]):
            pool.points[row, objective] = run.scorer.values[objective] + run.penalty * run.tried_violation


@helper
def populate(run: Run, pool: Population) -> None:
    for row in pool.order[: pool.size]:
        if not spent(run):
            new_sequence(run, pool.sequences[row])
            score_row(run, pool, row)


@inline
def _front_dominates(pool: Population, front: int, row: int, rounding_scales: Floats) -> bool:
    member = pool.front_last[front]
    while member >= 0:
        if weakly_dominates(pool.points, member, pool.points[row], rounding_scales):
            return True
        member = pool.previous[member] if pool.points.shape[1] > 2 else -1  # in 2-D only the last can dominate
    return False


@helper
def _assign_fronts(pool: Population, rows: Units, rounding_scales: Floats) -> int:
    """Rank the rows by efficient non-dominated sort (Zhang et al., 2015), and return the number of fronts.

    A copy of a point ranks behind it, which keeps the population diverse.
    """
    sort_rows(rows, pool.points, 0)
    fronts = 0
    for row in rows:
        low, high = 0, fronts
        while low < high:
            middle = (low + high) // 2
            if _front_dominates(pool, middle, row, rounding_scales):
                low = middle + 1
            else:
                high = middle
        pool.previous[row] = pool.front_last[low] if low < fronts else -1
        pool.front_last[low], pool.rank[row, 0] = row, low
        fronts = max(fronts, low + 1)
    return fronts


@helper
def select_survivors(run: Run, pool: Population, count: int) -> None:
    """Make the best `pool.size` of the first `count` rows the members: by front, then by crowding distance."""
    rows, end = pool.order[:count], 0
    for front in range(_assign_fronts(pool, rows, run.archive.rounding_scales)):
        row, start = pool.front_last[front], end
        while row >= 0:
            end, row = end + 1, pool.previous[row]
        row = pool.front_last[front]
        for place in range(end - 1, start - 1, -1):
            rows[place], row = row, pool.previous[row]
        if start < pool.size:
            set_crowding(rows[start:end], pool.points, pool.closeness)
        if start < pool.size < end:
            sort_rows(rows[start:end], pool.closeness, 0)
