"""Builds a problem whose objectives may be a user's functions."""

from collections.abc import Mapping

from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference
from mmal_core.instances.goals import rename_goals
from mmal_core.instances.instance import Instance
from mmal_core.problems.problem import Objectives, Problem, chosen_goals
from mmal_core.user_code.objectives.objective import UserObjective


def make_problem(
    instance: Instance, objectives: Objectives | None = None, known: Mapping[str, UserObjective] | None = None
) -> Problem:
    """Return the problem, in which each function, or `file.py:function`, goes by the function's name.

    `known` has the user's objectives that names among `objectives` stand for.
    """
    goals, users = chosen_goals(instance, objectives), dict(known or {})
    names: dict[object, str] = {}
    for goal in goals:
        name = goal
        if callable(goal) or is_plugin_reference(goal):
            objective = UserObjective.from_goal(goal)
            name = objective.name
            users[name] = objective
        if name in names.values():
            raise InputError(f"objectives: two are called {name!r}. Results go by that name, so rename your function.")
        names[goal] = name
    return Problem(instance, rename_goals(goals, names.get), users)
