"""A move: a change to a sequence that can be read, and so scored, before it is made."""

import numpy as np

from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Struct, Units

SWAP, REVERSE, ROTATE = 0, 1, 2


class Move(Struct):
    """A swap of the ends of `first..last`, a reversal of that range, or its rotation to the left by `shift`.

    A shift of 1, or of all but 1, inserts one unit elsewhere; any other shift moves a block.
    """

    sequence: Units
    kind: int = SWAP
    first: int = 0
    last: int = 0
    shift: int = 0


@inline
def unit_after(move: Move, position: int) -> int:
    """Return the model that the move would put at this position."""
    first, last = move.first, move.last
    inside = (first <= position) & (position <= last)  # & and |, since a branch here is hard to predict
    if move.kind == ROTATE:
        shifted = position + move.shift
        source = shifted - (shifted > last) * (last - first + 1)
    else:
        inside &= (move.kind == REVERSE) | (position == first) | (position == last)
        source = first + last - position
    model: int = move.sequence[np.uint64(source if inside else position)]
    return model


@inline
def copy(source: Units, target: Units) -> None:
    for position in range(len(source)):
        target[position] = source[position]


@inline
def reverse(sequence: Units, first: int, last: int) -> None:
    while first < last:
        sequence[first], sequence[last] = sequence[last], sequence[first]
        first += 1
        last -= 1


@inline
def write_moved(move: Move, source: Units, target: Units) -> None:
    """Write the part of `source` that the move changes to `target`, in loops that vectorise."""
    first, last = move.first, move.last
    if move.kind == SWAP:
        target[first], target[last] = source[last], source[first]
    elif move.kind == REVERSE:
        original, mirrored = source[first : last + 1], target[first : last + 1]
        for offset in range(len(original)):
            mirrored[offset] = original[len(original) - 1 - offset]
    else:
        copy(source[first + move.shift : last + 1], target[first:])
        copy(source[first : first + move.shift], target[last + 1 - move.shift :])


@helper
def apply_with_buffer(move: Move, sequence: Units, spare: Units) -> None:
    """Make the move like `apply`, but faster, through a `spare` array of the same length."""
    write_moved(move, sequence, sequence if move.kind == SWAP else spare)
    if move.kind != SWAP:
        copy(spare[move.first : move.last + 1], sequence[move.first :])


@kernel
def apply(move: Move, sequence: Units) -> None:
    """Make the move on this sequence, which need not be the move's own."""
    first, last = move.first, move.last
    if move.kind == SWAP:
        sequence[first], sequence[last] = sequence[last], sequence[first]
        return
    if move.kind == ROTATE:
        reverse(sequence, first, first + move.shift - 1)
        reverse(sequence, first + move.shift, last)
    reverse(sequence, first, last)
