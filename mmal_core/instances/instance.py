"""The instance: a line, and the models to build on it."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import COLUMNS, LINE_STATIONS, MODELS, UNITS
from mmal_core.common.validation import (
    Count,
    Flag,
    Integer,
    Name,
    NonNegative,
    NonNegatives,
    Positive,
    Real,
    StrictModel,
    first_duplicate,
)
from mmal_core.instances.data import Data
from mmal_core.instances.goals import GivenGoals, Goals, as_goals
from mmal_core.instances.rules import Batch, Label, Position, Rule


class Model(StrictModel):
    name: Name
    demand: Annotated[Integer, Field(ge=0, le=UNITS)]
    times: NonNegatives | None = None
    variances: NonNegatives | None = None
    parts: NonNegatives | None = None
    options: Annotated[tuple[Flag, ...], Field(max_length=COLUMNS)] | None = None
    bypass: Flag = False
    attributes: Annotated[dict[Name, Label], Field(max_length=COLUMNS)] | None = None
    earliest: Position | None = None
    latest: Position | None = None

    @field_validator("attributes")
    @classmethod
    def _sort_attributes(cls, attributes: dict[str, str] | None) -> dict[str, str] | None:
        """Sort the attributes, so that their order is no part of a job's key."""
        return dict(sorted(attributes.items())) if attributes else None


def attribute_values(models: Sequence[Model], attribute: str) -> list[str | None]:
    """Return each model's value of an attribute. `model` defaults to its name, and an unbuilt model may have none."""
    values = [(model.attributes or {}).get(attribute) for model in models]
    if attribute == "model":
        return [value or model.name for value, model in zip(values, models, strict=True)]
    if not any(values):
        known = {name for model in models for name in model.attributes or ()}
        hint = f" {did_you_mean(attribute, sorted(known))}" if known else ""
        raise InputError(f"it needs models[].attributes.{attribute}.{hint}")
    for index, (value, model) in enumerate(zip(values, models, strict=True)):
        if value is None and model.demand:
            raise InputError(f"it needs models[{index}].attributes.{attribute} (model {model.name!r})")
    return values


class Station(StrictModel):
    name: Name
    length: Positive | None = None


class Costs(StrictModel):
    utility_work: NonNegative = 1.0
    idle_time: NonNegative = 1.0
    rate_variation: NonNegative = 1.0


class BypassLine(StrictModel):
    main_stations: Annotated[Integer, Field(ge=2, le=LINE_STATIONS)]
    bypass_stations: Annotated[Integer, Field(ge=1, le=LINE_STATIONS)]
    branch_after: Count
    main_cycle: Positive
    bypass_cycle: Positive

    @model_validator(mode="after")
    def _check_branch(self) -> Self:
        if self.branch_after >= self.main_stations:
            raise ValueError("branch_after must be below main_stations, so that the bypass can rejoin")
        return self


class Line(StrictModel):
    """The fields of an instance other than its models."""

    name: Name = "instance"
    description: str | None = None
    objectives: GivenGoals | None = None
    stations: Annotated[tuple[Station, ...], Field(max_length=COLUMNS)] = ()
    cycle_time: Positive | None = None
    conveyor_speed: Positive = 1.0
    confidence: Annotated[Real, Field(gt=0, lt=1)] = 0.5
    costs: Costs = Field(default_factory=Costs)
    pair_target: NonNegative = 2.0
    setup_costs: tuple[tuple[NonNegative, ...], ...] | None = None
    rules: Annotated[tuple[Rule, ...], Field(max_length=COLUMNS)] = ()
    bypass_line: BypassLine | None = None
    data: Data = None
    batches: Annotated[tuple[Batch, ...], Field(max_length=COLUMNS)] = ()
    open_end: Flag = False
    previous: Annotated[tuple[Name, ...], Field(max_length=UNITS)] = ()
    launched: Annotated[tuple[Name, ...], Field(max_length=UNITS)] = ()

    @field_validator("objectives", mode="before")
    @classmethod
    def _check_goals(cls, value: Any) -> Goals | None:
        return None if value is None else as_goals(value)

    @field_validator("stations", "rules", "models", check_fields=False)
    @classmethod
    def _check_unique_names(cls, items: tuple[Any, ...]) -> tuple[Any, ...]:
        if twice := first_duplicate(item.name for item in items):
            raise ValueError(f"the name {twice!r} is used twice")
        return items


