"""What the ledger keeps of a campaign, and the keys that follow from it.

A key leaves out every field that has its default. So give a new field the default that means what campaigns did
without it, and never change that default: stored records then stay valid, and keep their keys.
"""

from functools import cached_property
from typing import Any, Self

from pydantic import ConfigDict, Field

from mmal_core.common.budget import Budget
from mmal_core.common.digests import digest
from mmal_core.common.space import Dimension, Setting, Space, StoredExpression
from mmal_core.common.validation import StrictModel
from mmal_core.common.values import format_value
from tuning.targets.job import built_in_defaults, without_defaults


class AlgorithmRecord(StrictModel):
    model_config = ConfigDict(serialize_by_alias=True)

    use: str
    family: str
    target_key: str = Field(alias="method")
    fixed: Setting
    default: Setting | None
    space: dict[str, Dimension]
    forbidden: tuple[StoredExpression, ...] = ()
    constants: Setting = Field(default_factory=dict)
    start: tuple[Setting, ...] = ()
    defaults: Setting = Field(default_factory=dict)  # those that the campaign gives beside the ranges
    deterministic: bool = False

    @property
    def search_space(self) -> Space:
        return Space(self.space, self.forbidden, self.constants)

    @property
    def built_in_defaults(self) -> Setting:
        """Return the defaults that this mmal gives a built-in algorithm, and none for a user's."""
        return {} if self.family == "program" else built_in_defaults(self.use)

    @property
    def fixed_values(self) -> Setting:
        """Return the fixed values that differ from the built-in defaults."""
        return without_defaults(self.fixed, self.built_in_defaults)

    def without_unset(self, setting: Setting) -> Setting:
        """Return the setting without the parameters that are None by default too."""
        if self.family == "program" or self.default is None:
            return setting
        stated = {*self.fixed_values, *self.defaults}
        stated |= {name for name, value in self.default.items() if value is not None}
        return {name: value for name, value in setting.items() if value is not None or name in stated}

    def describe(self, setting: Setting) -> str:
        """Return the setting's tuned parameters as text."""
        point = self.search_space.active(setting).items()
        text = " ".join(f"{name}={format_value(value, self.space[name].choices)}" for name, value in point)
        return "the default" if setting == self.default else text

    @property
    def key(self) -> str:
        """Return a hash of what decides its tuning."""
        rules = self.model_dump(exclude={"use", "family", "fixed", "default"}, exclude_defaults=True)
        return digest(rules, without_defaults(self.default or self.fixed, self.built_in_defaults))


class TuningRecord(StrictModel):
    runs: int
    batch: int
    sampler: str
    repeats: int | None = None
    deterministic: bool = False
    seconds: int | float | None = None
    earlier_runs: tuple[int, ...] = ()  # the totals of the stages before the last
    goal: str = "final"
    sampler_key: str = ""  # of the files of a user's sampler
    bound_digits: int | None = None  # set only under adaptive capping
    block_size: int = 1

    @property
    def stages(self) -> tuple[int, ...]:
        return *self.earlier_runs, self.runs


class ScenarioRecord(StrictModel):
    file: str
    texts: dict[str, str]  # the scenario's files, by their paths from its folder
    options: dict[str, str] = Field(default_factory=dict)


class CampaignRecord(StrictModel):
    name: str
    seed: int
    budget: Budget
    train: dict[str, str]
    test: dict[str, str]
    """`train` and `test` map each instance's name to its problem's key."""
    algorithms: dict[str, AlgorithmRecord]
    tuning: TuningRecord | None
    seeds: int
    warnings: list[str]
    equal_time: bool | float = False
    ablation: bool = False
    scenario: ScenarioRecord | None = None

    @property
    def problem_keys(self) -> dict[str, str]:
        return self.train | self.test

    @cached_property
    def training_order(self) -> list[str]:
        """Return the training instances in an order that depends on their content alone."""
        return sorted(self.train, key=lambda name: digest(self.seed, self.train[name]))

    @property
    def anytime(self) -> bool:
        return self.tuning is not None and self.tuning.goal == "anytime"

    def with_tuning(self, **changes: Any) -> Self:
        """Return it with these fields of `tuning` changed. `model_copy` would keep the cached keys."""
        assert self.tuning is not None
        fields: dict[str, Any] = {name: getattr(self, name) for name in type(self).model_fields}
        fields["tuning"] = self.tuning.model_copy(update=changes)
        return type(self)(**fields)

    def stage_keys(self, label: str) -> list[str]:
        """Return the key of each stage of the algorithm's tuning. A stage is a tuning with fewer runs."""
        stages = self.tuning.stages if self.tuning else ()
        return [
            self.with_tuning(runs=runs, earlier_runs=stages[:n]).tuning_keys[label] for n, runs in enumerate(stages)
        ]

    @property
    def key(self) -> str:
        return digest(self.model_dump(exclude_defaults=True))

    @cached_property
    def tuning_keys(self) -> dict[str, str]:
        """Return a key for each tuned algorithm's label. Neither the tuner nor any name is part of it."""
        shared = self.model_dump(include={"seed", "budget", "tuning"}, exclude_defaults=True)
        problems = sorted(self.train.values())
        return {label: digest(item.key, problems, shared) for label, item in self.algorithms.items() if item.space}
