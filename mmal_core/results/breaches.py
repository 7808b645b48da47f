"""Where a sequence breaks the instance's rules."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmal_core.common.errors import counted, first_of
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance, words_of
from mmal_core.instances.plant import limits_of, numbers_of, reach_of
from mmal_core.instances.rules import in_words

_MOST_PLACES = 8


@dataclass(frozen=True)
class Breach:
    """One stretch of the day in which one rule is broken. Positions count from 1."""

    rule: str
    """A rule's name, or else `batches of colour`, `due position of A-101` or `launched`."""
    limit: str
    hard: bool
    first: int
    last: int
    count: int
    """Of the broken windows in a row; otherwise 1."""
    excess: int
    """The units too many or too few, over those windows; for a due position, by how much it is missed."""
    culprits: tuple[int, ...] = field(default=(), repr=False)
    """The positions of the units that cause it."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "culprits"}


def window_counts(instance: Instance, rule: int, sequence: Units) -> Ints:
    """The units with the option in each of the rule's windows."""
    reach, before = reach_of(instance.rules[rule], instance), numbers_of(instance, instance.previous)
    has = np.array([bool(model.options and model.options[rule]) for model in instance.models])
    running = np.r_[0, has[before], has[sequence], np.zeros(reach.length, dtype=bool)].cumsum()
    stops = reach.ends + len(before) + 1
    return np.asarray(running[stops] - running[stops - reach.length])


def _of_rule(instance: Instance, number: int, sequence: Units) -> Iterator[Breach]:
    rule, counts = instance.rules[number], window_counts(instance, number, sequence)
    reach = reach_of(rule, instance)
    least, most = limits_of(rule, reach)
    for too_many, excess in ((True, counts - most), (False, least - counts)):
        for start, stop in np.flatnonzero(np.diff(np.r_[0, excess > 0, 0])).reshape(-1, 2).tolist():
            last = min(reach.first_end + stop, len(sequence))
            first = min(max(1, reach.first_end + start + 2 - reach.length), last)
            options = {at: instance.models[sequence[at - 1]].options or () for at in range(first, last + 1)}
            culprits = tuple(at for at, has in options.items() if has[number] == too_many)
            total = int(excess[start:stop].sum())
            yield Breach(rule.name, in_words(rule), rule.hard, first, last, stop - start, total, culprits)


def _of_batches(instance: Instance, sequence: Units) -> Iterator[Breach]:
    for batch in instance.batches:
        words, first = words_of(instance.models, batch.of), 1
        for _, units in itertools.groupby(words[model] for model in sequence):
            length = len(list(units))
            excess = max(length - (batch.at_most or length), (batch.at_least or 0) - length)
            if excess > 0:
                places = tuple(range(first, first + length))
                yield Breach(f"batches of {batch.of}", in_words(batch), True, first, places[-1], 1, excess, places)
            first += length


def _of_positions(instance: Instance, sequence: Units) -> Iterator[Breach]:
    for at, model in enumerate((instance.models[number] for number in sequence), 1):
        if missed := max((model.earliest or at) - at, at - (model.latest or at), 0):
            limit = (
                f"at the earliest {model.earliest}" if at < (model.earliest or at) else f"at the latest {model.latest}"
            )
            yield Breach(f"due position of {model.name}", limit, True, at, at, 1, missed, (at,))
    if moved := (
        np.flatnonzero(numbers_of(instance, instance.launched) != sequence[: len(instance.launched)]) + 1
    ).tolist():
        limit = f"the first {counted(len(instance.launched), 'unit')} must stay"
        yield Breach("launched", limit, True, moved[0], moved[-1], 1, len(moved), tuple(moved))


def breaches_of(instance: Instance, sequence: Units) -> list[Breach]:
    """Rule by rule, the hard ones first."""
    rules = range(len(instance.rules)) if instance.models[0].options else ()
    found = [breach for rule in rules for breach in _of_rule(instance, rule, sequence)]
    found += [*_of_batches(instance, sequence), *_of_positions(instance, sequence)]
    return sorted(found, key=lambda breach: not breach.hard)


def indented(lines: Sequence[str], most: int) -> str:
    """Each on a new line."""
    more = [f"and {len(lines) - most:,} more"] * (len(lines) > most)
    return "".join(f"\n  {line}" for line in [*lines[:most], *more])


def described(breaches: Sequence[Breach]) -> list[str]:
    """A line for each rule."""
    by_rule: dict[tuple[str, str], list[Breach]] = {}
    for breach in breaches:
        by_rule.setdefault((breach.rule, breach.limit), []).append(breach)
    lines = []
    for (rule, limit), found in by_rule.items():
        found.sort(key=lambda breach: breach.first)
        places = [str(each.first) if each.first == each.last else f"{each.first}-{each.last}" for each in found]
        times, excess = counted(sum(each.count for each in found), "time"), sum(each.excess for each in found)
        where = f"position{'s' * (len(places) > 1 or '-' in places[0])} {first_of(places, _MOST_PLACES)}"
        lines.append(f"{rule} ({'hard: ' * found[0].hard}{limit}): broken {times}, by {excess:,} in all, at {where}")
    return lines
