"""The moves of the paper's algorithm."""


def try_nearby(problem, rng, reach, swap_share):
    """Try a swap or an insertion between two positions at most `reach` apart."""
    size = len(problem.units)
    one = rng.integers(0, size)
    other = (one + rng.integers(1, reach + 1)) % size
    if rng.random() < swap_share:
        return problem.try_swap(one, other)
    return problem.try_insert(one, other) if rng.random() < 0.5 else problem.try_insert(other, one)
