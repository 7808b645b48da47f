"""The arc model for pair costs. It counts how often each model follows each other, so its size does not depend on N."""

import time

import numpy as np
from scipy.sparse.csgraph import connected_components

from mmal_core.algorithms.integer.programme import Answer, Programme, cost_scale
from mmal_core.compiled.struct import Ints, Matrix, Units
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.problem import Problem


def _euler_tour(arcs: Ints) -> list[int]:
    """Return an Euler tour from the last node, without that node (Hierholzer's algorithm)."""
    left, path, done = arcs.copy(), [len(arcs) - 1], []
    while path:
        onward = np.flatnonzero(left[path[-1]])
        if len(onward):
            left[path[-1], onward[0]] -= 1
            path.append(int(onward[0]))
        else:
            done.append(path.pop())
    return done[-2:0:-1]


def _patch_subtours(arcs: Ints, costs: Matrix, components: Ints) -> Ints:
    """Patch the subtours into one tour, each time by the cheapest exchange of two arcs' heads."""
    arcs, components = arcs.copy(), components.copy()
    while (components != components[-1]).any():
        tails, heads = np.nonzero(arcs)
        inside = components[tails] == components[-1]
        a, b, c, d = tails[inside, None], heads[inside, None], tails[~inside], heads[~inside]
        added = costs[a, d] + costs[c, b] - costs[a, b] - costs[c, d]
        one, other = np.unravel_index(added.argmin(), added.shape)
        tail, head, far_tail, far_head = a[one, 0], b[one, 0], c[other], d[other]
        np.add.at(arcs, ([tail, far_tail, tail, far_tail], [head, far_head, far_head, head]), [-1, -1, 1, 1])
        components[components == components[far_tail]] = components[-1]
    return arcs


def solve_arcs(problem: Problem, seconds: float, nodes: int) -> Answer:
    """Solve the arc model, in which one extra node is both ends of the sequence. Subtours are cut off when found."""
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
    arcs = programme.variables(costs.shape, costs, most, integer=True)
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
        subtours, components = connected_components(counts, directed=False)
        patched = _patch_subtours(counts, costs, components)
        sequence = models[_euler_tour(patched)].astype(np.int32)
        proven = solved.optimal and bool(((patched - counts) * costs).sum() <= 1e-9 * scale)
        if proven or not solved.optimal or time.perf_counter() > deadline:
            return Answer(sequence, proven, bound)
        for inside in (components == component for component in range(subtours)):
            programme.require((), 1, np.inf, (1, arcs[np.ix_(inside, ~inside)].ravel()))
