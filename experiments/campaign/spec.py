"""The schema of a campaign file, and how it is read."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    field_validator,
    model_validator,
)

from experiments.campaign.other_formats import explain_other_formats
from mmal_core.common.budget import BudgetRule
from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.sizes import SIZE_NAMES, SizeName, check_formula, is_formula
from mmal_core.common.validation import Count, Integer, Name, Positive, Seed, StrictModel, validate_input
from mmal_core.instances.generation import Recipe
from mmal_core.instances.goals import Goals, as_goals
from mmal_core.readers.documents import read_document
from mmal_core.readers.text import read_text
from mmal_core.results.pareto import METRICS
from tuning.search.spec import DEFAULT_BATCH, Batch, Runs, SamplerName, TuningSpec

FORMAT = 1
_DOCUMENT_START = re.compile(r"""---|[{%?&!]|["']?[\w<-]+["']?\s*:(?!:)""")  # how YAML and JSON begin
BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "bundled").glob("*.yaml"))}
_NO_DEFAULT = object()  # since null is a value


def _as_list(value: Any) -> Any:
    if value is None:
        return []
    return value if isinstance(value, list | tuple) else [value]


def _or_empty(value: Any) -> Any:
    return {} if value is None else value


def _parse_condition(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: tuple(_as_list(values)) for name, values in value.items()}
    if not isinstance(value, str):
        raise ValueError("should be a condition such as `size > 5`, or the choices of other parameters")
    return str(value)


def _parse_command(value: Any) -> Any:
    words = value if isinstance(value, list | tuple) else [value]
    if not words or not all(isinstance(word, str) for word in words) or not words[0].strip():
        raise ValueError("should be a command line, or a list of its words. In a list, put {places} in quotes")
    return str(value) if isinstance(value, str) else tuple(map(str, words))


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


def _parse_variables(value: Any) -> Any:
    """Read a map, or a list of NAME=VALUE. A name alone maps to None, and takes its value from mmal's environment."""
    if isinstance(value, dict):
        items: list[Any] = list(value.items())
    else:
        items = [str(item).split("=", 1) if "=" in str(item) else (item, None) for item in _as_list(value)]
    found = {}
    for name, text in items:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise ValueError(f"{str(name)[:60]!r} is no name of an environment variable")
        if isinstance(text, dict | list | tuple) or "\0" in str(text):
            raise ValueError(f"{name}: should be text, or empty for the command's own value")
        found[str(name)] = None if text is None else str(text)
    return found


Environment = Annotated[dict[str, str | None], BeforeValidator(_parse_variables)]
Cores = Annotated[Integer, Field(ge=1, le=4096)]


class DimensionSpec(StrictModel):
    low: Any = None
    high: Any = None
    log: bool = False
    integer: bool | None = None
    choices: tuple[Any, ...] | None = None
    ordered: bool = False
    per: SizeName | None = None
    default: Any = _NO_DEFAULT
    when: Annotated[Any, BeforeValidator(_parse_condition)] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _list_as_choices(cls, value: Any) -> Any:
        return {"choices": value} if isinstance(value, list) else value

    @model_validator(mode="after")
    def _check_range_or_choices(self) -> Self:
        bounds = (self.low is not None) + (self.high is not None)
        if (bounds != 0 or self.log or (self.integer and not self.per)) if self.choices else bounds != 2:
            raise ValueError("give a list of choices, or low and high")
        if self.ordered and not self.choices:
            raise ValueError("ordered: is for a list of choices")
        return self


