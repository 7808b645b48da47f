"""An algorithm's `space` and `forbidden`, with values of the types that its parameters take."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from experiments.campaign.error_places import errors_at
from experiments.campaign.space_checks import check_expressions, sort_by_dependency
from experiments.campaign.spec import AlgorithmSpec, DimensionSpec
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError, did_you_mean, error_at, unknown_name_error
from mmal_core.common.expression import Expression
from mmal_core.common.sizes import PerSize, parse_per_size
from mmal_core.common.space import Dimension, Setting, Space
from mmal_core.common.validation import UnquotedScalar, parse_scalars
from mmal_core.common.values import find_index, is_number, is_one_of
from mmal_core.user_code.algorithms.function import is_storable


@dataclass(frozen=True)
class Parameters:
    """An algorithm's parameters. A program, whose `algorithm` is None, has whichever the campaign gives it."""

    algorithm: Algorithm | None
    given: Mapping[str, Any]
    """These are the fixed values and the stated defaults."""
    per: Mapping[str, PerSize]
    """These parameters have factors, which the algorithm does not see. Without one, they keep their own defaults."""

    def values(self, changes: Mapping[str, Any], place: str = "") -> Setting:
        given = {**self.given, **changes}
        if self.algorithm is None:
            return dict(parse_scalars(given))
        factors = {name: given.pop(name, None) for name in self.per}
        return dict(parse_scalars(self.algorithm.setting(given | self._stand_ins, place).model_dump() | factors))

    @cached_property
    def _stand_ins(self) -> Setting:
        """Return a value for each parameter per size that a user's function requires."""
        fields = self.algorithm.params.model_fields.values() if self.algorithm else ()
        return {info.alias: 1 for info in fields if info.alias and info.alias in self.per and info.is_required()}

    def typed(self, name: str, value: Any, place: str) -> Any:
        typed = self.values({name: value}, place)[name]
        if name in self.per and typed is not None and not (is_number(typed) and typed > 0):
            raise InputError(f"{place}: {name}: is given per {self.per[name].per}, so it takes numbers above 0")
        if not is_storable(typed):
            raise InputError(f"{place}: {name}: should be a number, a word, true or false, or a list of those")
        return typed

    def is_integer_typed(self, name: str) -> bool:
        return self.algorithm is not None and self.algorithm.is_integer_typed(name)


def split_factors(spec: AlgorithmSpec, algorithm: Algorithm | None, place: str) -> tuple[Setting, dict[str, PerSize]]:
    """Return the fixed values with factors for those that are given per size, and all parameters that are."""
    fixed, per = dict(spec.fixed), {}
    for name, value in spec.fixed.items():
        with errors_at(f"{place}.fixed.{name}"):
            if parts := parse_per_size(value):
                fixed[name], per[name] = parts
    for name, item in (spec.space or {}).items():
        if item.per:
            numbers = parse_scalars([*(item.choices or (item.low, item.high))])
            untyped = algorithm is None and all(type(number) is int for number in numbers)
            per[name] = PerSize(per=item.per, integer=untyped if item.integer is None else item.integer)
    for name in per if algorithm else ():
        assert algorithm is not None
        known = [info.alias or key for key, info in algorithm.params.model_fields.items()]
        if name not in known and algorithm.params.model_config.get("extra") != "allow":
            raise error_at(place, unknown_name_error("parameter", name, known))
        if algorithm.is_count(name):
            per[name] = PerSize(per=per[name].per, integer=True)
    return fixed, per


def _expression(text: str, place: str) -> Expression:
    with errors_at(place):
        return Expression(text.strip())


def _is_expression(bound: Any) -> bool:
    return isinstance(bound, str) and isinstance(parse_scalars(UnquotedScalar(bound)), str)


