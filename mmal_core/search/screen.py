"""Annealing of a carry-over objective that scores only the moves which might be accepted.

Scoring a move takes about twenty times as long as estimating it from what each unit costs after its neighbour.
"""

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Matrix, Struct
from mmal_core.problems.moves import ROTATE, SWAP, Move
from mmal_core.problems.objectives.carry_over import CarryOver, lateness_after, station_costs
from mmal_core.problems.problem import Problem
from mmal_core.search.annealing import metropolis
from mmal_core.search.rng import Rng, below, signed_bits
from mmal_core.search.run import Run, accept, spent, try_move

_MOST_CELLS = 4_000_000  # models × models × stations
_SAMPLED_UNITS, _SAMPLED_SUCCESSORS = 400, 12
_LATENESS_RATIO = 0.5  # a good sequence passes on about this fraction of the lateness that a random one does
_ROUND, _SWAPS = 256, 32


class Screen(Struct):
    costs: Matrix  # from model to model; the last row and column stand for the ends of the line
    cut: float  # in temperatures: a move with a higher estimate is not scored. 0 turns the screen off


def no_screen() -> Screen:
    return Screen(costs=np.zeros((1, 1)), cut=0.0)


def can_screen(problem: Problem) -> bool:
    data = problem.terms[0].data
    if len(problem.terms) > 1 or not isinstance(data, CarryOver):
        return False
    return len(data.excess) * data.excess.size <= _MOST_CELLS


def build_screen(problem: Problem, cut: float) -> Screen:
    """Estimate what each model costs after each other one, including what its lateness costs the next unit."""
    data, rng = problem.terms[0].data, np.random.default_rng(0)
    assert isinstance(data, CarryOver)
    excess, sample = data.excess, rng.choice(problem.instance.units, _SAMPLED_UNITS)

    def successor_cost(end: Matrix) -> Floats:
        next_end = lateness_after(data, end)[:, None] + excess[sample[:_SAMPLED_SUCCESSORS]]
        return np.asarray(_LATENESS_RATIO * station_costs(data, next_end).sum(axis=-1).mean(axis=1))

    lateness = [data.lateness[0]]
    for model in sample:
        lateness.append(lateness_after(data, lateness[-1] + excess[model]))
    typical_end = _LATENESS_RATIO * np.mean(lateness, axis=0) + excess
    ends = (late + excess for late in (*lateness_after(data, typical_end), data.lateness[0]))
    costs = np.array([station_costs(data, end).sum(axis=-1) + successor_cost(end) for end in ends])
    last = costs.mean() - successor_cost(typical_end)
    return Screen(costs=problem.weights[0] * data.factor * np.c_[costs, np.r_[last, 0]], cut=cut)


@inline
def _draw_and_estimate(rng: Rng, costs: Matrix, move: Move, start: int, span: int, swap: bool) -> float:
    """Draw a swap, or an exchange of two adjacent blocks, within `span` of `start`. Return its estimated delta."""
    sequence, word, end = move.sequence, signed_bits(rng), len(costs) - 1
    a = (word & 0x1FFFFF) * (span + 1) >> 21  # three cut points, from 21 bits each
    b = (word >> 21 & 0x1FFFFF) * (span + 1) >> 21
    c = (word >> 42) * (span + 1) >> 21
    first, stop = start + min(a, b, c), start + max(a, b, c)
    middle = 3 * start + a + b + c - first - stop
    if not first < middle < stop or (swap and stop - first < 3):
        return np.inf
    move.kind, move.first, move.last, move.shift = SWAP if swap else ROTATE, first, stop - 1, middle - first
    head, tail = np.uint32(sequence[np.uint64(first)]), np.uint32(sequence[np.uint64(stop - 1)])
    before = np.uint32(sequence[np.uint64(first - 1)] if first else end)
    after = np.uint32(sequence[np.uint64(stop)] if stop < len(sequence) else end)
    old = costs[before, head] + costs[tail, after]
    if swap:
        second, last_but_one = np.uint32(sequence[np.uint64(first + 1)]), np.uint32(sequence[np.uint64(stop - 2)])
        new = costs[before, tail] + costs[tail, second] + costs[last_but_one, head] + costs[head, after]
        return float(new - old - costs[head, second] - costs[last_but_one, tail])
    new_tail, new_head = np.uint32(sequence[np.uint64(middle - 1)]), np.uint32(sequence[np.uint64(middle)])
    return float(costs[before, new_head] + costs[tail, head] + costs[new_tail, after] - old - costs[new_tail, new_head])


@helper
def anneal_screened_at(run: Run, screen: Screen, temperature: float, steps: int, until: float) -> None:
    """Anneal like `anneal_at`, but skip moves with a high estimate. On a long day most rounds stay in one part."""
    last, size = run.evaluations + steps, len(run.start)
    while run.evaluations < last and run.clock < until and not spent(run):
        span = min(size, 64 << below(run.rng, 4)) if below(run.rng, 16) else size
        start = min(max(below(run.rng, size + span) - span, 0), size - span)
        for number in range(_ROUND):
            estimate = _draw_and_estimate(run.rng, screen.costs, run.move, start, span, number < _SWAPS)
            if estimate <= screen.cut * temperature:
                delta = try_move(run)
                if metropolis(run, delta, temperature):
                    accept(run, delta)
