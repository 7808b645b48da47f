"""An instance's numbers under the names by which a user's code asks for them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError, suggest
from mmal_core.instances.instance import BypassLine, Instance
from mmal_core.problems.objectives.term import needed, station_lengths


def _of_rules(name: str) -> Callable[[Instance], Any]:
    return lambda instance: [getattr(rule, name) for rule in needed(instance.rules, "rules")]


def _of_bypass(name: str) -> Callable[[Instance], Any]:
    return lambda instance: getattr(needed(instance.bypass_line, "bypass_line"), name)


_FIELDS: dict[str, Callable[[Instance], Any]] = {
    "demand": lambda instance: instance.demand,
    "times": lambda instance: instance.matrix("times"),
    "variances": lambda instance: instance.matrix("variances"),
    "parts": lambda instance: instance.matrix("parts"),
    "options": lambda instance: instance.matrix("options").astype(np.int64),
    "bypass": lambda instance: [model.bypass for model in instance.models],
    "cycle_time": lambda instance: needed(instance.cycle_time, "cycle_time"),
    "conveyor_speed": lambda instance: instance.conveyor_speed,
    "confidence": lambda instance: instance.confidence,
    "pair_target": lambda instance: instance.pair_target,
    "setup_costs": lambda instance: needed(instance.setup_costs, "setup_costs"),
    "lengths": station_lengths,
    **{name: _of_rules(name) for name in ("at_most", "in_any")},
    **{name: _of_bypass(name) for name in BypassLine.model_fields},
}


def _loose(name: str) -> str:
    """A header such as `data:Paint heat` fills `paint_heat`."""
    return re.sub(r"\W+", "_", name.strip().casefold())


def _has(instance: Instance, name: str) -> bool:
    try:
        _FIELDS[name](instance)
    except InputError:
        return False
    return True


def known_names(instance: Instance) -> list[str]:
    data = [name if name.isidentifier() else _loose(name) for name in instance.data or ()]
    return [*data, *(name for name in _FIELDS if _has(instance, name))]


def _data_keys(instance: Instance, name: str) -> list[str]:
    data = instance.data or {}
    return [name] if name in data else [key for key in data if _loose(key) == _loose(name)]


def is_known(instance: Instance, name: str) -> bool:
    return bool(_data_keys(instance, name)) or (name in _FIELDS and _has(instance, name))


def field_value(instance: Instance, name: str, others: Iterable[str] = ()) -> Any:
    """A number, or a new read-only array. `others` are the names that the caller fills itself."""
    keys = _data_keys(instance, name)
    if len(keys) > 1 or (keys and name in _FIELDS and _has(instance, name)):
        other = f"data.{keys[1]}" if len(keys) > 1 else "the field of that name"
        raise InputError(f"{name!r} could be data.{keys[0]} or {other}. Rename the data.")
    if not is_known(instance, name):
        known = list(dict.fromkeys([*others, *known_names(instance)]))
        hint = "" if name in _FIELDS else suggest(name, known)
        cause = "is a field that this instance lacks" if name in _FIELDS else "is neither a field nor in `data`"
        raise InputError(
            f"{name!r} {cause}. {hint + ' ' if hint.startswith('Did') else ''}Known here: {', '.join(known)}."
        )
    value = np.array((instance.data or {})[keys[0]] if keys else _FIELDS[name](instance), order="C")
    value.flags.writeable = False
    return value if value.ndim else value.item()
