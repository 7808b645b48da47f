"""A worked example of a user's own algorithm; docs/own-code.md explains what it gets."""

import numpy as np


def search(problem, rng, width=8):
    """Reverse a stretch of up to `width` units, and keep the result unless it is worse."""
    sequence = rng.permutation(problem.units)
    value = problem.evaluate(sequence)
    while True:
        first = rng.integers(len(sequence))
        stretch = slice(first, first + 2 + rng.integers(width))
        candidate = sequence.copy()
        candidate[stretch] = sequence[stretch][::-1]
        candidate_value = problem.evaluate(candidate)
        if np.all(candidate_value <= value):
            sequence, value = candidate, candidate_value
