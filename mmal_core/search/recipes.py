"""Moves that know about batches and options, and a mix of them that follows what pays.

A recipe says how two units are picked, and what is done with them. On a long day nearly every blind move cuts a
batch or crowds a rule, so most of the time would go to moves that have no chance.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mmal_core.compiled.jit import helper, inline
from mmal_core.compiled.lanes import SHORT_WIDTH, first_agreeing, last_agreeing, load, spread
from mmal_core.compiled.struct import Floats, Sequences, Shorts, Struct, Units
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply_quickly
from mmal_core.problems.objectives.changes import label_at
from mmal_core.search.rng import Rng, signed_bits

EXCHANGE, EXCHANGE_BESIDE, MIRROR, MIRROR_BESIDE, INSERT, SHORT_BLOCK, REST_OF_BATCH, LONG_BLOCK = range(8)
_KINDS = ("swap", "swap", "reverse", "reverse", "insert", "block", "block", "block")
ANYWHERE, NEAR, SAME_LABEL, SAME_OPTIONS = range(4)
LOOSE, SECOND_AT_BORDER, BOTH_AT_BORDERS = range(3)
_REACH = 1000  # positions
_MEMORY = 0.998  # from one round to the next
_ACTION, _PARTNER, _BORDERS, _TROUBLED = range(4)


class Likeness(NamedTuple):
    """Keys for each model."""

    labels: Units | None
    """Of the attribute that forms batches."""
    options: Units
    """Of the options that matter most."""
    kinds: Units
    """Of all that matters. To exchange two units of one kind changes nothing."""


class Groups(Struct):
    """Units that are alike."""

    members: Units  # group after group
    start: Units  # per unit: where its group begins in `members`
    size: Units


class Recipes(Struct):
    """A unit's number is its position when the walk began."""

    table: Sequences  # a row for each: its action, partner, borders, and whether the first unit is a troubled one
    priors: Floats
    gains: Floats  # this and the next fade with time
    efforts: Floats
    shares: Floats
    exploring: float  # the part of the shares that goes by the priors alone
    neutral: float  # the gain of a move that is made and changes no value; any other gains 1
    labels: Units  # per model
    line: Shorts  # one row: the label at each position, between lanes of no label
    by_label: Groups
    by_options: Groups
    units: Units  # per position
    positions: Units  # per unit
    spare: Units
    kinds: Units  # per model
    troubled: Units  # units near a breach, as last seen
    troubled_count: int = 0


def groups_of(keys: Units) -> Groups:
    """From a key for each unit."""
    sizes = np.bincount(keys)
    members, start, size = np.argsort(keys, kind="stable"), (sizes.cumsum() - sizes)[keys], sizes[keys]
    return Groups(members=members.astype(np.int32), start=start.astype(np.int32), size=size.astype(np.int32))


def recipes_of(likeness: Likeness, sequence: Units, weights: Mapping[str, float]) -> Recipes:
    """`weights` has one for each kind of move, and `near`, `exploring` and `neutral`."""
    labels, options, kinds = likeness
    partners = (ANYWHERE, NEAR, SAME_OPTIONS) if labels is None else range(4)
    actions = [action for action in range(len(_KINDS)) if labels is not None or action != REST_OF_BATCH]
    table = list(itertools.product(actions, partners, range(1 if labels is None else 3), range(2)))
    near = np.array([weights["near"] if row[_PARTNER] == NEAR else 1 - weights["near"] for row in table]).clip(1e-6)
    priors = near * [weights[_KINDS[row[_ACTION]]] for row in table]
    labels = options if labels is None else labels
    return Recipes(
        table=np.array(table, dtype=np.int32),
        priors=priors / priors.sum(),
        gains=np.zeros(len(table)),
        efforts=np.zeros(len(table)),
        shares=priors / priors.sum(),
        exploring=weights["exploring"],
        neutral=weights["neutral"],
        labels=labels,
        line=np.pad(labels[sequence], SHORT_WIDTH, constant_values=-1).astype(np.int16)[None, :],
        by_label=groups_of(labels[sequence]),
        by_options=groups_of(options[sequence]),
        units=np.arange(len(sequence), dtype=np.int32),
        positions=np.arange(len(sequence), dtype=np.int32),
        spare=sequence.copy(),
        kinds=kinds,
        troubled=np.zeros(len(sequence), dtype=np.int32),
    )


@inline
def _below(word: int, shift: int, limit: int) -> int:
    """From 24 of the word's bits. One word serves several draws."""
    return (word >> shift & 0xFFFFFF) * limit >> 24


@inline
def _short(word: int, shift: int, octaves: int) -> int:
    """From 16 of its bits: a length of 1 to 2^octaves, the short ones more often."""
    octave = (word >> shift & 255) * octaves >> 8
    return 1 + (word >> (shift + 8) & ((2 << octave) - 1))


@inline
def _sign(word: int, bit: int) -> int:
    return 2 * (word >> bit & 1) - 1


@inline
def _alike(recipes: Recipes, groups: Groups, position: int, word: int) -> int:
    unit = np.uint32(recipes.units[np.uint64(position)])
    member = groups.members[np.uint64(groups.start[unit] + _below(word, 24, groups.size[unit]))]
    return int(recipes.positions[np.uint32(member)])


