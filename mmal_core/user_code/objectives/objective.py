"""A user's objective, independent of any instance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from mmal_core.common.errors import InputError
from mmal_core.instances.goals import Goal
from mmal_core.instances.instance import Instance
from mmal_core.user_code.compiler.user_function import function_name
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.objectives.evaluator import CHANGE_ATTRIBUTE, Evaluator

F = TypeVar("F", bound=Callable[..., Any])
EVALUATION_LIMIT = 10.0
"""One evaluation counts as hung after so many seconds, unless the user gives a time limit."""
_RESERVED_NAMES = ("algorithm", "setting", "instance", "seed", "sequence")  # the other columns of the results


def change_of(objective: Callable[..., Any]) -> Callable[[F], F]:
    """Mark a function that returns what a move adds to your objective, more quickly than a full evaluation.

    mmal checks it against the objective before and during a search.
    """

    def mark(function: F) -> F:
        vars(objective)[CHANGE_ATTRIBUTE] = function
        return function

    if not callable(objective) or not hasattr(objective, "__dict__"):
        raise TypeError("write @mmal.change_of(objective), with the objective's function in the brackets")
    return mark


@dataclass(frozen=True)
class UserObjective:
    name: str
    source: Plugin | Bundle | Callable[..., Any]  # a bundle becomes a plug-in on its way to the sandbox
    time_limit: float = EVALUATION_LIMIT
    magnitude: float | None = None  # known once it has been examined on its problem's instance

    @classmethod
    def from_goal(cls, goal: Goal) -> Self:
        source = Plugin.find(goal) if isinstance(goal, str) else goal
        name = source.function if isinstance(source, Plugin) else function_name(source)
        if name in _RESERVED_NAMES:
            raise InputError(f"objectives: results have another column {name!r}. Give the function another name.")
        return cls(name, source)

    def with_time_limit(self, time_limit: float) -> Self:
        return replace(self, time_limit=time_limit)

    def evaluator(self, instance: Instance) -> Evaluator:
        assert not isinstance(self.source, Bundle)
        return Evaluator(self.name, self.source, self.time_limit, self.magnitude, instance)
