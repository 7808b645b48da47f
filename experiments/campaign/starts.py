"""An algorithm's `start`: settings, and the tuned settings of earlier campaigns."""

from pathlib import Path
from typing import Any

from experiments.campaign.error_places import errors_at
from experiments.campaign.space_checks import complete_start
from experiments.campaign.spaces import Parameters
from experiments.campaign.spec import AlgorithmSpec
from experiments.campaign.tuned import tuned_setting
from mmal_core.common.errors import InputError, error_at, unknown_name_error
from mmal_core.common.sizes import parse_per_size
from mmal_core.common.space import Setting, Space
from mmal_core.common.values import format_value, is_number, same_value
from mmal_core.instances.classes import PER_CLASS


def _with_factors(setting: Setting, parameters: Parameters, bare: bool) -> tuple[Setting, list[str]]:
    """Return the setting with factors for its values per size, and the names of those that are measured otherwise here.

    `bare` says that a number alone is a factor, as it is in a campaign's own `start`.
    """
    factors, unlike = {}, []
    for name, value in setting.items():
        stated, here = parse_per_size(value), parameters.per.get(name)
        if stated and here and stated[1].per == here.per:
            factors[name] = stated[0]
        elif not stated and (bare or not here):
            factors[name] = value
        else:
            unlike.append(name)
    return factors, unlike


def _typed_point(given: Setting, parameters: Parameters, space: Space, values: Setting, place: str) -> Setting:
    """Check a setting that the campaign states. As in tuned.yaml, it may repeat values that are not tuned."""
    point: Setting = {}
    with errors_at(place):
        given, unlike = _with_factors(given, parameters, bare=True)
    if unlike:
        raise InputError(f"{place}: {unlike[0]} is given per a size that its `space` or `fixed` does not have")
    for name, value in given.items():
        if name not in space and name not in values:
            raise error_at(place, unknown_name_error("parameter of the space", name, space))
        typed = parameters.typed(name, value, place)
        if name in space:
            point[name] = typed
        elif not same_value(typed, values[name]):
            raise InputError(
                f"{place}: {name} is {format_value(typed)}, but it is fixed at {format_value(values[name])}"
            )
    active = space.active(values | point)
    unchanged = {name for name in point if name in values and same_value(point[name], values[name])}
    stated = {
        name: point[name]
        for name in point
        if name not in unchanged or (name in active and space[name].holds(point[name]))
    }
    return complete_start(stated, space, place, values)


def _nearest_point(
    tuned: Setting, parameters: Parameters, space: Space, values: Setting, place: str
) -> tuple[Setting, list[str]]:
    """Fit a tuned setting into this space, which may have changed since. Return it, and the values that differ."""
    with errors_at(place):
        tuned, unlike = _with_factors({n: v for n, v in tuned.items() if n != PER_CLASS}, parameters, bare=False)
    wanted = {
        name: parameters.typed(name, value, place) for name, value in tuned.items() if name in space or name in values
    }
    if tuned and not {*wanted, *unlike} & space.keys():
        raise InputError(f"{place}: its setting has none of the parameters that are tuned here")
    point: Setting = {}
    for name in space:
        if not (item := space.at(name, point)):
            continue
        value: Any = wanted.get(name)
        if is_number(value) and not item.choices and not item.empty:
            value = min(max(value, item.low), item.high)
            point[name] = round(value) if item.integer else float(value)
        elif name in wanted and item.holds(value):
            point[name] = item.choices[item.position(value)]
        elif name in values:
            point[name] = values[name]
        else:
            raise InputError(f"{place}: its setting has no value for {name} that this space allows")
    here = {name: value for name, value in values.items() if name not in space} | point
    changed = [
        f"{name} is {format_value(here[name])} in place of {format_value(value)}"
        for name, value in wanted.items()
        if name in here and not same_value(value, here[name])
    ]
    changed += [f"{name} is not per the same size, so it has its default" for name in unlike]
    return point, changed + [f"it has no parameter {name}" for name in tuned if name not in wanted]


def build_starts(
    parameters: Parameters, label: str, spec: AlgorithmSpec, space: Space, values: Setting, path: Path
) -> tuple[list[Setting], list[str]]:
    """Return the starting points of the campaign file at `path`, and the warnings."""
    starts, warnings = [], []
    for number, start in enumerate(spec.start):
        place = f"{path}: algorithms.{label}.start[{number}]"
        if isinstance(start, dict):
            point = _typed_point(start, parameters, space, values, place)
        else:
            with errors_at(place):
                tuned = tuned_setting(path.parent / start, label, spec.use)
            point, changes = _nearest_point(tuned, parameters, space, values, f"{place}: {start}")
            warnings += [f"{label} starts from {start}, but {', and '.join(changes)}."] if changes else []
        if violation := space.violation(point):
            raise InputError(f"{place}: may not run: {violation.words}")
        starts.append(point)
    return starts, warnings
