"""A user's objective, before any instance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference
from mmal_core.instances.goals import Goal
from mmal_core.user_code.compiler.user_function import name_of
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.plugin import Plugin

F = TypeVar("F", bound=Callable[..., Any])
EVALUATION_LIMIT = 10.0
"""Seconds after which one evaluation counts as hung, unless the user gives a time limit."""
CHANGE = "_mmal_change"
_COLUMNS = ("algorithm", "setting", "instance", "seed", "sequence")  # beside which results list the objectives


def change_of(objective: Callable[..., Any]) -> Callable[[F], F]:
    """Marks a function that gives what a move adds to your own objective, more quickly than that could.

    mmal checks it against the objective before it uses it, and while it does.
    """

    def mark(function: F) -> F:
        vars(objective)[CHANGE] = function
        return function

    if not callable(objective) or not hasattr(objective, "__dict__"):
        raise TypeError("write @mmal.change_of(objective), with the objective's function in the brackets")
    return mark


def is_own(goal: Goal) -> bool:
    return callable(goal) or is_plugin_reference(goal)


@dataclass(frozen=True)
class UserObjective:
    name: str
    source: Plugin | Bundle | Callable[..., Any]
    """A sandbox unpacks a bundle on its way."""
    time_limit: float = EVALUATION_LIMIT
    magnitude: float | None = None
    """Known once it has been examined on its problem's instance, which also checks its change function."""

    @classmethod
    def of(cls, goal: Goal) -> Self:
        source = Plugin.find(goal) if isinstance(goal, str) else goal
        name = source.function if isinstance(source, Plugin) else name_of(source)
        if name in _COLUMNS:
            raise InputError(f"objectives: results have another column {name!r}. Give the function another name.")
        return cls(name, source)