def _range(parameters: Parameters, name: str, spec: DimensionSpec, place: str) -> Dimension:
    ends = [end if _is_expression(end) else parameters.typed(name, end, place) for end in (spec.low, spec.high)]
    numbers = [end for end in ends if not _is_expression(end)]
    if not all(map(is_number, numbers)):
        raise InputError(f"{place}: {name}: takes a list of choices, not a range")
    if spec.log and is_number(ends[0]) and ends[0] <= 0:
        raise InputError(f"{place}: {name}: low must be above 0 on a log scale")
    default = parameters.values({}, place).get(name)
    if spec.integer and not spec.per and any(end != int(end) for end in numbers):
        raise InputError(f"{place}: {name}: is an integer, so low and high must be whole numbers")
    looks_integer = all(type(end) is int for end in numbers) and type(default) is not float
    integer = not spec.per and (looks_integer if spec.integer is None else spec.integer)  # a factor is real
    if len(numbers) < 2:
        low, high = (_expression(str(end), f"{place}.{name}") for end in ends)
        return Dimension(log=spec.log, integer=integer, bounds=(low, high))
    if numbers[0] > numbers[1]:
        raise InputError(f"{place}: {name}: low must be at most high")
    return Dimension(numbers[0], numbers[1], spec.log, integer)


def _dimension(parameters: Parameters, name: str, spec: DimensionSpec, place: str) -> Dimension:
    if spec.choices:
        choices = [parameters.typed(name, choice, place) for choice in spec.choices]
        distinct = tuple(choice for at, choice in enumerate(choices) if find_index(choice, choices) == at)
        dimension = Dimension(choices=distinct, ordered=spec.ordered)
    else:
        dimension = _range(parameters, name, spec, place)
    if isinstance(spec.when, str):
        return replace(dimension, condition=_expression(spec.when, f"{place}.{name}.when"))
    when = {other: tuple(parameters.typed(other, v, place) for v in values) for other, values in spec.when.items()}
    return replace(dimension, when=when)


def _check_when(dimensions: Mapping[str, Dimension], place: str) -> None:
    for name, dimension in dimensions.items():
        for other, values in dimension.when.items():
            choices = dimensions[other].choices if other in dimensions else ()
            if not choices:
                hint = did_you_mean(other, [n for n in dimensions if dimensions[n].choices and n != name])
                raise InputError(f"{place}: {name}.when: {other!r} is no list of choices in this space. {hint}")
            if not values or not all(is_one_of(value, choices) for value in values):
                raise InputError(f"{place}: {name}.when.{other}: takes some of {dimensions[other]}")


def _infer_reals(
    dimensions: dict[str, Dimension], values: Setting, parameters: Parameters, spec: AlgorithmSpec
) -> None:
    """Make a range real if its bounds name a real parameter, unless `integer` or its type says otherwise."""

    def is_integer(name: str) -> bool:
        item = dimensions.get(name) or Dimension(choices=(values.get(name),))
        return item.integer or (bool(item.choices) and not any(type(choice) is float for choice in item.choices))

    for name, item in dimensions.items():
        if item.bounds and spec.space and spec.space[name].integer is None and name not in parameters.per:
            named = [other for bound in item.bounds for other in bound.names]
            integer = parameters.is_integer_typed(name) or (item.integer and all(map(is_integer, named)))
            dimensions[name] = replace(item, integer=integer)


def build_space(parameters: Parameters, spec: AlgorithmSpec, place: str) -> Space:
    space_place, values = f"{place}.space", parameters.values({}, place)
    if spec.space is None:
        built_in = parameters.algorithm.space if parameters.algorithm else {}
        dimensions = {name: dimension for name, dimension in built_in.items() if name not in spec.fixed}
    elif both := sorted(spec.space.keys() & spec.fixed.keys()):
        raise InputError(f"{place}: {both[0]} is in both `space` and `fixed`. Keep one.")
    else:
        dimensions = {name: _dimension(parameters, name, item, space_place) for name, item in spec.space.items()}
    _check_when(dimensions, space_place)
    dimensions = sort_by_dependency(dimensions, lambda _: space_place)
    _infer_reals(dimensions, values, parameters, spec)
    places = [f"{place}.forbidden[{number}]" for number in range(len(spec.forbidden))]
    forbidden = tuple(map(_expression, spec.forbidden, places))
    others = {name: value for name, value in values.items() if name not in dimensions and is_storable(value)}
    check_expressions(Space(dimensions, forbidden, others), lambda name: f"{space_place}.{name}", places)
    named = {name for item in dimensions.values() for name in item.needs}.union(*(rule.names for rule in forbidden))
    return Space(dimensions, forbidden, {name: value for name, value in others.items() if name in named})
