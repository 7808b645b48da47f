"""The runs that a tuning needs to try every point of its grid."""

import itertools

from tuning.search.spaces import grid
from tuning.search.spec import USUAL_BATCH, TuningSpec
from tuning.search.trial_pool import Field
from tuning.search.tuning_problem import TuningProblem


def runs_per_setting(spec: TuningSpec, course: TuningProblem) -> int:
    """Return the exact number for a sweep, and for racing one that simulations show to be enough.

    The leader and the default run in every race, so a smaller batch leaves fewer of the runs to new settings.
    """
    racing = 3 if spec.batch >= USUAL_BATCH else 4 if spec.batch > 1 else 5
    return spec.swept_blocks(course.instances, course.deterministic) or racing


def count_settings(course: TuningProblem, most: int) -> int:
    """Count the distinct settings among the default, the starts and the grid, but stop at one more than `most`."""
    field = Field(course, lambda _: None)
    for point in itertools.chain(course.starts, grid(course.space)):
        if field.tried > most:
            break
        field.enter(point)
        field.racing.clear()  # only their number matters
    return field.tried
