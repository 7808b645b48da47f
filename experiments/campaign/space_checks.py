"""The checks that a campaign's spaces and an irace scenario's have in common."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from experiments.campaign.expression_checks import BOOLEAN, NUMBER, check_expression
from mmal_core.common.errors import InputError
from mmal_core.common.space import Dimension, Setting, Space
from mmal_core.common.values import format_value
from tuning.search.repair import MAX_REPAIR_STEPS, Repairer


def sort_by_dependency(dimensions: Mapping[str, Dimension], locate: Callable[[str], str]) -> dict[str, Dimension]:
    """Sort the parameters so that each follows those that it depends on, and otherwise by name."""
    needs = {name: [other for other in dimensions[name].needs if other in dimensions] for name in sorted(dimensions)}
    try:
        return {name: dimensions[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        cycle = error.args[1][1:]
        cause = f"the conditions or bounds of {' and '.join(cycle)} wait for each other, in a circle"
        alone = f"the condition or a bound of {cycle[0]} names {cycle[0]} itself, in a circle"
        raise InputError(f"{locate(cycle[0])}: {cause if len(cycle) > 1 else alone}") from None


def check_expressions(space: Space, locate: Callable[[str], str], rule_places: list[str]) -> list[str]:
    """Check the space's bounds, conditions and forbidden settings, and return the warnings."""
    warnings = []
    for name, dimension in space.items():
        for bound in dimension.bounds or ():
            warnings += check_expression(bound, NUMBER, space, locate(name))
        if dimension.condition:
            warnings += check_expression(dimension.condition, BOOLEAN, space, locate(name))
    for rule, place in zip(space.forbidden, rule_places, strict=True):
        warnings += check_expression(rule, BOOLEAN, space, place)
    return warnings


def find_allowed_point(space: Space, place: str) -> Setting:
    repairer = Repairer(space, np.random.default_rng(0), MAX_REPAIR_STEPS)
    if (point := repairer.random_point()) is None:
        rules = "; ".join(words for words, _ in repairer.violations.most_common(3))
        raise InputError(
            f"{place}: nothing in this space is allowed, as far as {MAX_REPAIR_STEPS:,} tries show: {rules}"
        )
    return point


def _canonical_value(value: Any, dimension: Dimension) -> Any:
    """Return the value in the type that a sampler would give, so that 2 and 2.0 are one job."""
    if dimension.choices:
        return dimension.choices[dimension.position(value)]
    return int(value) if dimension.integer else float(value)


def complete_start(given: Setting, space: Space, place: str, defaults: Setting) -> Setting:
    """Check a starting setting against its ranges, and fill it up from `defaults`. It may still be forbidden."""
    point: Setting = {}
    for name in space:
        if not (dimension := space.at(name, point)):
            if name in given:
                raise InputError(f"{place}: {name} has a value, but does not apply in this setting")
            continue
        if name not in given:
            if name not in defaults:
                raise InputError(f"{place}: {name} applies in this setting, and needs a value")
            point[name] = defaults[name]
            continue
        value = given[name]
        if not dimension.holds(value) or (dimension.integer and value != int(value)):
            in_range = "a whole number from" if dimension.integer else "from"
            expected = f"{'one of' if dimension.choices else in_range} {dimension}"
            raise InputError(f"{place}: {name} is {format_value(value, dimension.choices)}, but should be {expected}")
        point[name] = _canonical_value(value, dimension)
    return point
