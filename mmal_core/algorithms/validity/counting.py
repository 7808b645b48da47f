"""Proofs by counting that a day is impossible. They are quick, and find only some such days."""

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmal_core.common.errors import format_count, format_names
from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance, attribute_values
from mmal_core.instances.plant import (
    due_positions,
    hard_rule_numbers,
    model_indices,
    rule_windows,
    window_limits,
    without_launched,
)
from mmal_core.instances.rules import Batch, Rule, describe_limits
from mmal_core.results.breaches import window_counts

MOST_NAMES = 12


class Conflict(NamedTuple):
    parties: list[str]  # the rules and orders that cannot all be satisfied
    reason: str


def rule_title(rule: Rule | Batch) -> str:
    limits = describe_limits(rule)
    return f"the {rule.name} ({limits})" if isinstance(rule, Batch) else f"the hard rule {rule.name} ({limits})"


def _names(instance: Instance, units: Units) -> list[str]:
    return [instance.models[model].name for model in np.unique(units)]


def _free_units(instance: Instance) -> Units:
    return without_launched(instance).units if len(instance.launched) < instance.size else instance.units[:0]


def _after_launched(instance: Instance) -> str:
    return f" after the {format_count(len(instance.launched), 'launched unit')}" if instance.launched else ""


def _overfull_range(earliest: Ints, latest: Ints, start: int) -> tuple[int, int] | None:
    """Return a range of positions that more units need than it can hold, if any. Earliest-deadline-first finds one."""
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


def _due_position_conflicts(instance: Instance) -> Iterator[Conflict]:
    (earliest, latest), fixed, units = due_positions(instance), len(instance.launched), _free_units(instance)
    for position, number in enumerate(model_indices(instance, instance.launched)):
        if not earliest[number] <= position <= latest[number]:
            name, due = instance.models[number].name, f"{earliest[number] + 1} to {latest[number] + 1}"
            yield Conflict(["launched", name], f"{name} is launched at position {position + 1}, but is due from {due}")
    for number in np.unique(units):
        if max(earliest[number], fixed) > latest[number]:
            model = instance.models[number]
            limits = [f"{word} {at}" for word in ("earliest", "latest") if (at := getattr(model, word))]
            room = f"a day of {format_count(instance.size, 'unit')}{_after_launched(instance)}"
            yield Conflict([model.name], f"{model.name} ({', '.join(limits)}) has no position in {room}")
            return
    opening = np.maximum(earliest[units], fixed)
    if overfull := _overfull_range(opening, latest[units], fixed):
        inside = units[(opening >= overfull[0]) & (latest[units] <= overfull[1])]
        names, places = _names(instance, inside), format_count(overfull[1] + 1 - overfull[0], "place")
        yield Conflict(
            names,
            f"by their earliest and latest positions{_after_launched(instance)}, "
            f"{format_count(len(inside), 'unit')} must "
            f"stand from {overfull[0] + 1} to {overfull[1] + 1}, which is {places}: {format_names(names, MOST_NAMES)}",
        )


def _most_by_position(starts: Ints, stops: Ints, room: Ints, size: int) -> list[int]:
    """Return how many of the first 0, 1, ... positions can be taken, if each window has only its `room`."""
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


def _rule_conflicts(instance: Instance, number: int) -> Iterator[Conflict]:
    """Yield a hard rule's conflict, if any. A lower limit with the option is an upper limit without it."""
    rule, fixed, units = instance.rules[number], len(instance.launched), _free_units(instance)
    reach, has = rule_windows(rule, instance), instance.matrix("options")[:, number] > 0
    title, (least, most) = rule_title(rule), window_limits(rule, reach)
    starts, stops = ((reach.ends + 1 - fixed - back).clip(0, len(units)) for back in (reach.length, 0))
    running = np.r_[0, has[units].cumsum()]
    day = np.r_[model_indices(instance, instance.launched), units]
    settled = window_counts(instance, number, day) - (running[stops] - running[starts])
    for word, wanted, room in (("with", has, most - settled), ("without", ~has, settled + stops - starts - least)):
        if (room < 0).any():
            end = int(reach.ends[np.argmax(room < 0)]) + 1
            overlaps = {
                "previous": end < reach.length,
                "launched": fixed > 0 and end - reach.length < fixed,
                "open_end": end > instance.size and word == "without",
            }
            causes = [field for field, overlap in overlaps.items() if overlap]
            because = f", because of {' and '.join(f'`{cause}`' for cause in causes)}" if causes else ""
            reason = f"{title} is broken by position {min(end, instance.size)} in any order{because}"
            yield Conflict([rule.name, *causes], reason)
            return
        allowed, chosen = _most_by_position(starts, stops, room, len(units)), units[wanted[units]]
        if len(chosen) > allowed[-1]:
            has_room = f"has room for {format_count(allowed[-1], 'unit')} {word} the option{_after_launched(instance)}"
            yield Conflict([rule.name], f"{title} {has_room}, but there are {len(chosen):,}")
            return
        deadlines = due_positions(instance)[1][chosen]
        for count, deadline in enumerate(np.sort(deadlines).tolist(), 1):
            if deadline >= fixed and count > (fitting := allowed[deadline + 1 - fixed]):
                names = _names(instance, chosen[deadlines <= deadline])
                has_room = (
                    f"has room for {format_count(fitting, 'unit')} {word} the option up to position {deadline + 1}"
                )
                due = f"but more are due by then: {format_names(names, MOST_NAMES)}"
                yield Conflict([rule.name, *names], f"{title} {has_room}{_after_launched(instance)}, {due}")
                return


def _batch_conflicts(instance: Instance, batch: Batch) -> Iterator[Conflict]:
    title, values = rule_title(batch), attribute_values(instance.models, batch.of)
    least, most = batch.at_least or 1, batch.at_most or instance.size
    launched = [values[model] for model in model_indices(instance, instance.launched)]
    free, first = Counter(values[model] for model in _free_units(instance)), 0
    for value, run in itertools.groupby(launched):
        length = len(list(run))
        first += length
        if length > most or length + (free[value] if first == len(launched) else 0) < least:
            where = f"{length} of {value} from position {first + 1 - length}"
            yield Conflict([batch.name, "launched"], f"{title} are broken by the launched units, with {where}")
            return
    if launched:  # its last batch may grow
        free[value] += length
    fewest = {value: -(-count // most) for value, count in free.items()}
    possible = {value: count // least for value, count in free.items()}
    others = sum(possible.values())
    for value, count in free.items():
        units = f"the {format_count(count, 'unit')} of {value}{' that are left' if launched else ''}"
        if fewest[value] > possible[value]:
            yield Conflict([batch.name], f"{title} cannot be made of {units}")
        elif fewest[value] > (between := others - possible[value]) + 1:
            reason = f"{units} need {fewest[value]} batches, and the others can make only {between} to part them"
            yield Conflict([batch.name], f"{title}: {reason}")


def find_conflicts(instance: Instance) -> list[Conflict]:
    found = list(_due_position_conflicts(instance))
    found += [each for number in hard_rule_numbers(instance) for each in _rule_conflicts(instance, number)]
    return found + [each for batch in instance.batches for each in _batch_conflicts(instance, batch)]
