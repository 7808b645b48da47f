"""Proofs by counting that a day is impossible. They are quick, and find only some such days."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmal_core.common.errors import counted, first_of
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance, words_of
from mmal_core.instances.plant import due_of, limits_of, numbers_of, reach_of, unlaunched
from mmal_core.instances.rules import Batch, in_words
from mmal_core.results.breaches import window_counts

MOST_NAMES = 12


class Conflict(NamedTuple):
    parties: list[str]
    """The rules and orders that cannot all have their way."""
    reason: str


def _names(instance: Instance, units: Units) -> list[str]:
    return [instance.models[model].name for model in np.unique(units)]


def _free_units(instance: Instance) -> Units:
    return unlaunched(instance).units if len(instance.launched) < instance.size else instance.units[:0]


def _after_launched(instance: Instance) -> str:
    return f" after the {counted(len(instance.launched), 'launched unit')}" if instance.launched else ""


def _crowded(earliest: Ints, latest: Ints, start: int) -> tuple[int, int] | None:
    """Positions that more units need than they can hold. Placing the most urgent first finds them, if there are any."""
    order, taken = np.argsort(earliest, kind="stable"), 0
    waiting: list[int] = []
    for position in range(start, start + len(order) + 1):
        while taken < len(order) and earliest[order[taken]] <= position:
            heapq.heappush(waiting, latest[order[taken]])
            taken += 1
        if not waiting:
            return (position + 1, start + len(order) - 1) if taken < len(order) else None
        if (last := heapq.heappop(waiting)) < position:
            firsts = np.sort(earliest[latest <= last])[::-1]
            return int(firsts[np.argmax(np.arange(len(firsts)) > last - firsts)]), int(last)
    return None


def _of_due_positions(instance: Instance) -> Iterator[Conflict]:
    (earliest, latest), fixed, units = due_of(instance), len(instance.launched), _free_units(instance)
    for position, number in enumerate(numbers_of(instance, instance.launched)):
        if not earliest[number] <= position <= latest[number]:
            name, due = instance.models[number].name, f"{earliest[number] + 1} to {latest[number] + 1}"
            yield Conflict(["launched", name], f"{name} is launched at position {position + 1}, but is due from {due}")
    for number in np.unique(units):
        if max(earliest[number], fixed) > latest[number]:
            model = instance.models[number]
            limits = [f"{word} {at}" for word in ("earliest", "latest") if (at := getattr(model, word))]
            room = f"a day of {counted(instance.size, 'unit')}{_after_launched(instance)}"
            yield Conflict([model.name], f"{model.name} ({', '.join(limits)}) has no position in {room}")
            return
    opening = np.maximum(earliest[units], fixed)
    if crowded := _crowded(opening, latest[units], fixed):
        inside = units[(opening >= crowded[0]) & (latest[units] <= crowded[1])]
        names, places = _names(instance, inside), counted(crowded[1] + 1 - crowded[0], "place")
        yield Conflict(
            names,
            f"by their earliest and latest positions{_after_launched(instance)}, {counted(len(inside), 'unit')} must "
            f"stand from {crowded[0] + 1} to {crowded[1] + 1}, which is {places}: {first_of(names, MOST_NAMES)}",
        )


def _most_by_position(starts: Ints, stops: Ints, room: Ints, size: int) -> list[int]:
    """How many of the first 0, 1, ... positions can be taken, if each stretch has only so much room."""
    most, window = [0], 0
    for stop in range(1, size + 1):
        most.append(most[-1] + 1)
        while window < len(stops) and stops[window] <= stop:
            if stops[window] == stop:
                most[stop] = min(most[stop], most[starts[window]] + int(room[window]))
            window += 1
        for earlier in itertools.takewhile(lambda at: most[at] > most[-1], range(stop - 1, 0, -1)):
            most[earlier] = most[stop]
    return most


def _of_rule(instance: Instance, number: int) -> Iterator[Conflict]:
    """At least so many with the option is at most so many without."""
    rule, fixed, units = instance.rules[number], len(instance.launched), _free_units(instance)
    reach, has = reach_of(rule, instance), instance.matrix("options")[:, number] > 0
    title, (least, most) = f"the hard rule {rule.name} ({in_words(rule)})", limits_of(rule, reach)
    starts, stops = ((reach.ends + 1 - fixed - back).clip(0, len(units)) for back in (reach.length, 0))
    running = np.r_[0, has[units].cumsum()]
    day = np.r_[numbers_of(instance, instance.launched), units]
    settled = window_counts(instance, number, day) - (running[stops] - running[starts])
    for word, wanted, room in (("with", has, most - settled), ("without", ~has, settled + stops - starts - least)):
        if (room < 0).any():
            end = int(reach.ends[np.argmax(room < 0)]) + 1
            causes = ["previous"] * (end < reach.length) + ["launched"] * (end - reach.length < fixed > 0)
            causes += ["open_end"] * (end > instance.size and word == "without")
            because = f", because of {' and '.join(f'`{cause}`' for cause in causes)}" if causes else ""
            yield Conflict(
                [rule.name, *causes], f"{title} is broken by position {min(end, instance.size)} in any order{because}"
            )
            return
        allowed, chosen = _most_by_position(starts, stops, room, len(units)), units[wanted[units]]
        if len(chosen) > allowed[-1]:
            has_room = f"has room for {counted(allowed[-1], 'unit')} {word} the option{_after_launched(instance)}"
            yield Conflict([rule.name], f"{title} {has_room}, but there are {len(chosen):,}")
            return
        deadlines = due_of(instance)[1][chosen]
        for count, deadline in enumerate(np.sort(deadlines).tolist(), 1):
            if deadline >= fixed and count > (fitting := allowed[deadline + 1 - fixed]):
                names = _names(instance, chosen[deadlines <= deadline])
                has_room = f"has room for {counted(fitting, 'unit')} {word} the option up to position {deadline + 1}"
                due = f"but more are due by then: {first_of(names, MOST_NAMES)}"
                yield Conflict([rule.name, *names], f"{title} {has_room}{_after_launched(instance)}, {due}")
                return


def _of_batch(instance: Instance, batch: Batch) -> Iterator[Conflict]:
    party, words = f"batches of {batch.of}", words_of(instance.models, batch.of)
    title, least, most = f"the {party} ({in_words(batch)})", batch.at_least or 1, batch.at_most or instance.size
    launched = [words[model] for model in numbers_of(instance, instance.launched)]
    free, first = Counter(words[model] for model in _free_units(instance)), 0
    for word, length in ((word, len(list(units))) for word, units in itertools.groupby(launched)):
        first += length
        if length > most or length + (free[word] if first == len(launched) else 0) < least:
            where = f"{length} of {word} from position {first + 1 - length}"
            yield Conflict([party, "launched"], f"{title} are broken by the launched units, with {where}")
            return
    if launched:  # its last batch may grow
        free[word] += length
    fewest, possible = {word: -(-n // most) for word, n in free.items()}, {word: n // least for word, n in free.items()}
    others = sum(possible.values())
    for word, count in free.items():
        units = f"the {counted(count, 'unit')} of {word}{' that are left' * bool(launched)}"
        if fewest[word] > possible[word]:
            yield Conflict([party], f"{title} cannot be made of {units}")
        elif fewest[word] > (between := others - possible[word]) + 1:
            yield Conflict(
                [party],
                f"{title}: {units} need {fewest[word]} batches, and the others can make only {between} to part them",
            )


def conflicts_of(instance: Instance) -> list[Conflict]:
    found = list(_of_due_positions(instance))
    found += [each for number, rule in enumerate(instance.rules) if rule.hard for each in _of_rule(instance, number)]
    return found + [each for batch in instance.batches for each in _of_batch(instance, batch)]
