"""Move operators that know about batches and options, and adaptive operator selection among them.

An operator says how two units are picked, and what is done with them. On a long day nearly every blind move splits a
batch or violates a rule, so most of the time would go to moves that are sure to be rejected.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.lanes import SHORT_WIDTH, first_agreeing, last_agreeing, load, spread
from mmal_core.compiled.struct import Floats, Sequences, Shorts, Struct, Units
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply_with_buffer
from mmal_core.problems.objectives.changes import label_at
from mmal_core.search.rng import Rng, signed_bits

SWAP_PAIR, SWAP_BESIDE, REVERSE_BETWEEN, REVERSE_TO_JOIN, INSERT, SHORT_BLOCK, REST_OF_BATCH, LONG_BLOCK = range(8)
_KINDS = ("swap", "swap", "reverse", "reverse", "insert", "block", "block", "block")
ANYWHERE, NEAR, SAME_LABEL, SAME_OPTIONS = range(4)
NO_BORDER, SECOND_AT_BORDER, BOTH_AT_BORDERS = range(3)
_LONG_MOVE = 1000  # positions; longer moves are tried less often
_DECAY = 0.998  # of rewards and efforts, from one round to the next
_ACTION, _PARTNER, _BORDERS, _VIOLATING = range(4)  # the columns of `MoveOperators.table`


class ModelKeys(NamedTuple):
    """Three keys for each model, by which the operators tell that two units are alike."""

    labels: Units | None  # the value of the attribute that forms batches
    options: Units  # the options that matter most
    kinds: Units  # everything that matters: swapping two units of one kind changes nothing


class UnitGroups(Struct):
    """The units, grouped by a key."""

    members: Units  # group after group
    start: Units  # per unit: where its group begins in `members`
    size: Units


class MoveOperators(Struct):
    """The operators and their statistics. A unit's number is its position when the chain began."""

    table: Sequences  # per operator: its action, partner, borders, and whether its first unit is a violating one
    priors: Floats
    rewards: Floats  # this and the next decay with time
    efforts: Floats
    probabilities: Floats
    exploring: float  # the fraction of the draws that follows the priors alone
    neutral: float  # the reward for an accepted move that changes no value; any other accepted move earns 1
    labels: Units  # per model
    line: Shorts  # one row: the label at each position, padded on both sides with a vector of -1
    by_label: UnitGroups
    by_options: UnitGroups
    units: Units  # per position
    positions: Units  # per unit
    spare: Units
    kinds: Units  # per model
    violating: Units  # the units that had a part in a violation when last checked
    violating_count: int = 0


def _group_units(keys: Units) -> UnitGroups:
    sizes = np.bincount(keys)
    members, start, size = np.argsort(keys, kind="stable"), (sizes.cumsum() - sizes)[keys], sizes[keys]
    return UnitGroups(members=members.astype(np.int32), start=start.astype(np.int32), size=size.astype(np.int32))


def build_operators(model_keys: ModelKeys, sequence: Units, weights: Mapping[str, float]) -> MoveOperators:
    """Build the operators. `weights` has one for each kind of move, and `near`, `exploring` and `neutral`."""
    labels, options, kinds = model_keys
    table = list(itertools.product(range(len(_KINDS)), range(4), range(3), range(2)))  # every combination
    if labels is None:  # there are no batches
        labels = options
        table = [row for row in table if row[_ACTION] != REST_OF_BATCH and row[_PARTNER] != SAME_LABEL]
        table = [row for row in table if row[_BORDERS] == NO_BORDER]
    near = np.array([weights["near"] if row[_PARTNER] == NEAR else 1 - weights["near"] for row in table]).clip(1e-6)
    priors = near * [weights[_KINDS[row[_ACTION]]] for row in table]
    return MoveOperators(
        table=np.array(table, dtype=np.int32),
        priors=priors / priors.sum(),
        rewards=np.zeros(len(table)),
        efforts=np.zeros(len(table)),
        probabilities=priors / priors.sum(),
        exploring=weights["exploring"],
        neutral=weights["neutral"],
        labels=labels,
        line=np.pad(labels[sequence], SHORT_WIDTH, constant_values=-1).astype(np.int16)[None, :],
        by_label=_group_units(labels[sequence]),
        by_options=_group_units(options[sequence]),
        units=np.arange(len(sequence), dtype=np.int32),
        positions=np.arange(len(sequence), dtype=np.int32),
        spare=sequence.copy(),
        kinds=kinds,
        violating=np.zeros(len(sequence), dtype=np.int32),
    )


@inline
def _index(word: int, shift: int, limit: int) -> int:
    """Return an integer below `limit` from 24 bits of a random word, so that one word serves several draws."""
    return (word >> shift & 0xFFFFFF) * limit >> 24


@inline
def _short_length(word: int, shift: int, octaves: int) -> int:
    """Return a length from 1 to 2^octaves, more often a short one, from 16 bits of a random word."""
    octave = (word >> shift & 255) * octaves >> 8
    return 1 + (word >> (shift + 8) & ((2 << octave) - 1))


@inline
def _direction(word: int, bit: int) -> int:
    return 2 * (word >> bit & 1) - 1


@inline
def _similar_position(operators: MoveOperators, groups: UnitGroups, position: int, word: int) -> int:
    unit = np.uint32(operators.units[np.uint64(position)])
    member = groups.members[np.uint64(groups.start[unit] + _index(word, 24, groups.size[unit]))]
    return int(operators.positions[np.uint32(member)])


