"""Values derived from the fields of a plant's day. Positions count from 0 here, and yesterday's are negative."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmal_core.instances.instance import Instance, attribute_values
from mmal_core.instances.rules import Rule

NO_LABEL = -1


class RuleWindows(NamedTuple):
    """A rule's windows: one of this length ends at each position from `first_end` to `last_end`."""

    length: int
    first_end: int
    last_end: int

    @property
    def ends(self) -> NDArray[np.int64]:
        return np.arange(self.first_end, self.last_end + 1)


def rule_windows(rule: Rule, instance: Instance) -> RuleWindows:
    """Return the windows to which a rule applies. A quota is one window."""
    size = instance.size
    if rule.in_any is None:
        end = min(rule.to or size, size)
        return RuleWindows(max(0, end + 1 - (rule.from_ or 1)), end - 1, end - 1)
    start = rule.from_ - 1 if rule.from_ else -len(instance.previous)
    last_end = size - 1 + (rule.in_any - 1) * instance.open_end
    return RuleWindows(
        rule.in_any, max(0, start + rule.in_any - 1), min(last_end, rule.to - 1) if rule.to else last_end
    )


def window_limits(rule: Rule, reach: RuleWindows) -> tuple[int, int]:
    """Return the fewest and the most units with the option that a window may hold."""
    return rule.at_least or 0, reach.length if rule.at_most is None else min(rule.at_most, reach.length)


def is_spacing(rule: Rule) -> bool:
    """Return whether the rule is a plain "at most p in any q" over the whole day."""
    return rule.in_any is not None and rule.at_least is None and rule.from_ is None and rule.to is None


def model_indices(instance: Instance, names: Iterable[str]) -> NDArray[np.int32]:
    index = {model.name: number for number, model in enumerate(instance.models)}
    return np.array([index[name] for name in names], dtype=np.int32)


def attribute_labels(instance: Instance, attribute: str) -> NDArray[np.int32]:
    """Return a number for each model's value of the attribute."""
    numbers: dict[str, int] = {}
    values = attribute_values(instance.models, attribute)
    return np.array(
        [numbers.setdefault(value, len(numbers)) if value else NO_LABEL for value in values], dtype=np.int32
    )


def last_label(instance: Instance, labels: NDArray[np.int32]) -> int:
    """Return the label of the unit before the day's first."""
    return int(labels[model_indices(instance, instance.previous[-1:])[0]]) if instance.previous else NO_LABEL


def open_batch(instance: Instance, labels: NDArray[np.int32]) -> tuple[int, int]:
    """Return the label of the unit before those that a search orders, and the length of its batch within the day."""
    fixed = labels[fixed_units(instance)]
    if not len(fixed):
        return last_label(instance, labels), 0
    return int(fixed[-1]), len(fixed) - 1 - int(np.flatnonzero(fixed != fixed[-1]).max(initial=-1))


def due_positions(instance: Instance) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return each model's earliest and latest position."""
    size = instance.size
    earliest = [(model.earliest or 1) - 1 for model in instance.models]
    latest = [min(model.latest or size, size) - 1 for model in instance.models]
    return np.array(earliest), np.array(latest)


def hard_rule_numbers(instance: Instance) -> list[int]:
    return [number for number, rule in enumerate(instance.rules) if rule.hard]


def hard_fields(instance: Instance) -> list[str]:
    """Return the names of the instance's fields that make some sequences invalid."""
    built = [model for model in instance.models if model.demand]
    fields = {
        "rules[].hard": hard_rule_numbers(instance),
        "batches": instance.batches,
        "models[].earliest": any(model.earliest for model in built),
        "models[].latest": any(model.latest for model in built),
        "launched": instance.launched,
    }
    return [name for name, value in fields.items() if value]


def is_plant_day(instance: Instance) -> bool:
    """Return whether the instance has any field that the papers' instances lack."""
    return bool(
        hard_fields(instance)
        or instance.previous
        or instance.open_end
        or any(model.attributes for model in instance.models)
        or any(rule.group or not is_spacing(rule) for rule in instance.rules)
    )


def fixed_units(instance: Instance) -> NDArray[np.int32]:
    """Return the launched units. If all are launched, the last is left out, so that a search has one to order."""
    return model_indices(instance, instance.launched[: instance.size - 1])


def without_launched(instance: Instance) -> Instance:
    """Return the instance that a search orders, with the demand and due positions that follow the fixed units."""
    fixed = instance.launched[: instance.size - 1]
    if not fixed:
        return instance
    counts, models = Counter(fixed), []
    for model in instance.models:
        due = {name: max(1, at - len(fixed)) for name in ("earliest", "latest") if (at := getattr(model, name))}
        models.append(model.model_copy(update={"demand": model.demand - counts[model.name], **due}))
    return instance.model_copy(update={"models": tuple(models), "previous": instance.previous + fixed, "launched": ()})
