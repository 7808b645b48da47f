"""Warns of an instance that a slip in its table probably caused."""

import unicodedata
from collections.abc import Iterable, Iterator

import numpy as np

from mmal_core.common.errors import format_names
from mmal_core.instances.instance import Instance


def _lookalikes(names: Iterable[str], what: str) -> Iterator[str]:
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := first.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)) != name:
            yield f"{other!r} and {name!r} count as two {what}."


def _odd_times(instance: Instance) -> Iterator[str]:
    times, cycle_time = instance.matrix("times"), instance.cycle_time
    longest = times.max(axis=1)
    if np.count_nonzero(longest) > 2:
        usual = float(np.median(longest[longest > 0]))
        odd = np.flatnonzero((longest > 0) & ((longest < usual / 20) | (longest > usual * 20)))
        if names := [f"{instance.models[model].name} ({longest[model]:g})" for model in odd]:
            yield f"a model's longest time is about {usual:.3g}, but not for {format_names(names, 5)}. Check the unit."
    if not cycle_time:
        return
    means = instance.demand @ times / instance.size
    heavy = [
        f"{instance.stations[index].name} ({means[index]:.3g})" for index in np.flatnonzero(means > 1.25 * cycle_time)
    ]
    same_unit = f"Are the times in the unit of the cycle time, {cycle_time:g}?"
    if len(heavy) == len(means):
        yield f"every station is overloaded on average: {format_names(heavy, 3)}. {same_unit}"
    elif heavy:
        yield f"overloaded on average: {format_names(heavy, 5)}. Is that a station?"
    elif times.max() < 0.2 * cycle_time:
        yield f"no time comes near the cycle time, so no unit is ever late. {same_unit}"


def find_implausibilities(instance: Instance, attributes: Iterable[str]) -> Iterator[str]:
    if instance.models[0].times:
        yield from _odd_times(instance)
    yield from _lookalikes((model.name for model in instance.models), "models")
    for attribute in attributes:
        values = (str((model.attributes or {}).get(attribute, "")) for model in instance.models)
        yield from _lookalikes(values, f"values of {attribute}")
