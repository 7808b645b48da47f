"""SplitMix64: a generator whose whole state is one field, so that a run depends on its seed alone."""

import math

import numpy as np

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Struct, Units


class Rng(Struct):
    state: int


def seeded(seed: int) -> Rng:
    return Rng(state=int(np.random.SeedSequence(seed).generate_state(1, np.uint64).view(np.int64)[0]))


@inline
def random_bits(rng: Rng) -> np.uint64:
    """Return 64 random bits."""
    word = np.uint64(rng.state) + np.uint64(0x9E3779B97F4A7C15)
    rng.state = np.int64(word)  # type: ignore[assignment]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def signed_bits(rng: Rng) -> int:
    """Return 63 random bits as a non-negative signed integer."""
    return int(np.int64(random_bits(rng) >> np.uint64(1)))


@inline
def uniform(rng: Rng) -> float:
    """Return a uniform number in [0, 1)."""
    return float(np.int64(random_bits(rng) >> np.uint64(11))) * 2.0**-53


@inline
def below(rng: Rng, limit: int) -> int:
    """Return a uniform integer from 0 to `limit` − 1."""
    return int(uniform(rng) * limit)


@inline
def normal(rng: Rng) -> float:
    return math.sqrt(-2.0 * math.log(1.0 - uniform(rng))) * math.cos(2.0 * math.pi * uniform(rng))


@kernel
def shuffle(rng: Rng, items: Units) -> None:
    for position in range(len(items) - 1, 0, -1):
        other = below(rng, position + 1)
        items[position], items[other] = items[other], items[position]
