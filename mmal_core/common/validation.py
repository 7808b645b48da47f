"""Field types for users' documents, and pydantic's errors put into users' words."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.limits import COLUMNS, MAGNITUDE


class UnquotedScalar(str):
    """An unquoted scalar, kept as typed. The field that receives it decides whether it is a number."""

    __slots__ = ()


def parse_scalars(value: Any) -> Any:
    """Convert unquoted scalars to numbers, booleans or null, where no field gives them a type."""
    if isinstance(value, list):
        return [parse_scalars(item) for item in value]
    if isinstance(value, dict):
        return {key: parse_scalars(item) for key, item in value.items()}
    if not isinstance(value, UnquotedScalar):
        return value
    for convert in (int, float):
        try:
            if math.isfinite(number := convert(value)):
                return number
        except (ValueError, OverflowError):
            continue
    return {"true": True, "false": False, "null": None}.get(value.lower(), str(value))


def _reject_bool(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _reject_bools(values: Any) -> Any:
    """Reject booleans in a whole list at once, since a large table has a million values."""
    if isinstance(values, list | tuple) and bool in map(type, values):
        raise ValueError(f"value {[*map(type, values)].index(bool) + 1} should be a number")
    return values


def _parse_whole_number(value: Any) -> Any:
    """Accept 6.0 and 1e6 as whole numbers."""
    return parse_scalars(UnquotedScalar(value)) if isinstance(value, str) else _reject_bool(value)


def _parse_flag(value: Any) -> Any:
    """Accept 1.0 and 0.0 as booleans."""
    number = parse_scalars(UnquotedScalar(value)) if isinstance(value, str) else value
    return number if isinstance(number, float) else value


def _clean_name(value: Any) -> Any:
    if isinstance(value, str) and any(ord(char) < 32 or 0xD800 <= ord(char) < 0xE000 for char in value):
        raise ValueError("should hold no control characters")
    return str(value).strip() if isinstance(value, str) else value


Real = Annotated[float, BeforeValidator(_reject_bool)]
Flag = Annotated[bool, BeforeValidator(_parse_flag)]
Integer = Annotated[int, BeforeValidator(_parse_whole_number)]
NonNegative = Annotated[float, Field(ge=0, le=MAGNITUDE), BeforeValidator(_reject_bool)]
NonNegatives = Annotated[
    tuple[Annotated[float, Field(ge=0, le=MAGNITUDE)], ...],
    Field(min_length=1, max_length=COLUMNS),
    BeforeValidator(_reject_bools),
]
Positive = Annotated[float, Field(gt=0, le=MAGNITUDE), BeforeValidator(_reject_bool)]
Proportion = Annotated[float, Field(ge=0, le=1), BeforeValidator(_reject_bool)]
Count = Annotated[int, Field(ge=1, le=10**9), BeforeValidator(_parse_whole_number)]
Seed = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_parse_whole_number)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_clean_name)]


def first_duplicate(names: Iterable[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)


class StrictModel(BaseModel):
    """A frozen model that rejects unknown keys, infinity and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


S = TypeVar("S", bound=BaseModel)


def validate_input(model: type[S], data: Any, source: str) -> S:
    """Validate data against a model, or raise an InputError that names `source` and the first few wrong places."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        # A mistyped key also shows as a missing one; the typo explains both.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        lines = [": ".join(filter(None, [source, _format_location(e["loc"]), _describe(model, e)])) for e in errors[:3]]
        if len(errors) > 3:
            lines.append(f"... and {len(errors) - 3} more")
        raise InputError("\n".join(lines)) from None


def _format_location(location: tuple[int | str, ...]) -> str:
    steps = (f"[{step}]" if isinstance(step, int) else f".{step[:200]}" for step in location)
    return "".join(steps).removeprefix(".")


def _describe(model: type[BaseModel], error: Mapping[str, Any]) -> str:
    match error["type"]:
        case "extra_forbidden":
            return f"unknown key. {did_you_mean(str(error['loc'][-1]), _allowed_keys(model, error['loc'][:-1]))}"
        case "missing":
            return "is required"
        case "model_type" | "dict_type":
            message = "should be a set of `key: value` lines"
        case "tuple_type" | "list_type":
            message = "should be a list"
        case _:
            message = error["msg"].removeprefix("Value error, ").removeprefix("Input ")
    given = error["input"]
    return f"{message} (got {str(given)[:60]!r})" if isinstance(given, str | int | float) else message


def _allowed_keys(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for step in location:
        if isinstance(step, str) and step in model.model_fields:
            model = _inner_model(model.model_fields[step].annotation) or model
    return [info.alias or name for name, info in model.model_fields.items()]


def _inner_model(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_inner_model, get_args(annotation))), None)
