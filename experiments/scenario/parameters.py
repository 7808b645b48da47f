"""Reads parameters.txt, and the forbidden settings in it or in a separate file."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.space_checks import check_expressions, sort_by_dependency
from experiments.scenario.statements import statements
from mmal_core.common.errors import InputError
from mmal_core.common.expression import Expression
from mmal_core.common.r_values import R_BOOLEANS
from mmal_core.common.space import Dimension, Setting, Space
from mmal_core.common.values import is_number

MAX_DIGITS = 15
_FORM = 'name "switch" type (domain) | condition'
_START = re.compile(r'([\w.]+)\s+"([^"]*)"\s*([^\s(]*(?:\s*log)?)\s*(.*)')
_DOMAIN = re.compile(r'\(((?:"[^"]*"|[^|"])*)\)\s*(?:\|(.*))?')
_CHOICE = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)'|([^,"\s][^,]*?))\s*(?:,|$)""")
_TYPES = ("c", "o", "i", "r", "i,log", "r,log")


def _parse_choices(domain: str) -> tuple[str, ...]:
    choices, at = [], 0
    while domain[at:].strip():
        if not (found := _CHOICE.match(domain, at)):
            raise InputError(f"cannot read a choice at {domain[at:].strip()[:40]!r}")
        choices.append(next(text for text in found.groups() if text is not None))
        at = found.end()
    if not choices:
        raise InputError("has no choices")
    if len(set(choices)) < len(choices):
        raise InputError(f"the choice {max(choices, key=choices.count)!r} is given twice")
    return tuple(choices)


def _parse_bound(text: str) -> Expression:
    bound = Expression(text, "r")
    is_quoted = bound.tree.kind == "value" and isinstance(bound.tree.content, str)
    return Expression(bound.tree.content, "r") if is_quoted else bound


def _parse_range(domain: str, integer: bool, log: bool) -> Dimension:
    if len(bounds := [_parse_bound(part.text) for part in statements(domain, (",",))]) != 2:
        raise InputError(f"a range is (low, high), with a point for decimals, and not ({domain[:60]})")
    if any(bound.names for bound in bounds):
        # irace cuts the decimals off both bounds of an integer.
        low, high = (Expression(f"trunc({b.text})", "r") if integer and b.tree.kind != "value" else b for b in bounds)
        return Dimension(log=log, integer=integer, bounds=(low, high))
    ends = [bound.value({}) for bound in bounds]
    if not all(is_number(end) and abs(end) < 1e100 for end in ends):
        raise InputError(f"the bounds ({domain[:60]}) should be finite numbers")
    if integer and any(end != int(end) for end in ends):
        raise InputError(f"the bounds ({domain[:60]}) of an integer should be whole numbers")
    if ends[0] > ends[1] or (log and ends[0] <= 0):
        raise InputError(f"low must be {'at most high' if ends[0] > ends[1] else 'above 0 on a log scale'}")
    kind = int if integer else float
    return Dimension(kind(ends[0]), kind(ends[1]), log, integer)


def _parse_dimension(kind: str, rest: str) -> Dimension:
    if (kind := "".join(kind.split())) not in _TYPES:
        raise InputError(f"the type {kind[:20]!r} is none of {' '.join(_TYPES)}")
    if not (found := _DOMAIN.fullmatch(rest)):
        raise InputError("after the type should come (domain), and then nothing but | and a condition")
    if kind in ("c", "o"):
        dimension = Dimension(choices=_parse_choices(found[1]), ordered=kind == "o")
    else:
        dimension = _parse_range(found[1], kind[0] == "i", kind.endswith("log"))
    return dimension if found[2] is None else replace(dimension, condition=Expression(found[2].strip(), "r"))


@dataclass
class ParameterFile:
    path: Path
    switches: dict[str, str] = field(default_factory=dict)
    """The switches keep the order of the file."""
    digits: int | None = None
    warnings: list[str] = field(default_factory=list)
    _dimensions: dict[str, Dimension] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    _forbidden: list[tuple[Expression, str]] = field(default_factory=list)

    def read(self, text: str) -> None:
        section = ""
        for number, raw_line in enumerate(text.split("\n"), 1):
            line, place = raw_line.partition("#")[0].strip(), f"{self.path}: line {number}"
            with errors_at(place):
                if line in ("[forbidden]", "[global]"):
                    section = line
                elif line and section == "[forbidden]":
                    self._forbidden.append((Expression(line, "r"), place))
                elif line and section == "[global]":
                    self._read_global(line)
                elif line:
                    self._read_parameter(line, place)
        if not self.switches:
            raise InputError(f"{self.path}: has no parameters")

    def _read_global(self, line: str) -> None:
        if not (found := re.fullmatch(r"digits\s*=\s*([0-9]{1,2})", line)) or not 1 <= int(found[1]) <= MAX_DIGITS:
            raise InputError(f"under [global] stands only `digits = N`, from 1 to {MAX_DIGITS}, and not {line[:60]!r}")
        self.digits = int(found[1])

    def _read_parameter(self, line: str, place: str) -> None:
        if not (found := _START.fullmatch(line)):
            raise InputError(f"{line[:60]!r} is not of the form: {_FORM}")
        name, switch, kind, rest = found.groups()
        if name in self.switches:
            raise InputError(f"{name} is given twice")
        with errors_at(name):
            self._dimensions[name] = _parse_dimension(kind, rest)
        self.switches[name], self.places[name] = switch, f"{place}: {name}"

    def read_forbidden(self, path: Path, text: str) -> None:
        for statement in statements(text):
            place = f"{path}: line {statement.line}"
            with errors_at(place):
                self._forbidden.append((Expression(statement.text, "r"), place))

    def _round_dimension(self, name: str, digits: int) -> Dimension:
        item = self._dimensions[name]
        if item.choices or item.integer:
            return item
        if item.bounds:
            return replace(item, digits=digits)
        rounded = replace(item, digits=digits).with_bounds(item.low, item.high)
        if rounded.empty or (rounded.low == rounded.high and item.low < item.high):
            raise InputError(f"{self.places[name]}: {digits} digits are too few for {item}. Raise `digits`.")
        if not (math.isclose(rounded.low, item.low) and math.isclose(rounded.high, item.high)):
            self.warnings.append(f"{self.places[name]}: with {digits} digits its range is {rounded}.")
        return rounded

    def space(self, digits: int) -> Space:
        rounded = {name: self._round_dimension(name, digits) for name in self.switches}
        dimensions = sort_by_dependency(rounded, self.places.__getitem__)
        rules, places = tuple(rule for rule, _ in self._forbidden), [place for _, place in self._forbidden]
        named = {name for item in dimensions.values() for name in item.needs}.union(*(rule.names for rule in rules))
        constants: Setting = {name: R_BOOLEANS[name] for name in ("T", "F") if name in named - set(dimensions)}
        space = Space(dimensions, rules, constants)
        self.warnings += check_expressions(space, self.places.__getitem__, places)
        return space