@inline
def _border(recipes: Recipes, position: int, side: int) -> int:
    """The last position of this one's batch, towards that side."""
    line = recipes.line
    label = spread(line[0, np.uint64(position + SHORT_WIDTH)])
    while True:
        ahead, behind = load(line, 0, position + SHORT_WIDTH + 1), load(line, 0, position)
        length = first_agreeing(ahead, label) if side > 0 else last_agreeing(behind, label)
        position += side * length
        if length < SHORT_WIDTH:
            return position


@inline
def _carry(move: Move, one: int, other: int, cut: int) -> bool:
    """The stretch between two positions, to before the position `cut`."""
    start, stop = min(one, other), max(one, other) + 1
    forwards = cut > stop
    move.kind, move.first, move.last = ROTATE, start if forwards else cut, (cut if forwards else stop) - 1
    move.shift = stop - start if forwards else start - cut
    return forwards | (cut < start)


@inline
def _pick(recipes: Recipes, row: Units, word: int) -> tuple[int, int]:
    """The positions of two units."""
    size = len(recipes.units)
    one = _below(word, 0, size)
    if row[_TROUBLED]:
        one = recipes.positions[recipes.troubled[_below(word, 0, recipes.troubled_count)]]
    if row[_PARTNER] == ANYWHERE:
        return one, _below(word, 24, size)
    if row[_PARTNER] == NEAR:
        return one, min(max(one + _sign(word, 48) * _short(word, 24, 6), 0), size - 1)
    return one, _alike(recipes, recipes.by_label if row[_PARTNER] == SAME_LABEL else recipes.by_options, one, word)


@inline
def _block_end(recipes: Recipes, row: Units, start: int, inwards: int, word: int) -> int:
    """The other end of the block that is carried."""
    size = len(recipes.units)
    if row[_ACTION] == INSERT:
        return start
    if row[_ACTION] == SHORT_BLOCK:
        return min(max(start + inwards * _short(word, 0, 5), 0), size - 1)
    if row[_ACTION] == REST_OF_BATCH:
        return _border(recipes, start, inwards)
    end = _below(word, 0, size)
    return end if row[_BORDERS] == LOOSE else _border(recipes, end, 1 if end > start else -1)


@inline
def _in_reach(move: Move, word: int) -> bool:
    """Making a move costs its length, so one of k times the reach is tried only once in k draws. From 12 bits."""
    return (word >> 51 & 0xFFF) * (move.last - move.first) < _REACH << 12


@inline
def propose(rng: Rng, recipes: Recipes, recipe: int, move: Move) -> bool:
    """Sets `move`, and says whether it can change anything. Each of the two units has a side that it faces."""
    row, sequence, word = recipes.table[recipe], move.sequence, signed_bits(rng)
    (one, other), action = _pick(recipes, row, word), row[_ACTION]
    side, other_side = _sign(word, 49), _sign(word, 49 if action == MIRROR_BESIDE else 50)
    if action == MIRROR:
        one, other, side, other_side = min(one, other), max(one, other), -1, 1
    if row[_BORDERS] != LOOSE:
        other = _border(recipes, other, other_side)
    if row[_BORDERS] == BOTH_AT_BORDERS:
        one = _border(recipes, one, side)
    if action >= INSERT:
        end = _block_end(recipes, row, one, -side, signed_bits(rng))
        return _carry(move, one, end, other + (other_side > 0)) & _in_reach(move, word)
    if action == EXCHANGE_BESIDE:
        other = min(max(other + other_side, 0), len(sequence) - 1)
    move.kind, move.first, move.last = SWAP if action < MIRROR else REVERSE, min(one, other), max(one, other)
    if action < MIRROR:
        return label_at(recipes.kinds, sequence, one) != label_at(recipes.kinds, sequence, other)
    if action == MIRROR_BESIDE:  # the two become neighbours
        move.first, move.last = move.first + (side > 0), move.last - (side < 0)
    return (move.first < move.last) & _in_reach(move, word)


@helper
def make(recipes: Recipes, move: Move) -> None:
    """Makes the move, and notes where the units are."""
    units, positions = recipes.units, recipes.positions
    apply_quickly(move, move.sequence, recipes.spare)
    apply_quickly(move, units, recipes.spare)
    line, labels, sequence = recipes.line[0, SHORT_WIDTH:], recipes.labels, move.sequence
    for position in range(move.first, move.last + 1, move.last - move.first if move.kind == SWAP else 1):
        positions[np.uint32(units[np.uint64(position)])] = position
        line[np.uint64(position)] = labels[np.uint32(sequence[np.uint64(position)])]


@helper
def reweigh(recipes: Recipes) -> None:
    """A recipe's share follows its gain for the effort, but for a part that goes by the priors."""
    rates, priors, sum_of_rates, sum_of_priors = recipes.shares, recipes.priors, 0.0, 0.0
    for recipe in range(len(rates)):
        prior = priors[recipe] if recipes.troubled_count or not recipes.table[recipe, _TROUBLED] else 0.0
        rates[recipe] = prior * recipes.gains[recipe] / (recipes.efforts[recipe] + 1)
        sum_of_rates, sum_of_priors = sum_of_rates + rates[recipe], sum_of_priors + prior
        recipes.gains[recipe] *= _MEMORY
        recipes.efforts[recipe] *= _MEMORY
    exploring = recipes.exploring if sum_of_rates > 1e-100 else 1.0
    for recipe in range(len(rates)):
        prior = priors[recipe] if recipes.troubled_count or not recipes.table[recipe, _TROUBLED] else 0.0
        rates[recipe] = exploring * prior / sum_of_priors + (1 - exploring) * rates[recipe] / max(sum_of_rates, 1e-100)
