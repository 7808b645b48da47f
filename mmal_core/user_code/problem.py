"""Builds a problem whose objectives may be a user's functions."""

from collections.abc import Mapping

from mmal_core.instances.instance import Instance
from mmal_core.problems.problem import Objectives, Problem
from mmal_core.user_code.objectives.objective import UserObjective


def make_problem(
    instance: Instance, objectives: Objectives | None = None, known: Mapping[str, UserObjective] | None = None
) -> Problem:
    """Return the problem. `known` has the user's objectives that names among `objectives` stand for."""
    return Problem(instance, objectives, known)
