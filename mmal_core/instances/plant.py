"""What follows from the fields of a plant's day. Positions count from 0 here, and yesterday's are negative."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmal_core.instances.instance import Instance, words_of
from mmal_core.instances.rules import Rule

NO_LABEL = -1


class Reach(NamedTuple):
    """A rule's windows: one of this length ends at each position from `first_end` to `last_end`."""

    length: int
    first_end: int
    last_end: int

    @property
    def ends(self) -> NDArray[np.int64]:
        return np.arange(self.first_end, self.last_end + 1)


def reach_of(rule: Rule, instance: Instance) -> Reach:
    """A quota is one window."""
    size = instance.size
    if rule.in_any is None:
        end = min(rule.to or size, size)
        return Reach(max(0, end + 1 - (rule.from_ or 1)), end - 1, end - 1)
    start = rule.from_ - 1 if rule.from_ else -len(instance.previous)
    last_end = size - 1 + (rule.in_any - 1) * instance.open_end
    return Reach(rule.in_any, max(0, start + rule.in_any - 1), min(last_end, rule.to - 1) if rule.to else last_end)


def limits_of(rule: Rule, reach: Reach) -> tuple[int, int]:
    return rule.at_least or 0, reach.length if rule.at_most is None else min(rule.at_most, reach.length)


def is_spacing(rule: Rule) -> bool:
    """Whether it only says: at most so many in any so many, all day."""
    return rule.in_any is not None and rule.at_least is None and rule.from_ is None and rule.to is None


def numbers_of(instance: Instance, names: Iterable[str]) -> NDArray[np.int32]:
    index = {model.name: number for number, model in enumerate(instance.models)}
    return np.array([index[name] for name in names], dtype=np.int32)


def labels_of(instance: Instance, attribute: str) -> NDArray[np.int32]:
    """A number for each model's value of it."""
    numbers: dict[str, int] = {}
    words = words_of(instance.models, attribute)
    return np.array([numbers.setdefault(word, len(numbers)) if word else NO_LABEL for word in words], dtype=np.int32)


def last_label(instance: Instance, labels: NDArray[np.int32]) -> int:
    """Of the unit before the day's first."""
    return int(labels[numbers_of(instance, instance.previous[-1:])[0]]) if instance.previous else NO_LABEL


def open_batch(instance: Instance, labels: NDArray[np.int32]) -> tuple[int, int]:
    """The label of the unit before those that a search orders, and how many of the day's have it in a row by then."""
    fixed = labels[fixed_units(instance)]
    if not len(fixed):
        return last_label(instance, labels), 0
    return int(fixed[-1]), len(fixed) - 1 - int(np.flatnonzero(fixed != fixed[-1]).max(initial=-1))


def due_of(instance: Instance) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each model's first and last position."""
    size, models = instance.size, instance.models
    return np.array([(m.earliest or 1) - 1 for m in models]), np.array(
        [min(m.latest or size, size) - 1 for m in models]
    )


def _present(fields: dict[str, object]) -> list[str]:
    return [name for name, value in fields.items() if value]


def hard_fields(instance: Instance) -> list[str]:
    """Those that make some sequences invalid."""
    built = [model for model in instance.models if model.demand]
    return _present(
        {
            "rules[].hard": any(rule.hard for rule in instance.rules),
            "batches": instance.batches,
            "models[].earliest": any(model.earliest for model in built),
            "models[].latest": any(model.latest for model in built),
            "launched": instance.launched,
        }
    )


def is_plant_day(instance: Instance) -> bool:
    """Whether it has any field that the papers' instances lack."""
    return bool(
        hard_fields(instance)
        or instance.previous
        or instance.open_end
        or any(model.attributes for model in instance.models)
        or any(rule.group or not is_spacing(rule) for rule in instance.rules)
    )


def fixed_units(instance: Instance) -> NDArray[np.int32]:
    """The launched ones. If that is all, a search still gets the last, which has only one place."""
    return numbers_of(instance, instance.launched[: instance.size - 1])


def unlaunched(instance: Instance) -> Instance:
    """What a search orders: the demand and the due positions are those after the fixed units."""
    fixed = instance.launched[: instance.size - 1]
    if not fixed:
        return instance
    counts, models = Counter(fixed), []
    for model in instance.models:
        due = {name: max(1, at - len(fixed)) for name in ("earliest", "latest") if (at := getattr(model, name))}
        models.append(model.model_copy(update={"demand": model.demand - counts[model.name], **due}))
    return instance.model_copy(update={"models": tuple(models), "previous": instance.previous + fixed, "launched": ()})
