"""Pair costs need only how often each model follows each other one, so the programme's size is free of N."""

import time

import numpy as np
from scipy.sparse.csgraph import connected_components

from mmal_core.algorithms.integer.programme import Answer, Programme, cost_scale
from mmal_core.compiled.struct import Ints, Matrix, Units
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.problem import Problem


def _trail(arcs: Ints) -> list[int]:
    """Hierholzer's walk over every arc, from the last node and back to it, without that node."""
    left, path, done = arcs.copy(), [len(arcs) - 1], []
    while path:
        onward = np.flatnonzero(left[path[-1]])
        if len(onward):
            left[path[-1], onward[0]] -= 1
            path.append(int(onward[0]))
        else:
            done.append(path.pop())
    return done[-2:0:-1]


def _splice(arcs: Ints, costs: Matrix, parts: Ints) -> Ints:
    """Joins separate loops into one walk, each time by the cheapest exchange of two arcs' heads."""
    arcs, parts = arcs.copy(), parts.copy()
    while (parts != parts[-1]).any():
        tails, heads = np.nonzero(arcs)
        inside = parts[tails] == parts[-1]
        a, b, c, d = tails[inside, None], heads[inside, None], tails[~inside], heads[~inside]
        added = costs[a, d] + costs[c, b] - costs[a, b] - costs[c, d]
        one, other = np.unravel_index(added.argmin(), added.shape)
        tail, head, far_tail, far_head = a[one, 0], b[one, 0], c[other], d[other]
        np.add.at(arcs, ([tail, far_tail, tail, far_tail], [head, far_head, far_head, head]), [-1, -1, 1, 1])
        parts[parts == parts[far_tail]] = parts[-1]
    return arcs


def solve_arcs(problem: Problem, seconds: float, nodes: int) -> Answer:
    """One extra node stands for both ends of the sequence. Loops apart from it are cut off as they appear."""
    deadline = time.perf_counter() + seconds
    models = np.flatnonzero(problem.instance.demand)
    visits = np.append(problem.instance.demand[models], 1)
    scale = cost_scale(problem.magnitudes)
    programme, costs = Programme(scale), np.zeros((len(visits), len(visits)))
    for weight, term in zip(problem.weights, problem.terms, strict=True):
        assert isinstance(term.data, Pairs)
        costs[:-1, :-1] += weight * term.data.costs[np.ix_(models, models)]
        costs[-1, :-1] += weight * term.data.entry[models]
        programme.constant += weight * term.data.constant
    most = np.minimum.outer(visits, visits) - np.eye(len(visits))
    arcs = programme.variables(costs.shape, costs, most, whole=True)
    programme.require(visits.shape, visits, visits, (1, arcs))
    programme.require(visits.shape, visits, visits, (1, arcs.T))
    sequence: Units | None = None
    bound = None
    while True:
        solved = programme.solve(deadline - time.perf_counter(), nodes)
        bound = max(filter(None, (bound, solved.bound)), default=solved.bound)
        if solved.values is None:
            return Answer(sequence, False, bound)
        counts = np.rint(solved.values[arcs]).astype(np.int64)
        loops, parts = connected_components(counts, directed=False)
        spliced = _splice(counts, costs, parts)
        sequence = models[_trail(spliced)].astype(np.int32)
        proven = solved.optimal and bool(((spliced - counts) * costs).sum() <= 1e-9 * scale)
        if proven or not solved.optimal or time.perf_counter() > deadline:
            return Answer(sequence, proven, bound)
        for part in range(loops):
            programme.require((), 1, np.inf, (1, arcs[np.ix_(parts == part, parts != part)].ravel()))
