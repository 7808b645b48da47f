"""What the ledger keeps of a campaign, and the keys that follow from it.

A key leaves out every field that has its default. So give a new field the default that means what campaigns did
without it, and never change that default: stored records then stay valid, and keep their keys.
"""

import itertools
from functools import cached_property
from typing import Any, Self

from pydantic import ConfigDict, Field

from mmal_core.common.budget import BudgetRule
from mmal_core.common.digests import digest
from mmal_core.common.sizes import PerSize, with_sizes
from mmal_core.common.space import Dimension, Setting, Space, StoredExpression
from mmal_core.common.validation import StrictModel
from mmal_core.common.values import format_value
from tuning.targets.job import built_in_defaults, without_defaults

PER_CLASS = "per_class"
"""This is the `setting` of the contestant that has a tuned setting for each class."""
PUBLISHED = "published"
"""This is the `setting` and the family of a contestant whose results come from a paper's table."""
BETTER_HIGH = ("hypervolume", "front_size", "sns")
"""A high value of these metrics is the better one."""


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
    per: dict[str, PerSize] = Field(default_factory=dict)
    """A setting has a factor for each of these parameters, or None for the algorithm's own default."""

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
        return without_defaults(self.with_sizes(self.fixed), self.built_in_defaults)

    def with_sizes(self, setting: Setting) -> Setting:
        """Return the setting as users state it, with values such as `0.5 * units` in place of the factors."""
        return with_sizes(setting, self.per)

    def without_unset(self, setting: Setting) -> Setting:
        """Return the setting as users state it, without the parameters that are None by default too."""
        setting = self.with_sizes(setting)
        if self.family == "program" or self.default is None:
            return setting
        stated = {*self.fixed_values, *self.defaults}
        stated |= {name for name, value in self.default.items() if value is not None}
        return {name: value for name, value in setting.items() if value is not None or name in stated}

    def describe(self, setting: Setting) -> str:
        """Return the setting's tuned parameters as text."""
        point = self.with_sizes(self.search_space.active(setting)).items()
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
    per_class: bool = False

    @property
    def stages(self) -> tuple[int, ...]:
        return *self.earlier_runs, self.runs


class ScenarioRecord(StrictModel):
    file: str
    texts: dict[str, str]  # the scenario's files, by their paths from its folder
    options: dict[str, str] = Field(default_factory=dict)


class ClassesRecord(StrictModel):
    names: tuple[str, ...]
    train: dict[str, str]
    test: dict[str, str]
    """`train` and `test` map each instance's name to its class."""
    by: tuple[str, ...] = ()  # the sizes that define them
    patterns: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # by which a new instance finds its class

    def members(self, role: dict[str, str]) -> dict[str, list[str]]:
        """Return the instances of each class that has any in `train`, or in `test`."""
        found: dict[str, list[str]] = {name: [] for name in self.names}
        for instance, name in role.items():
            found[name].append(instance)
        return {name: instances for name, instances in found.items() if instances}


class PublishedValue(StrictModel):
    instance: str
    value: float
    seed: int | None = None
    seconds: float | None = None


class CampaignRecord(StrictModel):
    name: str
    seed: int
    budget: BudgetRule
    train: dict[str, str]
    test: dict[str, str]
    """`train` and `test` map each instance's name to its problem's key."""
    algorithms: dict[str, AlgorithmRecord]
    tuning: TuningRecord | None
    seeds: int
    warnings: list[str]
    equal_time: bool | float | str = False
    ablation: bool = False
    scenario: ScenarioRecord | None = None
    classes: ClassesRecord | None = None
    published: dict[str, tuple[PublishedValue, ...]] = Field(default_factory=dict)  # by the contestant's label
    best_known: dict[str, float] = Field(default_factory=dict)
    control: str | None = None
    metric: str = "hypervolume"

    @property
    def problem_keys(self) -> set[str]:
        return {*self.train.values(), *self.test.values()}

    @property
    def target_keys(self) -> list[str]:
        return [algorithm.target_key for algorithm in self.algorithms.values()]

    @property
    def control_names(self) -> list[str]:
        """Return what `control` may be: a label, or a tuned algorithm with one of its settings."""
        settings = {
            label: [*["default"] * (item.default is not None), "tuned", *[PER_CLASS] * bool(self.tuned_classes)]
            for label, item in self.algorithms.items()
            if item.space
        }
        return [*self.algorithms, *self.published, *(f"{label} ({s})" for label in settings for s in settings[label])]

    def family(self, label: str) -> str:
        return PUBLISHED if label in self.published else self.algorithms[label].family

    @cached_property
    def _training_classes(self) -> list[list[str]]:
        """Return the training instances of each class, in an order that depends on their content alone."""
        found: dict[str | None, list[str]] = {}
        races = self.tuning and not self.tuning.repeats  # a sweep meets every instance in any case
        for name in sorted(self.train, key=lambda name: digest(self.seed, self.train[name])):
            found.setdefault(self.classes.train[name] if self.classes and races else None, []).append(name)
        return list(found.values())

    @cached_property
    def training_order(self) -> list[str]:
        """Return the instances as tuning meets them. The classes take turns, so a small one repeats its instances."""
        turns = zip(*map(itertools.cycle, self._training_classes), strict=True)
        rounds = max(map(len, self._training_classes), default=0)
        return list(itertools.chain.from_iterable(itertools.islice(turns, rounds)))

    @cached_property
    def tuned_classes(self) -> dict[str, list[str]]:
        """Return the training instances of each class that gets a setting of its own."""
        return (
            self.classes.members(self.classes.train) if self.classes and self.tuning and self.tuning.per_class else {}
        )

    def class_of(self, instance: str, training: bool = False) -> str:
        """Return an instance's class, which is empty if the campaign has none."""
        return (self.classes.train if training else self.classes.test)[instance] if self.classes else ""

    def class_tuning_keys(self, tuning_key: str) -> dict[str, str]:
        """Return the key of each class's tuning, which follows the tuning with this key."""
        classes = self.tuned_classes.items()
        return {
            name: digest(tuning_key, len(classes), name, sorted(self.train[n] for n in names))
            for name, names in classes
        }

    def of_class(self, name: str) -> Self:
        """Return the campaign with the training instances of one class."""
        return self.changed(
            train={instance: self.train[instance] for instance in self.tuned_classes[name]}, classes=None
        )

    @property
    def anytime(self) -> bool:
        return self.tuning is not None and self.tuning.goal == "anytime"

    def changed(self, **changes: Any) -> Self:
        """Return it with these fields changed. `model_copy` would keep the cached keys."""
        return type(self)(**{name: getattr(self, name) for name in type(self).model_fields} | changes)

    def with_tuning(self, **changes: Any) -> Self:
        assert self.tuning is not None
        return self.changed(tuning=self.tuning.model_copy(update=changes))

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
        include, exclude = {"seed", "budget", "tuning"}, {"tuning": {"per_class"}}
        shared = self.model_dump(include=include, exclude=exclude, exclude_defaults=True)
        classes = sorted(sorted(self.train[name] for name in members) for members in self._training_classes)
        problems = classes[0] if len(classes) == 1 else classes
        return {label: digest(item.key, problems, shared) for label, item in self.algorithms.items() if item.space}