class Instance(Line):
    models: Annotated[tuple[Model, ...], Field(max_length=MODELS)]

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if not 1 <= self.size <= UNITS:
            raise ValueError(f"models: the total demand is {self.size:,}; it must be 1 to {UNITS:,} units")
        stations = self._check_width("times", len(self.stations), "station")
        self._check_width("variances", stations, "station", partial=True)
        self._check_width("parts", 0, "part")
        self._check_width("options", len(self.rules), "rule")
        count = len(self.models)
        if self.setup_costs is not None and {len(self.setup_costs), *map(len, self.setup_costs)} != {count}:
            raise ValueError(f"setup_costs: needs {count} rows of {count} costs, one for each model")
        self._check_previous_and_launched()
        if self.models[0].options is None and any(rule.hard for rule in self.rules):
            raise ValueError("rules: a hard one needs models[].options")
        for index, batch in enumerate(self.batches):
            try:
                attribute_values(self.models, batch.of)
            except InputError as error:
                raise ValueError(f"batches[{index}]: {error}") from None
        return self

    def _check_previous_and_launched(self) -> None:
        left = {model.name: model.demand for model in self.models}
        for field in ("previous", "launched"):
            for index, name in enumerate(getattr(self, field)):
                if name not in left:
                    raise ValueError(f"{field}[{index}]: there is no model {name!r}. {did_you_mean(name, left)}")
        for name, count in Counter(self.launched).items():
            if count > left[name]:
                raise ValueError(
                    f"launched: has {count} of {name!r}, but its demand, which includes them, is {left[name]}"
                )

    def _check_width(self, field: str, expected: int, what: str, partial: bool = False) -> int:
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
        """Return the number of units to build."""
        return sum(model.demand for model in self.models)

    @property
    def sizes(self) -> dict[str, int]:
        """Return the numbers of units, models and stations, by which budgets, parameters and classes go."""
        bypass = self.bypass_line.main_stations + self.bypass_line.bypass_stations if self.bypass_line else 0
        stations = len(self.stations or self.models[0].times or ()) or bypass
        return {"units": self.size, "models": len(self.models), "stations": stations}

    @property
    def demand(self) -> NDArray[np.int64]:
        return np.array([model.demand for model in self.models], dtype=np.int64)

    @property
    def units(self) -> NDArray[np.int32]:
        """Return model indices that meet the demand, in batches."""
        return np.repeat(np.arange(len(self.models), dtype=np.int32), self.demand)

    def matrix(self, field: str) -> NDArray[np.float64]:
        """Return `times`, `variances`, `parts` or `options` with a row for each model."""
        rows = [getattr(model, field) for model in self.models]
        if field == "variances":
            rows = [row or np.zeros(len(self.models[0].times or ())) for row in rows]
        if rows[0] is None:
            raise InputError(f"it needs models[].{field}")
        return np.array(rows, dtype=np.float64)

    def log_sequences(self) -> float:
        """Return the decimal logarithm of the number of distinct sequences."""
        shared = sum(math.lgamma(model.demand + 1) for model in self.models)
        return (math.lgamma(self.size + 1) - shared) / math.log(10)

    def count_sequences(self) -> int | float:
        """Return the number of distinct sequences, or infinity beyond 1e18."""
        if self.log_sequences() > 18:
            return math.inf
        count, placed = 1, 0
        for model in self.models:
            placed += model.demand
            count *= math.comb(placed, model.demand)
        return count

    def indices(self, sequence: Iterable[str]) -> NDArray[np.int32]:
        """Convert a sequence of model names to indices. Raise an InputError unless it meets the demand."""
        index = {model.name: number for number, model in enumerate(self.models)}
        names = list(sequence)
        for position, name in enumerate(names, 1):
            if name not in index:
                hint = did_you_mean(str(name), index)
                raise InputError(f"sequence, position {position}: {self.name} has no model {name!r}. {hint}")
        counts = Counter(names)
        for model in self.models:
            if counts[model.name] != model.demand:
                raise InputError(
                    f"sequence: model {model.name!r} appears {counts[model.name]} times, "
                    f"but its demand in {self.name} is {model.demand}"
                )
        return np.array([index[name] for name in names], dtype=np.int32)