@inline
def _batch_end(operators: MoveOperators, position: int, direction: int) -> int:
    """Return the last position of this position's batch in the given direction."""
    line = operators.line
    label = spread(line[0, np.uint64(position + SHORT_WIDTH)])
    while True:
        ahead, behind = load(line, 0, position + SHORT_WIDTH + 1), load(line, 0, position)
        length = first_agreeing(ahead, label) if direction > 0 else last_agreeing(behind, label)
        position += direction * length
        if length < SHORT_WIDTH:
            return position


@inline
def _set_block_move(move: Move, one: int, other: int, cut: int) -> bool:
    """Set `move` to carry the block between two positions to just before `cut`. Return whether the block moves."""
    start, stop = min(one, other), max(one, other) + 1
    forwards = cut > stop
    move.kind, move.first, move.last = ROTATE, start if forwards else cut, (cut if forwards else stop) - 1
    move.shift = stop - start if forwards else start - cut
    return forwards | (cut < start)


@inline
def _pick_positions(operators: MoveOperators, row: Units, word: int) -> tuple[int, int]:
    size = len(operators.units)
    one = _index(word, 0, size)
    if row[_VIOLATING]:
        one = operators.positions[operators.violating[_index(word, 0, operators.violating_count)]]
    if row[_PARTNER] == ANYWHERE:
        return one, _index(word, 24, size)
    if row[_PARTNER] == NEAR:
        return one, min(max(one + _direction(word, 48) * _short_length(word, 24, 6), 0), size - 1)
    groups = operators.by_label if row[_PARTNER] == SAME_LABEL else operators.by_options
    return one, _similar_position(operators, groups, one, word)


@inline
def _block_end(operators: MoveOperators, row: Units, start: int, inwards: int, word: int) -> int:
    """Return the other end of the block that begins at `start`."""
    size = len(operators.units)
    if row[_ACTION] == INSERT:
        return start
    if row[_ACTION] == SHORT_BLOCK:
        return min(max(start + inwards * _short_length(word, 0, 5), 0), size - 1)
    if row[_ACTION] == REST_OF_BATCH:
        return _batch_end(operators, start, inwards)
    end = _index(word, 0, size)
    return end if row[_BORDERS] == NO_BORDER else _batch_end(operators, end, 1 if end > start else -1)


@inline
def _passes_length_filter(move: Move, word: int) -> bool:
    """Pass a move of k times `_LONG_MOVE` once in k draws, since making a move costs its length. This uses 12 bits."""
    return (word >> 51 & 0xFFF) * (move.last - move.first) < _LONG_MOVE << 12


@inline
def propose_move(rng: Rng, operators: MoveOperators, operator: int, move: Move) -> bool:
    """Draw a move with this operator, and return whether it can change anything. Each unit faces a random side."""
    row, sequence, word = operators.table[operator], move.sequence, signed_bits(rng)
    (one, other), action = _pick_positions(operators, row, word), row[_ACTION]
    side, other_side = _direction(word, 49), _direction(word, 49 if action == REVERSE_TO_JOIN else 50)
    if action == REVERSE_BETWEEN:
        one, other, side, other_side = min(one, other), max(one, other), -1, 1
    if row[_BORDERS] != NO_BORDER:
        other = _batch_end(operators, other, other_side)
    if row[_BORDERS] == BOTH_AT_BORDERS:
        one = _batch_end(operators, one, side)
    if action >= INSERT:
        end = _block_end(operators, row, one, -side, signed_bits(rng))
        return _set_block_move(move, one, end, other + (other_side > 0)) & _passes_length_filter(move, word)
    if action == SWAP_BESIDE:
        other = min(max(other + other_side, 0), len(sequence) - 1)
    move.kind, move.first, move.last = SWAP if action < REVERSE_BETWEEN else REVERSE, min(one, other), max(one, other)
    if action < REVERSE_BETWEEN:
        return label_at(operators.kinds, sequence, one) != label_at(operators.kinds, sequence, other)
    if action == REVERSE_TO_JOIN:  # the two become neighbours
        move.first, move.last = move.first + (side > 0), move.last - (side < 0)
    return (move.first < move.last) & _passes_length_filter(move, word)


@helper
def make_move(operators: MoveOperators, move: Move) -> None:
    """Make the move, and update the positions of the units and their labels."""
    units, positions = operators.units, operators.positions
    apply_with_buffer(move, move.sequence, operators.spare)
    apply_with_buffer(move, units, operators.spare)
    line, labels, sequence = operators.line[0, SHORT_WIDTH:], operators.labels, move.sequence
    for position in range(move.first, move.last + 1, move.last - move.first if move.kind == SWAP else 1):
        positions[np.uint32(units[np.uint64(position)])] = position
        line[np.uint64(position)] = labels[np.uint32(sequence[np.uint64(position)])]


@helper
def update_probabilities(operators: MoveOperators) -> None:
    """Match each operator's probability to its reward per effort, except for the fraction that follows the priors."""
    rates, priors, rate_sum, prior_sum = operators.probabilities, operators.priors, 0.0, 0.0
    for operator in range(len(rates)):
        prior = priors[operator] if operators.violating_count or not operators.table[operator, _VIOLATING] else 0.0
        rates[operator] = prior * operators.rewards[operator] / (operators.efforts[operator] + 1)
        rate_sum, prior_sum = rate_sum + rates[operator], prior_sum + prior
        operators.rewards[operator] *= _DECAY
        operators.efforts[operator] *= _DECAY
    exploring = operators.exploring if rate_sum > 1e-100 else 1.0
    for operator in range(len(rates)):
        prior = priors[operator] if operators.violating_count or not operators.table[operator, _VIOLATING] else 0.0
        rates[operator] = exploring * prior / prior_sum + (1 - exploring) * rates[operator] / max(rate_sum, 1e-100)
