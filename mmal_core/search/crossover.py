"""Operators that make a child of two parents, or a sequence of random keys. All keep the demand.

`to_skip` is working space: two rows with a zero for each model, which the operators leave as they found them.
"""

import numpy as np

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Floats, Sequences, Units
from mmal_core.search.rng import Rng, random_bits


@inline
def random_picks(rng: Rng, picks: Units) -> None:
    """Fill `picks` with uniformly random zeros and ones."""
    for start in range(0, len(picks), 64):
        word = random_bits(rng)
        for offset in range(min(64, len(picks) - start)):
            picks[np.uint64(start + offset)] = (word >> np.uint64(offset)) & np.uint64(1)


@kernel
def ppx(mother: Units, father: Units, picks: Units, child: Units, to_skip: Sequences) -> None:
    """Apply precedence-preserving crossover: take the first unit left in the picked parent, and delete it in both."""
    in_mother = in_father = pending = 0
    for position in range(len(child)):
        from_mother, from_father = mother[np.uint64(in_mother)], father[np.uint64(in_father)]
        if from_mother == from_father:
            child[position] = from_mother
            in_mother, in_father = in_mother + 1, in_father + 1
        else:
            pick = picks[position]
            child[position] = from_father if pick else from_mother
            to_skip[1 - pick, child[position]] += 1
            in_mother, in_father, pending = in_mother + 1 - pick, in_father + pick, pending + 1
        if pending:
            while in_mother < len(child) and to_skip[0, mother[in_mother]]:
                to_skip[0, mother[in_mother]] -= 1
                in_mother, pending = in_mother + 1, pending - 1
            while in_father < len(child) and to_skip[1, father[in_father]]:
                to_skip[1, father[in_father]] -= 1
                in_father, pending = in_father + 1, pending - 1


@kernel
def order_crossover(mother: Units, father: Units, start: int, stop: int, child: Units, to_skip: Sequences) -> None:
    """Keep the father's units at `start..stop-1`, and fill the other positions in the mother's order.

    With `stop` at the end this is the repaired one-point crossover of Albana et al.
    """
    taken = to_skip[0]
    for position in range(start, stop):
        child[position] = father[position]
        taken[father[position]] += 1
    # Skip the mother's units inside the kept range first, so that equal parents give a copy of themselves.
    for position in range(start, stop):
        if taken[mother[position]]:
            taken[mother[position]] -= 1
            to_skip[1, mother[position]] += 1
    free = 0
    for position in range(len(child)):
        model = mother[position]
        source = 1 if start <= position < stop else 0
        if to_skip[source, model]:
            to_skip[source, model] -= 1
            continue
        if free == start:
            free = stop
        child[free] = model
        free += 1


@kernel
def decode_keys(keys: Floats, units: Units, sequence: Units, work: Sequences) -> None:
    """Decode keys in [0, 1): the position of the r-th smallest gets `units[r]`. `work` has two rows of N + 1."""
    size, order, starts = len(keys), work[0], work[1]
    for bucket in range(size + 1):
        starts[bucket] = 0
    for key in keys:
        starts[int(key * size) + 1] += 1
    for bucket in range(size):
        starts[bucket + 1] += starts[bucket]
    for position in range(size):
        bucket = int(keys[position] * size)
        order[starts[bucket]] = position
        starts[bucket] += 1
    for rank in range(1, size):  # the buckets leave little for an insertion sort
        position, slot = order[rank], rank
        while slot and keys[order[slot - 1]] > keys[position]:
            order[slot] = order[slot - 1]
            slot -= 1
        order[slot] = position
    for rank in range(size):
        sequence[order[rank]] = units[rank]
