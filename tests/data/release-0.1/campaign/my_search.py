import numpy as np


def search(problem, rng, width=2, patience=5):
    """Reverses stretches, and takes a worse sequence after so many failures."""
    sequence = rng.permutation(problem.units)
    value, failures = problem.evaluate(sequence), 0
    while True:
        first = rng.integers(len(sequence))
        stretch = slice(first, first + 2 + rng.integers(width))
        candidate = sequence.copy()
        candidate[stretch] = sequence[stretch][::-1]
        candidate_value = problem.evaluate(candidate)
        failures += 1
        if np.all(candidate_value <= value) or failures > patience:
            sequence, value, failures = candidate, candidate_value, 0
