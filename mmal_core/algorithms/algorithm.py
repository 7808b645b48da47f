"""The definition of an algorithm, and the checks of whether one fits a problem."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, error_at
from mmal_core.common.sizes import Sizes, parse_per_size, value_at_size
from mmal_core.common.space import Dimension
from mmal_core.common.validation import Integer, Real, StrictModel, validate_input
from mmal_core.instances.plant import attribute_labels, hard_fields
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session

Family = Literal["annealing", "genetic", "harmony", "construction", "exact", "baseline", "custom"]
Fraction = Annotated[Real, Field(gt=0, lt=1)]
Span = Annotated[Real, Field(gt=0, le=1)]
Size = Annotated[Integer, Field(ge=2, le=10_000)]


class Params(StrictModel):
    """An algorithm's parameters. A parameter's tuning range is a `Dimension` in its annotation.

    Reports show a parameter's docstring as its meaning, so it must stand alone.

    A value that is the default is no part of any key. So the default of a new parameter must do what the algorithm
    did without it, and a change of a default raises the algorithm's revision.
    """


def any_problem(problem: Problem, params: Any, budget: Budget) -> None:
    """Accept every problem."""


def one_objective(problem: Problem, params: Any, budget: Budget) -> None:
    if problem.pareto:
        raise InputError("it minimises one objective or one weighted sum")


def refuse_user_objectives(problem: Problem) -> None:
    """Refuse a user's objective, which lacks the tables that some methods read."""
    if name := next(iter(problem.user_objectives), None):
        raise InputError(f"it needs an objective's formula, and {name} is a function of your own")


def refuse_hard(problem: Problem) -> None:
    """Refuse hard rules, which a method cannot keep if it does not score through `Run`."""
    if fields := hard_fields(problem.instance):
        raise InputError(f"it cannot keep {', '.join(fields)}")


def refuse_split_models(problem: Problem) -> None:
    """Refuse models that share the attribute `model`, which a method cannot join if it counts each model's units."""
    labels = attribute_labels(problem.instance, "model")[problem.instance.demand > 0]
    if len(set(labels.tolist())) < len(labels):
        raise InputError("it cannot join models by their attribute `model`")


@dataclass(frozen=True)
class Algorithm:
    name: str
    family: Family
    summary: str
    params: type[Params]
    search: Callable[[Session, Any], None]
    check: Callable[[Problem, Any, Budget], None] = any_problem  # raises an InputError if it does not fit
    moves: bool = False  # it scores moves incrementally
    random: bool = True  # its result depends on the seed
    source: str = ""
    paper: Mapping[str, Any] = field(default_factory=dict)  # the parameters and the stopping rule of its paper
    revision: int = 1
    """Raise it when a result for the same seed changes, so that campaigns stop using what they have stored."""

    @property
    def space(self) -> dict[str, Dimension]:
        fields = self.params.model_fields.items()
        return {name: item for name, info in fields for item in info.metadata if isinstance(item, Dimension)}

    @cached_property
    def defaults(self) -> dict[str, Any]:
        return self.params().model_dump()

    @cached_property
    def _integer_limits(self) -> dict[str, tuple[float, float]]:
        """Return the least and the most of each parameter whose type is a whole number.

        pydantic calls a limit `ge` or `le` if a validator comes before it.
        """
        return {
            name: (item.get("minimum", item.get("ge", -math.inf)), item.get("maximum", item.get("le", math.inf)))
            for name, schema in self.params.model_json_schema()["properties"].items()
            for item in schema.get("anyOf", [schema])
            if item.get("type") == "integer"
        }

    def is_integer_typed(self, name: str) -> bool:
        return name in self._integer_limits

    def is_count(self, name: str) -> bool:
        """Tell whether a parameter's type or its default is an integer."""
        defaults = {info.alias or key: info.default for key, info in self.params.model_fields.items()}
        return self.is_integer_typed(name) or type(defaults.get(name)) is int

    def at_size(self, given: Mapping[str, Any], sizes: Sizes) -> dict[str, Any]:
        """Turn the values that are given per size into numbers. A count is rounded, and kept within its limits."""
        values = dict(given)
        for name, value in given.items():
            try:
                if parse_per_size(value) is None:
                    continue
                values[name] = value_at_size(value, sizes)
            except InputError as error:
                raise error_at(name, error) from None
            if self.is_count(name):
                least, most = self._integer_limits.get(name, (-math.inf, math.inf))
                values[name] = round(min(max(values[name], least), most))
        return values

    def setting(self, given: Mapping[str, Any], source: str = "") -> Params:
        """Validate these parameters, and fill in the defaults of the rest."""
        return validate_input(self.params, dict(given), source or f"parameters of {self.name}")
