"""Random moves."""

import math
from typing import Literal

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Struct, Units
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, Move, apply
from mmal_core.search.rng import Rng, below, uniform

MoveName = Literal["swap", "insert", "reverse", "mixed"]
_REDRAWS = 8


class Neighbourhood(Struct):
    """The probability of each kind of move. The remainder is that of a block move."""

    swap: float = 0.0
    insert: float = 0.0
    reverse: float = 0.0
    span: int  # the greatest distance between a move's ends
    near: float = 0.0  # the fraction of moves whose length is log-uniform, and so mostly short


def neighbourhood(move: MoveName, units: int, span: float = 1.0) -> Neighbourhood:
    """Return the neighbourhood of this name, whose longest move is the fraction `span` of the sequence."""
    kinds: list[str] = ["swap", "insert", "reverse"] if move == "mixed" else [move]
    return Neighbourhood(**dict.fromkeys(kinds, 1 / len(kinds)), span=max(1, math.ceil(span * units)))


@inline
def _draw_ends(rng: Rng, moves: Neighbourhood, move: Move, size: int) -> None:
    if moves.near > 0 and uniform(rng) < moves.near:
        distance = int(math.exp(uniform(rng) * math.log(min(moves.span + 1, size))))
    elif moves.span < size - 1:
        distance = 1 + below(rng, moves.span)
    else:
        one, other = below(rng, size), below(rng, size - 1)
        other += other >= one
        move.first, move.last = min(one, other), max(one, other)
        return
    distance = min(distance, size - 1)
    move.first = below(rng, size - distance)
    move.last = move.first + distance


@inline
def draw_move(rng: Rng, moves: Neighbourhood, move: Move, sequence: Units) -> None:
    """Set `move` to a random move on this sequence."""
    size = len(sequence)
    if size == 1:
        move.kind, move.first, move.last = SWAP, 0, 0
        return
    for _ in range(_REDRAWS):  # with one model at both ends, a move equals a shorter one or none
        _draw_ends(rng, moves, move, size)
        if sequence[move.first] != sequence[move.last]:
            break
    choice, distance = uniform(rng), move.last - move.first
    if choice < moves.swap:
        move.kind = SWAP
    elif choice < moves.swap + moves.reverse:
        move.kind = REVERSE
    elif choice < moves.swap + moves.reverse + moves.insert:
        move.kind, move.shift = ROTATE, 1 if uniform(rng) < 0.5 else distance
    else:
        block = min(int(math.exp(uniform(rng) * math.log(distance + 1))), distance)
        move.kind, move.shift = ROTATE, block if uniform(rng) < 0.5 else distance + 1 - block


@kernel
def mutate(rng: Rng, moves: Neighbourhood, move: Move, sequence: Units) -> None:
    draw_move(rng, moves, move, sequence)
    apply(move, sequence)
