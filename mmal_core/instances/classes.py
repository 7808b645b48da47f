"""The choice among the settings that were tuned for each class of instances."""

import logging
import math
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from pydantic import Field

from mmal_core.common.sizes import SizeName, Sizes
from mmal_core.common.validation import Count, Name, StrictModel, validate_input
from mmal_core.instances.instance import Instance

PER_CLASS = "per_class"
"""In tuned.yaml, this key of an algorithm has a `ClassSetting` for each class."""


class ClassSetting(StrictModel):
    patterns: tuple[Name, ...] = ()
    sizes: dict[SizeName, tuple[Count, Count]] = Field(default_factory=dict)  # the least and the most in training
    params: dict[str, Any]

    def matches(self, name: str, path: Path | None) -> bool:
        return any(fnmatchcase(name, pattern) or (path and path.match(pattern)) for pattern in self.patterns)

    def distance(self, sizes: Sizes) -> float:
        """Return how far these sizes lie outside its own, on a logarithmic scale."""
        counts = ((max(1, sizes[name]), low, high) for name, (low, high) in self.sizes.items())
        return round(sum(max(0, math.log(low / count), math.log(count / high)) for count, low, high in counts), 9)


class _ClassSettings(StrictModel):
    per_class: dict[Name, ClassSetting] = Field(min_length=1)


def params_for(params: Mapping[str, Any], instance: Instance, path: Path | None = None) -> dict[str, Any]:
    """Return the setting of the class whose patterns match, or else of the nearest in size. A tie picks none."""
    if not isinstance(params.get(PER_CLASS), Mapping):
        return dict(params)
    classes = validate_input(_ClassSettings, {PER_CLASS: params[PER_CLASS]}, "params").per_class
    matching = {name: item for name, item in classes.items() if item.matches(instance.name, path and path.absolute())}
    distances = {name: item.distance(instance.sizes) for name, item in (matching or classes).items()}
    first, *tied = (name for name, distance in distances.items() if distance == min(distances.values()))
    log = logging.getLogger("mmal")
    if tied:
        log.info("%s fits the classes %s and %s alike, so it gets the setting for all.", instance.name, first, tied[0])
        return {name: value for name, value in params.items() if name != PER_CLASS}
    nearest = "" if matching or not distances[first] else ", the nearest in size"
    log.info("%s gets the setting of the class %s%s.", instance.name, first, nearest)
    return classes[first].params
