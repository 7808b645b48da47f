"""The objectives to minimise, as users write them."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference
from mmal_core.common.validation import NonNegative, first_duplicate

Goals = tuple[str, ...] | dict[str, float]
"""Goals are a list of objectives (one, or a Pareto problem) or the weights of one sum."""
Goal = str | Callable[..., Any]
"""A user gives an objective as a name, `file.py:function`, or the function."""
GivenGoals = tuple[Goal, ...] | dict[Goal, float]

_WEIGHT: TypeAdapter[float] = TypeAdapter(Annotated[NonNegative, Field(allow_inf_nan=False)])


def is_goal(value: object) -> bool:
    return isinstance(value, str) or callable(value)


def _plain(goal: Goal) -> Any:
    return str(goal) if isinstance(goal, str) else goal


def as_goals(value: Any) -> Goals:
    """Check the form of one name, a list of names or a map of weights. A function passes for a name."""
    if is_goal(value):
        return (_plain(value),)
    if not isinstance(value, dict | list | tuple) or not value or not all(map(is_goal, value)):
        raise InputError("should be an objective's name, a list of names, or a map from names to weights")
    if not isinstance(value, dict):
        if twice := first_duplicate(value):
            raise InputError(f"objective {twice!r} is given twice")
        return tuple(map(_plain, value))
    weights = {}
    for name, weight in value.items():
        try:
            weights[_plain(name)] = _WEIGHT.validate_python(weight)
        except ValidationError:
            raise InputError(f"the weight of {name} should be a number, 0 or more (got {weight!r})") from None
    if not any(weights.values()):
        raise InputError("at least one weight must be above 0")
    return weights


def rename_goals(goals: Goals | GivenGoals, rename: Callable[[Any], Any]) -> Goals:
    if isinstance(goals, dict):
        return {rename(goal): weight for goal, weight in goals.items()}
    return tuple(map(rename, goals))


def resolve_plugin_paths(folder: Path, goals: Goals | GivenGoals) -> Goals:
    """Resolve each `file.py:function` against this folder, so that it works from any other."""
    return rename_goals(goals, lambda goal: str(folder.absolute() / goal) if is_plugin_reference(goal) else goal)


def split_argument(name: str) -> tuple[str, str | None]:
    """Split a built-in objective's name from its argument, as in `changes:colour`."""
    stem, colon, argument = name.partition(":")
    return (stem.strip(), argument.strip()) if colon else (name, None)


def changed_attributes(goals: Goals | GivenGoals | None) -> list[str]:
    """Return the attributes whose changes these objectives count."""
    parts = (split_argument(goal) for goal in goals or () if isinstance(goal, str))
    return [argument for stem, argument in parts if stem == "changes" and argument]


def needs_shared_models(goals: Goals | GivenGoals | None) -> bool:
    """Return whether any of these objectives is meaningless where each order is a model of its own."""
    return not {"setups", "setup_cost", "usage_variation", "rate_variation"}.isdisjoint(goals or ())
