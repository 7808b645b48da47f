"""What is checked of any space, be it from a campaign file or from an irace scenario."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from experiments.campaign.expression_checks import NUMBER, TRUTH, checked
from mmal_core.common.errors import InputError
from mmal_core.common.space import Dimension, Setting, Space
from mmal_core.common.values import format_value
from tuning.search.repair import MAX_REPAIR_STEPS, Repairer


def in_order(dimensions: Mapping[str, Dimension], place_of: Callable[[str], str]) -> dict[str, Dimension]:
    """Each parameter after those that it needs, and otherwise by name."""
    needs = {name: [other for other in dimensions[name].needs if other in dimensions] for name in sorted(dimensions)}
    try:
        return {name: dimensions[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        circle = error.args[1][1:]
        cause = f"the conditions or bounds of {' and '.join(circle)} wait for each other, in a circle"
        alone = f"the condition or a bound of {circle[0]} names {circle[0]} itself, in a circle"
        raise InputError(f"{place_of(circle[0])}: {cause if len(circle) > 1 else alone}") from None


def check_expressions(space: Space, place_of: Callable[[str], str], rule_places: list[str]) -> list[str]:
    """Returns warnings."""
    warnings = []
    for name, dimension in space.items():
        for bound in dimension.bounds or ():
            warnings += checked(bound, NUMBER, space, place_of(name))
        if dimension.condition:
            warnings += checked(dimension.condition, TRUTH, space, place_of(name))
    for rule, place in zip(space.forbidden, rule_places, strict=True):
        warnings += checked(rule, TRUTH, space, place)
    return warnings


def allowed_point(space: Space, place: str) -> Setting:
    repairer = Repairer(space, np.random.default_rng(0), MAX_REPAIR_STEPS)
    if (point := repairer.random_point()) is None:
        rules = "; ".join(words for words, _ in repairer.violations.most_common(3))
        raise InputError(
            f"{place}: nothing in this space is allowed, as far as {MAX_REPAIR_STEPS:,} tries show: {rules}"
        )
    return point


def _as_drawn(value: Any, dimension: Dimension) -> Any:
    """So that 2 and 2.0 are one job."""
    if dimension.choices:
        return dimension.choices[dimension.position(value)]
    return int(value) if dimension.integer else float(value)


def whole_point(given: Setting, space: Space, place: str, rest: Setting) -> Setting:
    """A starting setting, within its ranges. `rest` has values for what it leaves out. It may still be forbidden."""
    point: Setting = {}
    for name in space:
        if not (dimension := space.at(name, point)):
            if name in given:
                raise InputError(f"{place}: {name} has a value, but does not apply in this setting")
            continue
        if name not in given and name not in rest:
            raise InputError(f"{place}: {name} applies in this setting, and needs a value")
        value = point[name] = given[name] if name in given else rest[name]
        if name not in given:
            continue
        if not dimension.holds(value) or (dimension.integer and value != int(value)):
            kind = "one of" if dimension.choices else "a whole number from" if dimension.integer else "from"
            raise InputError(
                f"{place}: {name} is {format_value(value, dimension.choices)}, but should be {kind} {dimension}"
            )
        point[name] = _as_drawn(value, dimension)
    return point
