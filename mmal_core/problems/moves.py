"""A move: a change to a sequence that can be read, and so scored, before it is made."""

import numpy as np

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Struct, Units

SWAP, REVERSE, ROTATE = 0, 1, 2


class Move(Struct):
    """Swaps the ends of `first..last`, reverses the stretch, or rotates it left by `shift`.

    A shift of 1, or of all but 1, inserts one unit elsewhere; any other shift moves a block.
    """

    sequence: Units
    kind: int = SWAP
    first: int = 0
    last: int = 0
    shift: int = 0


@inline
def unit_after(move: Move, position: int) -> int:
    """The model that the move would put at this position."""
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


@kernel
def apply(move: Move, sequence: Units) -> None:
    """Makes the move on this sequence, which need not be the move's own."""
    first, last = move.first, move.last
    if move.kind == SWAP:
        sequence[first], sequence[last] = sequence[last], sequence[first]
        return
    if move.kind == ROTATE:
        reverse(sequence, first, first + move.shift - 1)
        reverse(sequence, first + move.shift, last)
    reverse(sequence, first, last)
