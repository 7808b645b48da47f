"""An instance's numbers under the names by which a user's code asks for them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.instances.instance import BypassLine, Instance
from mmal_core.instances.plant import attribute_labels, due_positions, model_indices, rule_windows
from mmal_core.problems.objectives.term import station_lengths

_FIELDS = (
    *("demand", "times", "variances", "parts", "options", "bypass", "cycle_time", "conveyor_speed", "confidence"),
    *("pair_target", "setup_costs", "lengths", "at_most", "in_any", "at_least", "earliest", "latest", "previous"),
    *BypassLine.model_fields,
)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.flags.writeable = False
    return view


def _field(instance: Instance, name: str) -> Any:
    """Return the field's value, or None if the instance has no such field."""
    rules = instance.rules
    with suppress(InputError):
        match name:
            case "demand" | "cycle_time" | "conveyor_speed" | "confidence" | "pair_target" | "setup_costs":
                return getattr(instance, name)
            case "times" | "variances" | "parts":
                return instance.matrix(name)
            case "options":
                return instance.matrix(name).astype(np.int64)
            case "bypass":
                return [model.bypass for model in instance.models]
            case "lengths":
                return station_lengths(instance)
            case "in_any" if rules:  # a quota is one window
                return [rule_windows(rule, instance).length for rule in rules]
            case "at_most" if rules:
                return [rule_windows(rule, instance).length if rule.at_most is None else rule.at_most for rule in rules]
            case "at_least" if any(rule.at_least is not None for rule in rules):
                return [rule.at_least or 0 for rule in rules]
            case "earliest" | "latest" if any(model.earliest or model.latest for model in instance.models):
                return due_positions(instance)[0 if name == "earliest" else 1]
            case "previous" if instance.previous:
                return model_indices(instance, instance.previous)
            case _ if name in BypassLine.model_fields and instance.bypass_line:
                return getattr(instance.bypass_line, name)
    return None


def _identifier(name: str) -> str:
    """Return the name as an argument spells it: the column `data:Paint heat` fills `paint_heat`."""
    return re.sub(r"\W+", "_", name.strip().casefold())


def _attributes(instance: Instance) -> dict[str, str]:
    return {_identifier(name): name for model in instance.models for name in model.attributes or ()}


def _meanings(instance: Instance, name: str) -> dict[str, Any]:
    """Return the values that the name could mean, by a description of each. Data and fields hide an attribute."""
    data = instance.data or {}
    keys = [name] if name in data else [key for key in data if _identifier(key) == _identifier(name)]
    meanings: dict[str, Any] = {f"data.{key}": data[key] for key in keys}
    if (field := _field(instance, name)) is not None:
        meanings["the field of that name"] = field
    if not meanings and (attribute := _attributes(instance).get(_identifier(name))) is not None:
        meanings["the attribute"] = attribute_labels(instance, attribute).astype(np.int64)
    return meanings


def is_known(instance: Instance, name: str) -> bool:
    return bool(_meanings(instance, name))


def field_value(instance: Instance, name: str, others: Iterable[str] = ()) -> Any:
    """Return a number, or a new read-only array. `others` are the names that the caller fills, for the message."""
    meanings = _meanings(instance, name)
    if len(meanings) > 1:
        raise InputError(f"{name!r} could be {' or '.join(meanings)}. Rename the data.")
    if not meanings:
        data = [key if key.isidentifier() else _identifier(key) for key in instance.data or ()]
        fields = [field for field in _FIELDS if _field(instance, field) is not None]
        known = list(dict.fromkeys([*others, *data, *fields, *_attributes(instance)]))
        cause = "is a field that this instance lacks." if name in _FIELDS else "is neither a field nor in `data`."
        if name not in _FIELDS and (hint := did_you_mean(name, known)).startswith("Did"):
            cause += f" {hint}"
        raise InputError(f"{name!r} {cause} Known here: {', '.join(known)}.")
    value = np.array(*meanings.values(), order="C")
    value.flags.writeable = False
    return value if value.ndim else value.item()
