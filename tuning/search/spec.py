"""The `tuning` section of a campaign."""

import math
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, model_validator

from mmal_core.common.errors import did_you_mean
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.references import is_plugin_reference
from mmal_core.common.validation import Count, Integer, StrictModel

MIN_RUNS = 10
DEFAULT_BATCH = 8
"""The keys of stored tunings depend on this value."""
SAMPLERS = ("auto", "tpe", "gp", "cmaes", "qmc", "random", "grid", "taguchi")
_MIN_ROUNDS = 8
_RUNS = TypeAdapter[int](Annotated[Integer, Field(ge=1, le=CAMPAIGN_RUNS)])


def _parse_runs(value: Any) -> int | tuple[int, ...]:
    if not isinstance(value, list | tuple):
        return _RUNS.validate_python(value)
    stages = tuple(map(_RUNS.validate_python, value))
    if not stages or any(earlier >= later for earlier, later in pairwise(stages)):
        raise ValueError("should be a number, or the rising totals of its stages, such as [1000, 1500]")
    return stages


def _check_sampler(name: str) -> str:
    if name not in SAMPLERS and not is_plugin_reference(name):
        raise ValueError(
            f"{name!r} is no sampler, and not of the form file.py:function. {did_you_mean(name, SAMPLERS)}"
        )
    return name


Runs = Annotated[Any, PlainValidator(_parse_runs)]
Batch = Annotated[Integer, Field(ge=1, le=10_000)]
SamplerName = Annotated[str, AfterValidator(_check_sampler)]


def is_design(sampler: str, repeats: int | None) -> bool:
    return sampler in ("grid", "taguchi") and bool(repeats)


class TuningSpec(StrictModel):
    runs: Runs = 1000
    """Each algorithm gets the work of so many full runs. A list has the total after each stage."""
    batch: Batch = DEFAULT_BATCH
    sampler: SamplerName = "auto"
    goal: Literal["final", "anytime"] = "final"
    repeats: Count | None = None
    """This replaces racing by a sweep, in which every setting runs so many times on each training instance."""
    per_class: bool = False

    @model_validator(mode="before")
    @classmethod
    def _sweep_an_array(cls, value: Any) -> Any:
        is_array = isinstance(value, dict) and value.get("sampler") == "taguchi"
        return value | {"repeats": 1} if is_array and value.get("repeats") is None else value

    @property
    def is_design(self) -> bool:
        """Tell whether it is a designed experiment, whose settings are known in advance and run on every block."""
        return is_design(self.sampler, self.repeats)

    @property
    def stages(self) -> tuple[int, ...]:
        return self.runs if isinstance(self.runs, tuple) else (self.runs,)

    @property
    def total_runs(self) -> int:
        return self.stages[-1]

    def with_stages(self, stages: tuple[int, ...]) -> Self:
        return self.model_copy(update={"runs": stages if len(stages) > 1 else stages[0]})

    def blocks_per_setting(self, instances: int, deterministic: bool) -> int:
        """Return the number of blocks that each setting runs on in a sweep, or 0 for racing."""
        if not self.repeats:
            return 0
        return instances * (1 if deterministic else self.repeats)


def tuning_width(runs: int, batch: int) -> int:
    """Return how many runs may be pending at once. With the default batch, tuning takes about log₂ `runs` rounds."""
    usual = runs / max(_MIN_ROUNDS, 0.8 * math.log2(max(2, runs)))
    return max(1, min(max(batch, round(usual * min(1, batch / DEFAULT_BATCH))), runs // 5))
