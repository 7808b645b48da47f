"""Rules on options, and batches of one attribute. Positions count from 1, as users write them."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from mmal_core.common.limits import UNITS
from mmal_core.common.validation import Flag, Integer, Name, StrictModel

Quantity = Annotated[Integer, Field(ge=0, le=UNITS)]
Position = Annotated[Integer, Field(ge=1, le=UNITS)]


def _as_text(value: Any) -> Any:
    return str(value).lower() if isinstance(value, int) else value


Label = Annotated[Name, BeforeValidator(_as_text)]
"""A colour or a group may be written as a number, such as 7."""


def _check_limits(at_least: int | None, at_most: int | None) -> None:
    if at_least is None and at_most is None:
        raise ValueError("needs at_most, at_least, or both")
    if at_least is not None and at_most is not None and at_least > at_most:
        raise ValueError(f"at_least, {at_least}, is above at_most, {at_most}")


class Rule(StrictModel):
    model_config = ConfigDict(serialize_by_alias=True)

    name: Name
    at_most: Quantity | None = None
    in_any: Position | None = None
    """A rule without this is one quota over its positions."""
    at_least: Quantity | None = None
    from_: Annotated[Position | None, Field(alias="from")] = None
    to: Position | None = None
    hard: Flag = False
    group: Label | None = None

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        _check_limits(self.at_least, self.at_most)
        if self.in_any and (self.at_least or 0) > self.in_any:
            raise ValueError(f"at_least, {self.at_least}, is above in_any, {self.in_any}")
        if self.from_ and self.to and self.from_ > self.to:
            raise ValueError(f"from, {self.from_}, is after to, {self.to}")
        return self


class Batch(StrictModel):
    of: Name
    at_most: Position | None = None
    at_least: Quantity | None = None

    @property
    def name(self) -> str:
        return f"batches of {self.of}"

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        _check_limits(self.at_least, self.at_most)
        return self


def describe_limits(rule: Rule | Batch) -> str:
    if rule.at_least is None or rule.at_most is None:
        limits = f"at most {rule.at_most}" if rule.at_least is None else f"at least {rule.at_least}"
    else:
        limits = f"exactly {rule.at_most}" if rule.at_least == rule.at_most else f"{rule.at_least} to {rule.at_most}"
    if isinstance(rule, Batch):
        return f"{limits} in a row"
    parts = {"in any": rule.in_any, "from position": rule.from_, "up to position": rule.to}
    scope = " ".join(f"{words} {number}" for words, number in parts.items() if number)
    return f"{limits} {scope or 'in the day'}"
