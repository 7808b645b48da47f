"""Operators that make a child of two parents, or a sequence of random keys. All keep the demand.

`owed` has two rows with a zero for each model. The operators count in it, and leave it as they found it.
"""

import numpy as np

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Floats, Sequences, Units
from mmal_core.search.rng import Rng, bits


@inline
def toss(rng: Rng, picks: Units) -> None:
    """Fills `picks` with fair zeros and ones."""
    for start in range(0, len(picks), 64):
        word = bits(rng)
        for offset in range(min(64, len(picks) - start)):
            picks[np.uint64(start + offset)] = (word >> np.uint64(offset)) & np.uint64(1)


@kernel
def ppx(mother: Units, father: Units, picks: Units, child: Units, owed: Sequences) -> None:
    """Precedence-preserving crossover: takes the first unit left in the picked parent, and deletes it in both."""
    in_mother = in_father = debts = 0
    for position in range(len(child)):
        hers, his = mother[np.uint64(in_mother)], father[np.uint64(in_father)]
        if hers == his:
            child[position] = hers
            in_mother, in_father = in_mother + 1, in_father + 1
        else:
            pick = picks[position]
            child[position] = his if pick else hers
            owed[1 - pick, child[position]] += 1
            in_mother, in_father, debts = in_mother + 1 - pick, in_father + pick, debts + 1
        if debts:
            while in_mother < len(child) and owed[0, mother[in_mother]]:
                owed[0, mother[in_mother]] -= 1
                in_mother, debts = in_mother + 1, debts - 1
            while in_father < len(child) and owed[1, father[in_father]]:
                owed[1, father[in_father]] -= 1
                in_father, debts = in_father + 1, debts - 1


@kernel
def order_crossover(mother: Units, father: Units, start: int, stop: int, child: Units, owed: Sequences) -> None:
    """The father's units stay at `start..stop-1`, and the others fill the rest in the mother's order.

    With `stop` at the end this is the repaired one-point crossover of Albana et al.
    """
    taken = owed[0]
    for position in range(start, stop):
        child[position] = father[position]
        taken[father[position]] += 1
    # Units near the kept stretch are the ones to drop, so that equal parents give their like.
    for position in range(start, stop):
        if taken[mother[position]]:
            taken[mother[position]] -= 1
            owed[1, mother[position]] += 1
    free = 0
    for position in range(len(child)):
        model = mother[position]
        source = 1 if start <= position < stop else 0
        if owed[source, model]:
            owed[source, model] -= 1
            continue
        if free == start:
            free = stop
        child[free] = model
        free += 1


@kernel
def decode(keys: Floats, units: Units, sequence: Units, work: Sequences) -> None:
    """Random keys in [0, 1): the position of the r-th smallest gets `units[r]`. `work` has two rows of N + 1."""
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
