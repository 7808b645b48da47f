"""An instance's numbers under the names by which a user's code asks for them."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from mmal_core.common.errors import InputError, suggest
from mmal_core.instances.instance import BypassLine, Instance
from mmal_core.instances.plant import due_of, labels_of, numbers_of, reach_of
from mmal_core.problems.objectives.term import needed, station_lengths


def _in_any(instance: Instance) -> list[int]:
    """A quota is one window."""
    return [reach_of(rule, instance).length for rule in needed(instance.rules, "rules")]


def _at_most(instance: Instance) -> list[int]:
    pairs = zip(instance.rules, _in_any(instance), strict=True)
    return [length if rule.at_most is None else rule.at_most for rule, length in pairs]


def _at_least(instance: Instance) -> list[int]:
    needed(any(rule.at_least is not None for rule in instance.rules) or None, "rules[].at_least")
    return [rule.at_least or 0 for rule in instance.rules]


def _due(instance: Instance, end: int) -> Any:
    needed(any(model.earliest or model.latest for model in instance.models) or None, "due positions")
    return due_of(instance)[end]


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
    "at_most": _at_most,
    "in_any": _in_any,
    "at_least": _at_least,
    "earliest": lambda instance: _due(instance, 0),
    "latest": lambda instance: _due(instance, 1),
    "previous": lambda instance: numbers_of(instance, needed(instance.previous, "previous")),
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


def _attributes(instance: Instance) -> dict[str, str]:
    """By the name of the argument. Data and fields come first."""
    return {_loose(name): name for model in instance.models for name in model.attributes or ()}


def known_names(instance: Instance) -> list[str]:
    data = [name if name.isidentifier() else _loose(name) for name in instance.data or ()]
    return [*data, *(name for name in _FIELDS if _has(instance, name)), *_attributes(instance)]


def _data_keys(instance: Instance, name: str) -> list[str]:
    data = instance.data or {}
    return [name] if name in data else [key for key in data if _loose(key) == _loose(name)]


def is_known(instance: Instance, name: str) -> bool:
    in_fields = name in _FIELDS and _has(instance, name)
    return bool(_data_keys(instance, name)) or in_fields or _loose(name) in _attributes(instance)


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
    if keys or (name in _FIELDS and _has(instance, name)):
        value = np.array((instance.data or {})[keys[0]] if keys else _FIELDS[name](instance), order="C")
    else:
        value = labels_of(instance, _attributes(instance)[_loose(name)]).astype(np.int64)
    value.flags.writeable = False
    return value if value.ndim else value.item()
