"""The budget of a run, in evaluations or in seconds."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mmal_core.common.limits import EVALUATIONS
from mmal_core.common.validation import Integer, Positive, StrictModel


class Budget(StrictModel):
    evaluations: Annotated[Integer, Field(ge=1, le=EVALUATIONS)] | None = None
    seconds: Positive | None = None

    @model_validator(mode="after")
    def _check_exactly_one(self) -> Self:
        if (self.evaluations is None) == (self.seconds is None):
            raise ValueError("give either evaluations or seconds")
        return self

    def __str__(self) -> str:
        return f"{self.evaluations:,} evaluations" if self.evaluations else f"{self.seconds:g} s"
