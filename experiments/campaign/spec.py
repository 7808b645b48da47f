"""The campaign file, as written."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, ValidationError, field_validator, model_validator

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError, suggest
from mmal_core.common.validation import Count, Name, Positive, Seed, Strict, Whole, validated
from mmal_core.instances.generation import Recipe
from mmal_core.instances.instance import Goals, as_goals
from mmal_core.readers.documents import read_document
from tuning.search.race import TuningSpec

FORMAT = 1
BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.yaml"))}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


def _or_empty(value: Any) -> Any:
    return {} if value is None else value


class DimensionSpec(Strict):
    low: Any = None
    high: Any = None
    log: bool = False
    choices: tuple[Any, ...] | None = None
    when: dict[str, Annotated[tuple[Any, ...], BeforeValidator(_listed)]] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _bare_choices(cls, value: Any) -> Any:
        return {"choices": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        bounds = (self.low is not None) + (self.high is not None)
        if (bounds != 0 or self.log) if self.choices else bounds != 2:
            raise ValueError("give a list of choices, or low and high")
        return self


class AlgorithmSpec(Strict):
    use: str | None = None
    space: dict[str, DimensionSpec] | None = None
    fixed: dict[str, Any] = Field(default_factory=dict)
    tune: bool = True
    time_limit: Positive | None = None


class Generated(Recipe):
    count: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    """So many instances, with seeds from `seed` on."""


class Demands(Strict):
    """One line's data under several named demands."""

    file: str
    demands: Annotated[dict[Name, tuple[Whole, ...]], Field(min_length=1)]


def _source(value: Any) -> Any:
    if isinstance(value, str | Generated | Demands):
        return value
    if not isinstance(value, dict):
        raise ValueError("should be a path, a pattern, a bundled name or a recipe with a `family`")
    return validated(Demands if {"file", "demands"} & value.keys() else Generated, value, "")


Sources = Annotated[tuple[Annotated[Any, BeforeValidator(_source)], ...], BeforeValidator(_listed)]


class InstancesSpec(Strict):
    train: Sources = ()
    test: Sources
    line: str | None = None
    cycle_time: Positive | None = None
    sheet: str | None = None
    encoding: str | None = None


def _switch_or_seconds(value: Any) -> bool | float:
    """1 is a second, and 0 is neither."""
    with suppress(ValidationError):
        return TypeAdapter[float](Positive).validate_python(value)
    if str(value) != "0" and not isinstance(value, float):
        with suppress(ValidationError):
            return TypeAdapter(bool).validate_python(value)
    raise ValueError("should be true, false, or the seconds of one run")


class ComparisonSpec(Strict):
    seeds: Count = 10
    equal_time: Annotated[bool | float, BeforeValidator(_switch_or_seconds)] = False
    ablation: bool = False


class CampaignSpec(Strict):
    format: Count = FORMAT
    name: Name
    seed: Seed = 1
    objectives: Goals | None = None
    budget: Budget
    instances: InstancesSpec
    algorithms: Annotated[dict[Name, Annotated[AlgorithmSpec, BeforeValidator(_or_empty)]], Field(min_length=1)]
    tuning: TuningSpec | None = None
    comparison: ComparisonSpec = Field(default_factory=ComparisonSpec)

    @field_validator("objectives", mode="before")
    @classmethod
    def _goals(cls, value: Any) -> Goals | None:
        return None if value is None else as_goals(value)


def find_campaign(reference: str) -> Path:
    path = Path(reference)
    if path.is_file() or path.suffix:
        return path
    if reference not in BUNDLED:
        raise InputError(f"{reference}: is neither a file nor a bundled campaign. {suggest(reference, BUNDLED)}")
    return BUNDLED[reference]


def campaign_of(document: Any, path: Path) -> CampaignSpec:
    if isinstance(document, dict):
        if str(written := document.get("format")).isdecimal() and int(str(written)[:9]) > FORMAT:
            raise InputError(f"{path}: has format {written}, but this mmal reads up to {FORMAT}. Upgrade mmal.")
        document = {"name": path.stem} | document
    return validated(CampaignSpec, document, str(path))


def read_campaign(path: Path) -> CampaignSpec:
    return campaign_of(read_document(path), path)
