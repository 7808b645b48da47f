"""The paper's algorithm: threshold accepting."""

from neighbours import try_nearby

import mmal


@mmal.compiled
def search(problem, rng, threshold=1.0, reach=10, swap_share=0.5):
    """Accept any move that adds less than a threshold, which falls to 0 over the budget."""
    problem.start(rng.permutation(problem.units))
    while not problem.spent:
        if try_nearby(problem, rng, reach, swap_share) <= threshold * (1 - problem.progress):
            problem.accept()
