"""An annealing chain for one priority level of a weighted sum. Higher levels are held, and lower ones left out."""

import math

from mmal_core.compiled.jit import call, helper, inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.problems.moves import SWAP, Move, copy
from mmal_core.problems.objectives.scorer import Scorer, keep_move, score_sequence
from mmal_core.problems.objectives.term import ViolationMarks
from mmal_core.search.adaptive_moves import MoveOperators, make_move, propose_move, update_probabilities
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run

_ROUND = 2048  # moves at one temperature, with one set of operator probabilities
_UNITS_PER_EFFORT = 40.0  # making a move of this length takes about as long as scoring one level
_REJECT_ABOVE = 20.0  # temperatures; a move that adds more is rejected without a draw


class Chain(Struct):
    """The state of one annealing chain. Its priority levels are in the order in which they score a move."""

    rng: Rng
    move: Move
    operators: MoveOperators
    levels: Scorer
    later_gains: Floats  # per level: the most that the levels after it are expected to gain
    values: Floats  # per level
    value: float = 0.0
    noise: float  # a smaller delta is rounding error
    best: float = 0.0
    best_sequence: Units
    best_is_current: bool = True
    tried: int = 0
    rounds: int = 0
    violations: ViolationMarks
    marker_data: Ints  # this and the next: addresses of the data and kernels of the terms that mark violations
    markers: Ints


class Segment(Struct):
    """A part of an anneal. It ends after `steps` moves, or when the fraction `until` of the time is used."""

    steps: int
    begin: float
    until: float
    hot: float
    cold: float
    lower_bound: float  # the chain stops when it reaches this value


@inline
def _weighted_sum(levels: Scorer, values: Floats) -> float:
    value = 0.0
    for level in range(len(values)):
        value += levels.weights[level] * values[level]
    return value


@kernel
def reset_chain(chain: Chain) -> None:
    """Make the chain's best sequence its current one, and score it."""
    copy(chain.best_sequence, chain.move.sequence)
    chain.value = chain.best = score_sequence(chain.levels, chain.move.sequence, True)
    for level in range(len(chain.values)):
        chain.values[level] = chain.levels.values[level]


@inline
def _save_best(chain: Chain) -> None:
    if chain.best_is_current:
        copy(chain.move.sequence, chain.best_sequence)
        chain.best_is_current = False


@helper
def _accept(chain: Chain) -> None:
    levels, values = chain.levels, chain.values
    for level in range(len(values)):
        values[level] += levels.values[level]
    chain.value = _weighted_sum(levels, values)
    if chain.value > chain.best:
        _save_best(chain)
    elif chain.value < chain.best:
        chain.best, chain.best_is_current = chain.value, True
    keep_move(levels, chain.move)
    make_move(chain.operators, chain.move)


@inline
def _try_moves(chain: Chain, operator: int, count: int, temperature: float) -> None:
    """Try `count` moves of one operator. A move that can no longer be accepted is scored on no further level."""
    operators, levels, move = chain.operators, chain.levels, chain.move
    reward, effort = 0.0, float(count)
    for _ in range(count):
        passes, delta, threshold, level = propose_move(chain.rng, operators, operator, move), 0.0, -1.0, 0
        while passes and level < len(levels.data):
            levels.values[level] = call(levels.changes[level], levels.data[level], move, False)
            delta += levels.weights[level] * levels.values[level]
            if delta > chain.later_gains[level]:
                if threshold < 0 and delta < chain.later_gains[level] + _REJECT_ABOVE * temperature:
                    threshold = -temperature * math.log(1.0 - uniform(chain.rng))
                passes = delta <= chain.later_gains[level] + threshold
            level += 1
        effort += level
        if passes:
            _accept(chain)
            reward += 1.0 if abs(delta) > chain.noise else operators.neutral
            effort += 2.0 if move.kind == SWAP else 2.0 + (move.last - move.first) / _UNITS_PER_EFFORT
    chain.tried += count
    operators.rewards[operator] += reward
    operators.efforts[operator] += effort


@helper
def _find_violating_units(chain: Chain) -> None:
    violations, operators = chain.violations, chain.operators
    launched, count = len(violations.day) - len(operators.units), 0
    copy(chain.move.sequence, violations.day[launched:])
    for position in range(len(violations.marks)):
        violations.marks[position] = 0
    for term in range(len(chain.markers)):
        call(chain.markers[term], chain.marker_data[term], violations, False)
    for position, mark in enumerate(violations.marks[launched:]):
        operators.violating[count] = operators.units[position]
        count += mark > 0
    operators.violating_count = count


@kernel
def anneal_segment(run: Run, chain: Chain, segment: Segment) -> None:
    """Anneal through one segment. Within a round each operator's moves come in a row, which helps branch prediction."""
    operators, first = chain.operators, chain.tried
    count = len(operators.probabilities)
    while not run.stopped and chain.best > segment.lower_bound:
        done = chain.tried - first
        progress = max(done / segment.steps, (run.clock - segment.begin) / (segment.until - segment.begin))
        if progress >= 1:
            break
        if chain.rounds % (1 + len(chain.violations.day) // 500) == 0:  # so that its cost per move stays small
            _find_violating_units(chain)
        chain.rounds += 1
        update_probabilities(operators)
        temperature = segment.hot * (segment.cold / segment.hot) ** progress
        start, quota, size = below(chain.rng, count), uniform(chain.rng), min(_ROUND, segment.steps - done)
        for turn in range(start, start + count):
            operator = turn - count * (turn >= count)
            quota += size * operators.probabilities[operator]
            moves = min(int(quota), first + segment.steps - chain.tried)
            quota -= moves
            _try_moves(chain, operator, moves, temperature)
    _save_best(chain)


@kernel
def sample_uphill(chain: Chain, level: int, sizes: Floats) -> int:
    """Try `len(sizes)` moves and accept none. Store the uphill deltas on this level, and return their number."""
    operators, levels, found = chain.operators, chain.levels, 0
    for _ in range(len(sizes)):
        if propose_move(chain.rng, operators, below(chain.rng, len(operators.probabilities)), chain.move):
            sizes[found] = levels.weights[level] * call(levels.changes[level], levels.data[level], chain.move, False)
            found += sizes[found] > chain.noise
    return found
