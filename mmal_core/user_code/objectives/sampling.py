"""The sequences and moves on which a user's objective is tried before a search. They are always the same."""

from collections.abc import Iterator

import numpy as np

from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP
from mmal_core.problems.objectives.term import least_positive

_RANDOM_SEQUENCES = 8
_SHORT_MOVE = 4  # positions
_LONG_SEQUENCE = 2000


def sample_sequences(instance: Instance) -> Iterator[Units]:
    """Yield the sequence that has the models in batches, and then random ones."""
    rng = np.random.default_rng(0)
    yield instance.units
    for _ in range(_RANDOM_SEQUENCES):
        yield rng.permutation(instance.units)


def estimate_magnitude(values: list[float], units: int) -> float:
    """Estimate `Term.magnitude`. It is at most 1, since all samples may have a penalty that good sequences escape."""
    sizes, gaps = np.abs(values), np.diff(np.sort(values))
    real_gaps = gaps[gaps > 1e-12 * sizes.max(initial=0)]
    return min(1.0, least_positive(real_gaps if len(real_gaps) else sizes / units))


def _draw_ends(rng: np.random.Generator, size: int) -> tuple[int, int]:
    """Draw a move's ends. Favour short moves and the ends of the sequence, where formulas go wrong."""
    distance = int(rng.integers(1, size if rng.random() < 0.5 else min(size, _SHORT_MOVE + 1)))
    if rng.random() < 0.05:
        distance = size - 1
    first = int(rng.choice([0, size - 1 - distance, int(rng.integers(size - distance))], p=[0.15, 0.15, 0.7]))
    return first, first + distance


def sample_moves(instance: Instance) -> Iterator[tuple[Units, list[list[int]]]]:
    """Yield sequences, each with moves to make in turn. A move is its kind, first, last and shift."""
    rng, size = np.random.default_rng(0), instance.size
    for sequence in sample_sequences(instance) if size > 1 else ():
        moves = []
        for _ in range(20 if size <= _LONG_SEQUENCE else 3):
            for kind in (SWAP, REVERSE, ROTATE):
                first, last = _draw_ends(rng, size)
                shift = int(rng.choice([1, last - first, int(rng.integers(1, last - first + 1))]))
                moves.append([kind, first, last, shift])
        yield sequence, moves
