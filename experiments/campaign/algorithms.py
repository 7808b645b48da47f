"""A campaign's algorithms, with their spaces checked against their parameters."""

from collections.abc import Mapping
from functools import partial
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from experiments.campaign.spec import AlgorithmSpec, DimensionSpec
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError, located, suggest
from mmal_core.common.references import names_plugin
from mmal_core.common.space import Dimension, Setting
from mmal_core.common.validation import literal
from mmal_core.custom.function import is_plain
from mmal_core.custom.tasks import DEFAULT_TIME_LIMIT, algorithm_from
from mmal_core.plugins.bundle import Bundle
from mmal_core.plugins.plugin import Plugin, texts_in
from mmal_core.solver import built_in
from tuning.plan import PlannedAlgorithm
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.protocol import Target


def _typed(algorithm: Algorithm, base: Mapping[str, Any], name: str, value: Any, place: str) -> Any:
    typed = literal(algorithm.setting({**base, name: value}, place).model_dump()[name])
    if not is_plain(typed):
        raise InputError(f"{place}: {name}: should be a number, a word, true or false, or a list of those")
    return typed


def _dimension(algorithm: Algorithm, base: Mapping[str, Any], name: str, spec: DimensionSpec, place: str) -> Dimension:
    when = {other: tuple(_typed(algorithm, base, other, v, place) for v in spec.when[other]) for other in spec.when}
    if spec.choices:
        choices = [_typed(algorithm, base, name, choice, place) for choice in spec.choices]
        return Dimension(choices=tuple(c for at, c in enumerate(choices) if c not in choices[:at]), when=when)
    low, high = (_typed(algorithm, base, name, bound, place) for bound in (spec.low, spec.high))
    if not all(type(bound) in (int, float) for bound in (low, high)):
        raise InputError(f"{place}: {name}: takes a list of choices, not a range")
    if low > high or (spec.log and low <= 0):
        raise InputError(f"{place}: {name}: low must be {'at most high' if low > high else 'above 0 on a log scale'}")
    default = algorithm.setting(base, place).model_dump().get(name)
    return Dimension(low, high, spec.log, type(low) is type(high) is int and type(default) is not float, when=when)


def _in_order(space: dict[str, Dimension], place: str) -> dict[str, Dimension]:
    """Each parameter after those that its condition names, and otherwise by name."""
    for name, dimension in space.items():
        for other, values in dimension.when.items():
            choices = space[other].choices if other in space else ()
            if not choices:
                hint = suggest(other, [n for n in space if space[n].choices and n != name])
                raise InputError(f"{place}: {name}.when: {other!r} is no list of choices in this space. {hint}")
            if not values or any(value not in choices for value in values):
                raise InputError(f"{place}: {name}.when.{other}: takes some of {space[other]}")
    try:
        return {
            name: space[name] for name in TopologicalSorter({n: space[n].when for n in sorted(space)}).static_order()
        }
    except CycleError as error:
        raise InputError(f"{place}: the conditions of {' and '.join(error.args[1][1:])} wait for each other") from None


def _target(use: str, spec: AlgorithmSpec, tuning: bool, base: Path) -> tuple[Algorithm, Target]:
    if names_plugin(use):
        choices = [item.choices for item in (spec.space or {}).values() if tuning and spec.tune]
        plugin = Plugin.find(use, base, texts_in([spec.fixed, choices]))
        target = Function(Bundle.of(plugin), spec.time_limit or DEFAULT_TIME_LIMIT)
        return algorithm_from(plugin), target
    algorithm = built_in(use)
    return algorithm, BuiltIn(algorithm.name, spec.time_limit)


def _complete(algorithm: Algorithm, fixed: Setting, point: Setting) -> Setting:
    return {name: value for name, value in algorithm.setting(fixed | point).model_dump().items() if is_plain(value)}


def planned_algorithm(label: str, spec: AlgorithmSpec, tuning: bool, path: Path) -> tuple[PlannedAlgorithm, Algorithm]:
    """As the driver needs it, and as the library has it."""
    place, use = f"{path}: algorithms.{label}", spec.use or label
    try:
        algorithm, target = _target(use, spec, tuning, path.parent)
    except InputError as error:
        raise located(place, error) from None
    checked = algorithm.setting(spec.fixed, f"{place}.fixed").model_dump()
    fixed = {name: _typed(algorithm, spec.fixed, name, checked[name], f"{place}.fixed") for name in spec.fixed}
    if spec.space is None:
        space = {name: dimension for name, dimension in algorithm.space.items() if name not in fixed}
    else:
        if both := sorted(spec.space.keys() & fixed.keys()):
            raise InputError(f"{place}: {both[0]} is in both `space` and `fixed`. Keep one.")
        space = {name: _dimension(algorithm, fixed, name, item, f"{place}.space") for name, item in spec.space.items()}
    space = _in_order(space, f"{place}.space")
    planned = PlannedAlgorithm(
        label=label,
        use=use,
        family=algorithm.family,
        target=target,
        fixed=fixed,
        space=space if tuning and spec.tune else {},
        complete=partial(_complete, algorithm, fixed),
        seeded=algorithm.random,
        warms_up=algorithm.random and isinstance(target, BuiltIn),
    )
    return planned, algorithm
