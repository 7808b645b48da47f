"""Annealing of a carry-over objective that scores only the moves which have a chance.

Scoring a move takes some twenty times as long as a guess at it, from what each unit costs after its neighbour.
"""

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.struct import Floats, Matrix, Struct
from mmal_core.problems.moves import ROTATE, SWAP, Move
from mmal_core.problems.objectives.carry_over import DELAY, UTILITY, CarryOver
from mmal_core.problems.problem import Problem
from mmal_core.search.annealing import metropolis
from mmal_core.search.rng import Rng, below, signed_bits
from mmal_core.search.run import Run, accept, spent, try_move

_MOST_CELLS = 4_000_000  # models × models × stations
_SAMPLED_UNITS, _SAMPLED_SUCCESSORS = 400, 12
_OF_RANDOM = 0.5  # a good sequence passes on about this share of the lateness that a random one does
_ROUND, _SWAPS = 256, 32


class Screen(Struct):
    costs: Matrix  # from model to model; the last row and column stand for the ends of the line
    cut: float  # in temperatures: a move with a higher guess is not scored. 0 is no screen


def no_screen() -> Screen:
    return Screen(costs=np.zeros((1, 1)), cut=0.0)


def can_screen(problem: Problem) -> bool:
    data = problem.terms[0].data
    return (
        len(problem.terms) == 1 and isinstance(data, CarryOver) and len(data.excess) * data.excess.size <= _MOST_CELLS
    )


def screen_of(problem: Problem, cut: float) -> Screen:
    data, rng = problem.terms[0].data, np.random.default_rng(0)
    assert isinstance(data, CarryOver)
    excess, border, sample = data.excess, data.border[0], rng.choice(problem.instance.units, _SAMPLED_UNITS)

    def passed_on(end: Matrix) -> Matrix:
        return np.asarray(np.minimum(end, border).clip(0))

    def cost(end: Matrix) -> Floats:
        over = end if data.kind == DELAY else end - border if data.kind == UTILITY else -np.minimum(end, border)
        return np.asarray(over.clip(0).sum(axis=-1))

    def with_next(end: Matrix) -> Floats:
        later = cost(passed_on(end)[:, None] + excess[sample[:_SAMPLED_SUCCESSORS]]).mean(axis=1)
        return np.asarray(cost(end) + _OF_RANDOM * later)

    lateness = [data.lateness[0]]
    for model in sample:
        lateness.append(passed_on(lateness[-1] + excess[model]))
    ends = _OF_RANDOM * np.mean(lateness, axis=0) + excess
    costs = np.array([with_next(late + excess) for late in (*passed_on(ends), data.lateness[0])])
    last = costs.mean() - _OF_RANDOM * cost(passed_on(ends)[:, None] + excess[sample[:_SAMPLED_SUCCESSORS]]).mean(
        axis=1
    )
    return Screen(costs=problem.weights[0] * data.factor * np.c_[costs, np.r_[last, 0]], cut=cut)


@inline
def _guess_at_new_move(rng: Rng, costs: Matrix, move: Move, start: int, span: int, swap: bool) -> float:
    """Sets the move to one within these positions: a swap, or two neighbouring blocks in each other's place."""
    sequence, word, end = move.sequence, signed_bits(rng), len(costs) - 1
    a, b, c = (
        (word & 0x1FFFFF) * (span + 1) >> 21,
        (word >> 21 & 0x1FFFFF) * (span + 1) >> 21,
        (word >> 42) * (span + 1) >> 21,
    )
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
def hold_screened(run: Run, screen: Screen, temperature: float, steps: int, until: float) -> None:
    """As `hold`, under a budget of seconds. On a long day most rounds stay within a part of it."""
    last, size = run.evaluations + steps, len(run.start)
    while run.evaluations < last and run.clock < until and not spent(run):
        span = min(size, 64 << below(run.rng, 4)) if below(run.rng, 16) else size
        start = min(max(below(run.rng, size + span) - span, 0), size - span)
        for number in range(_ROUND):
            if (
                _guess_at_new_move(run.rng, screen.costs, run.move, start, span, number < _SWAPS)
                <= screen.cut * temperature
            ):
                delta = try_move(run)
                if metropolis(run, delta, temperature):
                    accept(run, delta)