def _parse_start(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError("should be a setting, a results folder or a tuned.yaml")
    return value


class AlgorithmSpec(StrictModel):
    use: str | None = None
    command: Annotated[Any, BeforeValidator(_parse_command)] = None
    files: Texts = ()
    folder: str | None = None
    env: Environment = Field(default_factory=dict)
    cores: Cores = 1
    space: dict[str, DimensionSpec] | None = None
    forbidden: Texts = ()
    start: Annotated[tuple[Annotated[Any, BeforeValidator(_parse_start)], ...], BeforeValidator(_as_list)] = ()
    fixed: dict[str, Any] = Field(default_factory=dict)
    tune: bool = True
    deterministic: bool = False
    time_limit: Positive | None = None
    results: str | None = None

    @model_validator(mode="after")
    def _check_use_or_command(self) -> Self:
        if self.results and (others := sorted(self.model_fields_set - {"results", "tune"})):
            raise ValueError(f"published `results` are not run, so they take no `{others[0]}`")
        if self.command and self.use:
            raise ValueError("give `use` or `command`, not both")
        if not self.command and self.folder:
            raise ValueError("`folder` is for a `command`")
        return self

    @property
    def defaults(self) -> dict[str, Any]:
        """Return the defaults that the space states."""
        return {name: item.default for name, item in (self.space or {}).items() if item.default is not _NO_DEFAULT}


class Generated(Recipe):
    count: Annotated[Integer, Field(ge=1, le=10_000)] = 1
    """The instances get consecutive seeds, from `seed` on."""


class Demands(StrictModel):
    """One line's data under several named demands."""

    file: str
    demands: Annotated[dict[Name, tuple[Integer, ...]], Field(min_length=1)]


def _parse_source(value: Any) -> Any:
    if isinstance(value, str | Generated | Demands):
        return value
    if not isinstance(value, dict):
        raise ValueError("should be a path, a pattern, a bundled name or a recipe with a `family`")
    return validate_input(Demands if {"file", "demands"} & value.keys() else Generated, value, "")


Sources = Annotated[tuple[Annotated[Any, BeforeValidator(_parse_source)], ...], BeforeValidator(_as_list)]


_CLASS_PATTERNS = TypeAdapter(Annotated[dict[Name, Annotated[Texts, Field(min_length=1)]], Field(min_length=1)])


def _parse_classes(value: Any) -> Any:
    if isinstance(value, dict):
        return _CLASS_PATTERNS.validate_python(value)
    names = tuple(dict.fromkeys(map(str, _as_list(value))))
    if unknown := [name for name in names if name not in SIZE_NAMES]:
        raise ValueError(f"should list sizes, or give each class its patterns. {did_you_mean(unknown[0], SIZE_NAMES)}")
    return names or None


class InstancesSpec(StrictModel):
    train: Sources = ()
    test: Sources
    classes: Annotated[Any, BeforeValidator(_parse_classes)] = None
    line: str | None = None
    cycle_time: Positive | None = None
    sheet: str | None = None
    encoding: str | None = None
    previous: str | None = None
    launched: Annotated[Integer, Field(ge=0)] | None = None


def _parse_equal_time(value: Any) -> bool | float | str:
    """Read seconds, their formula or a boolean. 1 means one second, and 0 is refused."""
    with suppress(ValidationError):
        return TypeAdapter[float](Positive).validate_python(value)
    if str(value) != "0" and not isinstance(value, float):
        with suppress(ValidationError):
            return TypeAdapter(bool).validate_python(value)
    if is_formula(value) and any(name in value for name in SIZE_NAMES):
        return check_formula(value)
    raise ValueError("should be true, false, or the seconds of one run")


def check_metric(name: str) -> str:
    if name not in METRICS:
        raise InputError(f"is no Pareto indicator. Choose from: {', '.join(METRICS)}.")
    return name


class ComparisonSpec(StrictModel):
    seeds: Count = 10
    equal_time: Annotated[bool | float | str, BeforeValidator(_parse_equal_time)] = False
    ablation: bool = False
    best_known: str | None = None
    control: Name | None = None
    metric: Annotated[str, AfterValidator(check_metric)] = "hypervolume"


class CampaignSpec(StrictModel):
    format: Count = FORMAT
    name: Name
    seed: Seed = 1
    objectives: Goals | None = None
    files: Texts = ()
    """These are shipped with the user's objectives."""
    budget: BudgetRule
    instances: InstancesSpec
    algorithms: Annotated[dict[Name, Annotated[AlgorithmSpec, BeforeValidator(_or_empty)]], Field(min_length=1)]
    tuning: TuningSpec | None = None
    comparison: ComparisonSpec = Field(default_factory=ComparisonSpec)

    @field_validator("objectives", mode="before")
    @classmethod
    def _parse_objectives(cls, value: Any) -> Goals | None:
        return None if value is None else as_goals(value)


class ScenarioTuning(StrictModel):
    batch: Batch = DEFAULT_BATCH
    sampler: SamplerName = "auto"
    runs: Runs = None
    """These are the stages of a tuning that was extended. Those from `maxExperiments` on are ignored."""

    @field_validator("sampler")
    @classmethod
    def _refuse_array(cls, name: str) -> str:
        if name == "taguchi":
            raise ValueError("is for a campaign, since a scenario is always raced")
        return name


class ScenarioComparison(StrictModel):
    seeds: Count = 1
    ablation: bool = False


class ScenarioSpec(StrictModel):
    """An irace scenario, and the settings for which irace has no key."""

    format: Count = FORMAT
    name: Name
    scenario: str
    options: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    """These override the scenario's keys, as on irace's command line. Paths are relative to the scenario."""
    env: Environment = Field(default_factory=dict)
    cores: Cores = 1
    tuning: ScenarioTuning = Field(default_factory=ScenarioTuning)
    comparison: ScenarioComparison = Field(default_factory=ScenarioComparison)


def find_campaign(reference: str) -> Path:
    path = Path(reference)
    if path.is_file() or path.suffix:
        return path
    if reference not in BUNDLED:
        raise InputError(f"{reference}: is neither a file nor a bundled campaign. {did_you_mean(reference, BUNDLED)}")
    return BUNDLED[reference]


def _check_format_and_name(document: Any, path: Path) -> Any:
    """Refuse a newer format, and return the document with the file's stem as its default name."""
    if not isinstance(document, dict):
        return document
    if str(written := document.get("format")).isdecimal() and int(str(written)[:9]) > FORMAT:
        raise InputError(f"{path}: has format {written}, but this mmal reads up to {FORMAT}. Upgrade mmal.")
    return {"name": path.stem} | document


def parse_campaign(document: Any, path: Path) -> CampaignSpec:
    return validate_input(CampaignSpec, _check_format_and_name(document, path), str(path))


def _is_scenario(path: Path) -> bool:
    """Tell a scenario from a campaign file by its first line, unless the suffix decides."""
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return False
    lines = (line.strip() for line in read_text(path).split("\n"))
    return not _DOCUMENT_START.match(next((line for line in lines if line and not line.startswith("#")), ""))


def read_spec(path: Path) -> CampaignSpec | ScenarioSpec:
    """Read a campaign file, an irace scenario, or a campaign file that names a scenario."""
    with explain_other_formats(path):
        if _is_scenario(path):
            name = path.absolute().parent.resolve().name if path.stem == "scenario" else path.stem
            fields = {"name": name.strip()[:200] or "scenario", "scenario": path.name}
            return validate_input(ScenarioSpec, fields, str(path))
        document = read_document(path)
        if isinstance(document, dict) and "scenario" in document:
            return validate_input(ScenarioSpec, _check_format_and_name(document, path), str(path))
        return parse_campaign(document, path)
