"""The places where a sequence violates the instance's rules."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmal_core.common.errors import format_count, format_names
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance, attribute_values
from mmal_core.instances.plant import model_indices, rule_windows, window_limits
from mmal_core.instances.rules import describe_limits

_MOST_PLACES = 8


@dataclass(frozen=True)
class Breach:
    """One range of positions in which one rule is violated. Positions count from 1."""

    rule: str
    """This is a rule's name, or else `batches of colour`, `due position of A-101` or `launched`."""
    limit: str
    hard: bool
    first: int
    last: int
    count: int
    """This counts the violated windows in a row, and is 1 for anything else."""
    excess: int
    """This counts the units too many or too few over those windows, or by how much a due position is missed."""
    culprits: tuple[int, ...] = field(default=(), repr=False)
    """These are the positions of the units that cause it."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "culprits"}


def window_counts(instance: Instance, rule: int, sequence: Units) -> Ints:
    """Return the number of units with the option in each of the rule's windows."""
    reach, before = rule_windows(instance.rules[rule], instance), model_indices(instance, instance.previous)
    has = np.array([bool(model.options and model.options[rule]) for model in instance.models])
    running = np.r_[0, has[before], has[sequence], np.zeros(reach.length, dtype=bool)].cumsum()
    stops = reach.ends + len(before) + 1
    return np.asarray(running[stops] - running[stops - reach.length])


def _rule_violations(instance: Instance, number: int, sequence: Units) -> Iterator[Breach]:
    rule, counts = instance.rules[number], window_counts(instance, number, sequence)
    reach = rule_windows(rule, instance)
    least, most = window_limits(rule, reach)
    for too_many, excess in ((True, counts - most), (False, least - counts)):
        for start, stop in np.flatnonzero(np.diff(np.r_[0, excess > 0, 0])).reshape(-1, 2).tolist():
            last = min(reach.first_end + stop, len(sequence))
            first = min(max(1, reach.first_end + start + 2 - reach.length), last)
            options = {at: instance.models[sequence[at - 1]].options or () for at in range(first, last + 1)}
            culprits = tuple(at for at, has in options.items() if has[number] == too_many)
            total = int(excess[start:stop].sum())
            yield Breach(rule.name, describe_limits(rule), rule.hard, first, last, stop - start, total, culprits)


def _batch_violations(instance: Instance, sequence: Units) -> Iterator[Breach]:
    for batch in instance.batches:
        values, first = attribute_values(instance.models, batch.of), 1
        for _, units in itertools.groupby(values[model] for model in sequence):
            length = len(list(units))
            excess = max(length - (batch.at_most or length), (batch.at_least or 0) - length)
            if excess > 0:
                places = tuple(range(first, first + length))
                yield Breach(batch.name, describe_limits(batch), True, first, places[-1], 1, excess, places)
            first += length


def _position_violations(instance: Instance, sequence: Units) -> Iterator[Breach]:
    for at, model in enumerate((instance.models[number] for number in sequence), 1):
        early, late = (model.earliest or at) - at, at - (model.latest or at)
        if early > 0 or late > 0:
            limit = f"at the earliest {model.earliest}" if early > 0 else f"at the latest {model.latest}"
            yield Breach(f"due position of {model.name}", limit, True, at, at, 1, max(early, late), (at,))
    launched = model_indices(instance, instance.launched)
    if moved := (np.flatnonzero(launched != sequence[: len(launched)]) + 1).tolist():
        limit = f"the first {format_count(len(launched), 'unit')} must stay"
        yield Breach("launched", limit, True, moved[0], moved[-1], 1, len(moved), tuple(moved))


def find_breaches(instance: Instance, sequence: Units) -> list[Breach]:
    """Return the violations rule by rule, with those of the hard rules first."""
    rules = range(len(instance.rules)) if instance.models[0].options else ()
    found = [breach for rule in rules for breach in _rule_violations(instance, rule, sequence)]
    found += [*_batch_violations(instance, sequence), *_position_violations(instance, sequence)]
    return sorted(found, key=lambda breach: not breach.hard)


def indented(lines: Sequence[str], most: int) -> str:
    """Put each of the first `most` lines on a new, indented line, and count the rest."""
    if len(lines) > most:
        lines = [*lines[:most], f"and {len(lines) - most:,} more"]
    return "".join(f"\n  {line}" for line in lines)


def describe_breaches(breaches: Sequence[Breach]) -> list[str]:
    """Return a line of text for each violated rule."""
    by_rule: dict[tuple[str, str], list[Breach]] = {}
    for breach in breaches:
        by_rule.setdefault((breach.rule, breach.limit), []).append(breach)
    lines = []
    for (rule, limit), found in by_rule.items():
        found.sort(key=lambda breach: breach.first)
        places = [str(each.first) if each.first == each.last else f"{each.first}-{each.last}" for each in found]
        times, excess = format_count(sum(each.count for each in found), "time"), sum(each.excess for each in found)
        title = f"{rule} (hard: {limit})" if found[0].hard else f"{rule} ({limit})"
        noun = "positions" if len(places) > 1 or "-" in places[0] else "position"
        lines.append(f"{title}: broken {times}, by {excess:,} in all, at {noun} {format_names(places, _MOST_PLACES)}")
    return lines
