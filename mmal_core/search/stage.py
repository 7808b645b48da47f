"""Annealing of one level of a ranked sum, while the levels above it are held and those below are left out."""

import math

from mmal_core.compiled.jit import call, helper, inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.problems.moves import SWAP, Move, copy
from mmal_core.problems.objectives.scorer import Scorer, keep_move, score_sequence
from mmal_core.problems.objectives.term import TransientError
from mmal_core.search.recipes import Recipes, make, propose, reweigh
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run

_ROUND = 2048  # moves at one temperature, with one mix
_UNITS_PER_EFFORT = 40.0  # making a move of this length takes about as long as asking one level
_HOPELESS = 20.0  # temperatures


class Walker(Struct):
    """`hopes` and `values` have an entry for each level, in the order in which a move is put to them."""

    rng: Rng
    move: Move
    recipes: Recipes
    levels: Scorer
    hopes: Floats  # what the levels after this one are expected to gain, at most
    values: Floats
    value: float = 0.0
    noise: float  # a smaller change is rounding
    best: float = 0.0
    best_sequence: Units
    best_is_current: bool = True
    tried: int = 0
    rounds: int = 0
    trouble: TransientError
    blamed: Ints  # this and the next: the addresses of the terms that can say where the trouble is
    blames: Ints


class Leg(Struct):
    """A part of an anneal. It ends after so many moves, or when the share `until` of the time is used."""

    steps: int
    begin: float
    until: float
    hot: float
    cold: float
    lowest: float  # the value at which there is nothing more to find


@inline
def _weighted(levels: Scorer, values: Floats) -> float:
    value = 0.0
    for level in range(len(values)):
        value += levels.weights[level] * values[level]
    return value


@kernel
def begin(walker: Walker) -> None:
    """From its best sequence."""
    copy(walker.best_sequence, walker.move.sequence)
    walker.value = walker.best = score_sequence(walker.levels, walker.move.sequence, True)
    for level in range(len(walker.values)):
        walker.values[level] = walker.levels.values[level]


@inline
def _secure_best(walker: Walker) -> None:
    if walker.best_is_current:
        copy(walker.move.sequence, walker.best_sequence)
        walker.best_is_current = False


@helper
def _accept(walker: Walker) -> None:
    levels, values = walker.levels, walker.values
    for level in range(len(values)):
        values[level] += levels.values[level]
    walker.value = _weighted(levels, values)
    if walker.value > walker.best:
        _secure_best(walker)
    elif walker.value < walker.best:
        walker.best, walker.best_is_current = walker.value, True
    keep_move(levels, walker.move)
    make(walker.recipes, walker.move)


@inline
def _try(walker: Walker, recipe: int, count: int, temperature: float) -> None:
    """A move that cannot pass any more is put to no further level."""
    recipes, levels, move = walker.recipes, walker.levels, walker.move
    gain, effort = 0.0, float(count)
    for _ in range(count):
        passes, delta, threshold, level = propose(walker.rng, recipes, recipe, move), 0.0, -1.0, 0
        while passes and level < len(levels.data):
            levels.values[level] = call(levels.changes[level], levels.data[level], move, False)
            delta += levels.weights[level] * levels.values[level]
            if delta > walker.hopes[level]:
                if threshold < 0 and delta < walker.hopes[level] + _HOPELESS * temperature:
                    threshold = -temperature * math.log(1.0 - uniform(walker.rng))
                passes = delta <= walker.hopes[level] + threshold
            level += 1
        effort += level
        if passes:
            _accept(walker)
            gain += 1.0 if abs(delta) > walker.noise else recipes.neutral
            effort += 2.0 if move.kind == SWAP else 2.0 + (move.last - move.first) / _UNITS_PER_EFFORT
    walker.tried += count
    recipes.gains[recipe] += gain
    recipes.efforts[recipe] += effort


@helper
def _find_trouble(walker: Walker) -> None:
    trouble, recipes = walker.trouble, walker.recipes
    launched, count = len(trouble.day) - len(recipes.units), 0
    copy(walker.move.sequence, trouble.day[launched:])
    for position in range(len(trouble.marks)):
        trouble.marks[position] = 0
    for term in range(len(walker.blames)):
        call(walker.blames[term], walker.blamed[term], trouble, False)
    for position, mark in enumerate(trouble.marks[launched:]):
        recipes.troubled[count] = recipes.units[position]
        count += mark > 0
    recipes.troubled_count = count


@kernel
def walk(run: Run, walker: Walker, leg: Leg) -> None:
    """Each recipe's moves of a round come in a row, which the processor predicts well."""
    recipes, first = walker.recipes, walker.tried
    count = len(recipes.shares)
    while not run.stopped and walker.best > leg.lowest:
        done = walker.tried - first
        progress = max(done / leg.steps, (run.clock - leg.begin) / (leg.until - leg.begin))
        if progress >= 1:
            break
        if walker.rounds % (1 + len(walker.trouble.day) // 500) == 0:  # so that a move's share of it stays small
            _find_trouble(walker)
        walker.rounds += 1
        reweigh(recipes)
        temperature = leg.hot * (leg.cold / leg.hot) ** progress
        start, owed, size = below(walker.rng, count), uniform(walker.rng), min(_ROUND, leg.steps - done)
        for turn in range(start, start + count):
            recipe = turn - count * (turn >= count)
            owed += size * recipes.shares[recipe]
            moves = min(int(owed), first + leg.steps - walker.tried)
            owed -= moves
            _try(walker, recipe, moves, temperature)
    _secure_best(walker)


@kernel
def sample_uphill(walker: Walker, level: int, sizes: Floats) -> int:
    """Tries `len(sizes)` moves, and makes none. Notes what those that go uphill add to this level, and their number."""
    recipes, levels, found = walker.recipes, walker.levels, 0
    for _ in range(len(sizes)):
        if propose(walker.rng, recipes, below(walker.rng, len(recipes.shares)), walker.move):
            sizes[found] = levels.weights[level] * call(levels.changes[level], levels.data[level], walker.move, False)
            found += sizes[found] > walker.noise
    walker.tried += len(sizes)
    return found
