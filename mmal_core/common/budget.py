"""The budget of a run, in evaluations or in seconds."""

from functools import partial
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter, model_validator

from mmal_core.common.limits import EVALUATIONS
from mmal_core.common.sizes import Sizes, check_formula, formula_value, is_formula
from mmal_core.common.validation import Integer, Positive, StrictModel, validate_input

_Evaluations = Annotated[Integer, Field(ge=1, le=EVALUATIONS)]


def _require_exactly_one(evaluations: object, seconds: object) -> None:
    if (evaluations is None) == (seconds is None):
        raise ValueError("give either evaluations or seconds")


class Budget(StrictModel):
    evaluations: _Evaluations | None = None
    seconds: Positive | None = None

    @model_validator(mode="after")
    def _check_exactly_one(self) -> Self:
        _require_exactly_one(self.evaluations, self.seconds)
        return self

    def __str__(self) -> str:
        return f"{self.evaluations:,} evaluations" if self.evaluations else f"{self.seconds:g} s"


def _parse_amount(number_type: Any, value: Any) -> Any:
    return check_formula(value) if is_formula(value) else TypeAdapter(number_type | None).validate_python(value)


_UNCHANGED = PlainSerializer(lambda value: value)


class BudgetRule(StrictModel):
    """A budget as a user states it: a number, or an expression of the instance's sizes."""

    evaluations: Annotated[int | str | None, PlainValidator(partial(_parse_amount, _Evaluations)), _UNCHANGED] = None
    seconds: Annotated[float | str | None, PlainValidator(partial(_parse_amount, Positive)), _UNCHANGED] = None

    @model_validator(mode="after")
    def _check_exactly_one(self) -> Self:
        _require_exactly_one(self.evaluations, self.seconds)
        return self

    @property
    def formula(self) -> str | None:
        return next((item for item in (self.evaluations, self.seconds) if isinstance(item, str)), None)

    def at(self, sizes: Sizes) -> Budget:
        if self.formula is None:
            return Budget(**self.model_dump())
        value = formula_value(self.formula, sizes)
        return validate_input(Budget, {"seconds": value} if self.seconds else {"evaluations": max(1, round(value))}, "")

    def __str__(self) -> str:
        return f"{self.formula} {'s' if self.seconds else 'evaluations'}" if self.formula else str(self.at({}))
