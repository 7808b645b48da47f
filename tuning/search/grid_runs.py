"""The runs that a tuning needs to try every point of its grid or its orthogonal array."""

import itertools

from tuning.search.orthogonal_arrays import orthogonal_array
from tuning.search.spaces import grid
from tuning.search.spec import DEFAULT_BATCH, TuningSpec
from tuning.search.taguchi import MAX_CONFIRMATIONS
from tuning.search.trial_pool import TrialPool
from tuning.search.tuning_problem import TuningProblem


def runs_per_setting(spec: TuningSpec, problem: TuningProblem) -> int:
    """Return the exact number for a sweep, and for racing a number that was enough in simulations.

    The leader and the default run in every race, so a smaller batch leaves fewer of the runs to new settings.
    """
    racing = 3 if spec.batch >= DEFAULT_BATCH else 4 if spec.batch > 1 else 5
    return spec.blocks_per_setting(problem.instances, problem.deterministic) or racing


def count_settings(spec: TuningSpec, problem: TuningProblem, limit: int) -> int:
    """Count the distinct settings with the default, the starts and any confirmations. Stop soon after `limit`."""
    pool, is_array = TrialPool(problem, on_finished=lambda _: None), spec.sampler == "taguchi"
    points = orthogonal_array(problem.space).points if is_array else grid(problem.space)
    for point in itertools.chain(problem.starts, points):
        if pool.tried > limit:
            break
        pool.add(point)
        pool.racing.clear()  # only their number matters
    return pool.tried + is_array * MAX_CONFIRMATIONS
