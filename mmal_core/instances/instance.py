"""The instance: a line, and the models to build on it."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.limits import COLUMNS, LINE_STATIONS, MODELS, UNITS
from mmal_core.common.references import names_plugin
from mmal_core.common.validation import Amount, Count, Name, Positive, Real, Strict, Whole
from mmal_core.instances.data import Data

Row = Annotated[tuple[Amount, ...], Field(min_length=1, max_length=COLUMNS)]
Goals = tuple[str, ...] | dict[str, float]
"""A list of objectives (one, or a Pareto problem) or the weights of one sum."""
Goal = str | Callable[..., Any]
"""An objective as a user gives it: a name, `file.py:function`, or the function."""
GivenGoals = tuple[Goal, ...] | dict[Goal, float]

_WEIGHT: TypeAdapter[float] = TypeAdapter(Annotated[Amount, Field(allow_inf_nan=False)])


def is_goal(value: object) -> bool:
    return isinstance(value, str) or callable(value)


def _plain(goal: Goal) -> Any:
    return str(goal) if isinstance(goal, str) else goal


def as_goals(value: Any) -> Goals:
    """One name, a list of names or a map of weights, checked for form. A function passes for a name."""
    if is_goal(value):
        return (_plain(value),)
    if not isinstance(value, dict | list | tuple) or not value or not all(map(is_goal, value)):
        raise InputError("should be an objective's name, a list of names, or a map from names to weights")
    if not isinstance(value, dict):
        if twice := _repeated(value):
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


def renamed(goals: Goals | GivenGoals, rename: Callable[[Any], Any]) -> Goals:
    if isinstance(goals, dict):
        return {rename(goal): weight for goal, weight in goals.items()}
    return tuple(map(rename, goals))


def leading_from(folder: Path, goals: Goals | GivenGoals) -> Goals:
    """With each `file.py:function` taken from this folder, so that it holds in any other."""
    return renamed(goals, lambda goal: str(folder.absolute() / goal) if names_plugin(goal) else goal)


def _repeated(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


class Model(Strict):
    name: Name
    demand: Annotated[Whole, Field(ge=0, le=UNITS)]
    times: Row | None = None
    variances: Row | None = None
    parts: Row | None = None
    options: Annotated[tuple[bool, ...], Field(max_length=COLUMNS)] | None = None
    bypass: bool = False


class Station(Strict):
    name: Name
    length: Positive | None = None


class Rule(Strict):
    name: Name
    at_most: Annotated[Whole, Field(ge=0, le=UNITS)]
    in_any: Annotated[Whole, Field(ge=1, le=UNITS)]


class Costs(Strict):
    utility_work: Amount = 1.0
    idle_time: Amount = 1.0
    rate_variation: Amount = 1.0


class BypassLine(Strict):
    main_stations: Annotated[Whole, Field(ge=2, le=LINE_STATIONS)]
    bypass_stations: Annotated[Whole, Field(ge=1, le=LINE_STATIONS)]
    branch_after: Count
    main_cycle: Positive
    bypass_cycle: Positive

    @model_validator(mode="after")
    def _rejoins(self) -> Self:
        if self.branch_after >= self.main_stations:
            raise ValueError("branch_after must be below main_stations, so that the bypass can rejoin")
        return self


class Line(Strict):
    """Everything of an instance but its models."""

    name: Name = "instance"
    description: str | None = None
    objectives: GivenGoals | None = None
    stations: Annotated[tuple[Station, ...], Field(max_length=COLUMNS)] = ()
    cycle_time: Positive | None = None
    conveyor_speed: Positive = 1.0
    confidence: Annotated[Real, Field(gt=0, lt=1)] = 0.5
    costs: Costs = Field(default_factory=Costs)
    pair_target: Amount = 2.0
    setup_costs: tuple[tuple[Amount, ...], ...] | None = None
    rules: Annotated[tuple[Rule, ...], Field(max_length=COLUMNS)] = ()
    bypass_line: BypassLine | None = None
    data: Data = None

    @field_validator("objectives", mode="before")
    @classmethod
    def _goals(cls, value: Any) -> Goals | None:
        return None if value is None else as_goals(value)

    @field_validator("stations", "rules", "models", check_fields=False)
    @classmethod
    def _unique(cls, items: tuple[Any, ...]) -> tuple[Any, ...]:
        if twice := _repeated(item.name for item in items):
            raise ValueError(f"the name {twice!r} is used twice")
        return items


class Instance(Line):
    models: Annotated[tuple[Model, ...], Field(max_length=MODELS)]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 1 <= self.size <= UNITS:
            raise ValueError(f"models: the total demand is {self.size:,}; it must be 1 to {UNITS:,} units")
        stations = self._width("times", len(self.stations), "station")
        self._width("variances", stations, "station", partial=True)
        self._width("parts", 0, "part")
        self._width("options", len(self.rules), "rule")
        count = len(self.models)
        if self.setup_costs is not None and {len(self.setup_costs), *map(len, self.setup_costs)} != {count}:
            raise ValueError(f"setup_costs: needs {count} rows of {count} costs, one for each model")
        return self

    def _width(self, field: str, expected: int, what: str, partial: bool = False) -> int:
        rows = [getattr(model, field) for model in self.models]
        if all(row is None for row in rows):
            return expected
        expected = expected or next(len(row) for row in rows if row is not None)
        for index, row in enumerate(rows):
            place = f"models[{index}].{field} (model {self.models[index].name!r})"
            if row is None and not partial:
                raise ValueError(f"{place}: is missing, though other models have it")
            if row is not None and len(row) != expected:
                raise ValueError(f"{place}: has {len(row)} values, but needs {expected}, one for each {what}")
        return expected

    @property
    def size(self) -> int:
        """The number of units to build."""
        return sum(model.demand for model in self.models)

    @property
    def demand(self) -> NDArray[np.int64]:
        return np.array([model.demand for model in self.models], dtype=np.int64)

    @property
    def units(self) -> NDArray[np.int32]:
        """Model indices that meet the demand, in batches."""
        return np.repeat(np.arange(len(self.models), dtype=np.int32), self.demand)

    def matrix(self, field: str) -> NDArray[np.float64]:
        """`times`, `variances`, `parts` or `options`, with a row for each model."""
        rows = [getattr(model, field) for model in self.models]
        if field == "variances":
            rows = [row or np.zeros(len(self.models[0].times or ())) for row in rows]
        if rows[0] is None:
            raise InputError(f"it needs models[].{field}")
        return np.array(rows, dtype=np.float64)

    def log_sequences(self) -> float:
        """The decimal logarithm of the number of distinct sequences."""
        shared = sum(math.lgamma(model.demand + 1) for model in self.models)
        return (math.lgamma(self.size + 1) - shared) / math.log(10)

    def count_sequences(self) -> int | float:
        """The number of distinct sequences; infinite beyond 1e18."""
        if self.log_sequences() > 18:
            return math.inf
        count, placed = 1, 0
        for model in self.models:
            placed += model.demand
            count *= math.comb(placed, model.demand)
        return count

    def indices(self, sequence: Iterable[str]) -> NDArray[np.int32]:
        """A sequence of model names as indices. It must meet the demand."""
        index = {model.name: number for number, model in enumerate(self.models)}
        names = list(sequence)
        for position, name in enumerate(names, 1):
            if name not in index:
                hint = suggest(str(name), index)
                raise InputError(f"sequence, position {position}: {self.name} has no model {name!r}. {hint}")
        counts = Counter(names)
        for model in self.models:
            if counts[model.name] != model.demand:
                raise InputError(
                    f"sequence: model {model.name!r} appears {counts[model.name]} times, "
                    f"but its demand in {self.name} is {model.demand}"
                )
        return np.array([index[name] for name in names], dtype=np.int32)
