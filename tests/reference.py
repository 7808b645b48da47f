"""Plain, slow versions of the objectives, written from their definitions."""

from fractions import Fraction
from itertools import groupby, pairwise
from statistics import NormalDist

import numpy as np


def bypass(instance, sequence):
    """Simulate every station, event by event, in exact arithmetic. Return the leaving order and the waiting time."""
    line = instance.bypass_line
    cycle = {"main": Fraction(str(line.main_cycle)), "side": Fraction(str(line.bypass_cycle))}
    main = [("main", n) for n in range(line.main_stations)]
    side = [("side", n) for n in range(line.bypass_stations)]
    branch, junction = main[line.branch_after - 1], main[line.branch_after]
    holds, queue, left, now, waiting = {}, list(sequence), [], Fraction(0), Fraction(0)

    def target(station):
        if station == branch and instance.models[holds[station][0]].bypass:
            return side[0]
        return junction if station == side[-1] else (station[0], station[1] + 1)

    while len(left) < len(sequence):
        moved = True
        while moved:
            moved = False
            ready = [station for station in holds if holds[station][1] <= now]
            # Downstream first; at the junction the earlier finish, and then the main line.
            for station in sorted(ready, key=lambda s: (s[0] == "side" or s[1] < junction[1], holds[s][1], s[0])):
                if station == main[-1] or target(station) not in holds:
                    onward = None if station == main[-1] else target(station)
                    model, finished = holds.pop(station)
                    waiting += now - finished
                    if onward:
                        holds[onward] = model, now + cycle[onward[0]]
                    else:
                        left.append(model)
                    moved = True
                    break
            if not moved and queue and main[0] not in holds:
                holds[main[0]], moved = (queue.pop(0), now + cycle["main"]), True
        now = min((finished for _, finished in holds.values() if finished > now), default=now)
    return left, float(waiting)


def _deviation(instance, sequence):
    built = np.eye(len(instance.models))[sequence].cumsum(axis=0)
    return built - np.arange(1, len(sequence) + 1)[:, None] * instance.demand / len(sequence)


def _previous(instance):
    names = [model.name for model in instance.models]
    return [names.index(name) for name in instance.previous]


def _utility_and_idle(instance, sequence):
    work = instance.matrix("times") + NormalDist().inv_cdf(instance.confidence) * instance.matrix("variances") ** 0.5
    utility = idle = 0.0
    for number, station in enumerate(instance.stations):
        start = 0.0
        for position, model in enumerate(_previous(instance) + sequence, 1 - len(instance.previous)):
            end = start + work[model, number]
            stop = min(end, station.length / instance.conveyor_speed)
            utility += (end - stop) * (position > 0)
            idle += max(0, instance.cycle_time - stop) * (0 < position < len(sequence))
            start = max(0, stop - instance.cycle_time)
        utility += start
    return utility * instance.costs.utility_work, idle * instance.costs.idle_time


def excesses(instance, sequence, number):
    """Return the excess of each of a rule's windows."""
    rule, size = instance.rules[number], len(sequence)
    line = enumerate(_previous(instance) + list(sequence), 1 - len(instance.previous))
    has = {position: instance.models[model].options[number] for position, model in line}
    if rule.in_any is None:
        windows = [range(rule.from_ or 1, min(rule.to or size, size) + 1)]
    else:
        windows = [range(start, start + rule.in_any) for start in range(2 - rule.in_any, size + 1)]
        windows = [w for w in windows if w[0] in has and (w[-1] in has or instance.open_end)]
        windows = [w for w in windows if (rule.from_ or w[0]) <= w[0] and w[-1] <= (rule.to or w[-1])]
    counts = [sum(has.get(position, 0) for position in window) for window in windows]
    most = float("inf") if rule.at_most is None else rule.at_most
    return [max(0, count - most) + max(0, (rule.at_least or 0) - count) for count in counts]


def _attribute(instance, model, attribute):
    return (instance.models[model].attributes or {}).get(attribute, instance.models[model].name)


def violation(instance, sequence):
    """Return how far the sequence is from keeping the hard rules."""
    total = sum(sum(excesses(instance, sequence, n)) for n, rule in enumerate(instance.rules) if rule.hard)
    for batch in instance.batches:
        for _, units in groupby(_attribute(instance, model, batch.of) for model in sequence):
            length = len(list(units))
            total += max(0, length - (batch.at_most or length)) + max(0, (batch.at_least or 0) - length)
    for position, model in enumerate((instance.models[number] for number in sequence), 1):
        total += max(0, (model.earliest or 1) - position, position - (model.latest or position))
    return total + sum(instance.models[m].name != name for m, name in zip(sequence, instance.launched, strict=False))


def counts(instance, sequence):
    """Return the values of the objectives that take an argument."""
    pairs, found = list(pairwise(_previous(instance)[-1:] + list(sequence))), {}
    for group in {None, *(rule.group for rule in instance.rules)}:
        numbers = [number for number, rule in enumerate(instance.rules) if group in (None, rule.group)]
        excess, suffix = [x for n in numbers for x in excesses(instance, sequence, n)], f":{group}" if group else ""
        found |= {f"rule_violations{suffix}": sum(x > 0 for x in excess), f"rule_excess{suffix}": sum(excess)}
    for attribute in ["model", *(instance.models[0].attributes or ())]:
        found[f"changes:{attribute}"] = sum(
            _attribute(instance, a, attribute) != _attribute(instance, b, attribute) for a, b in pairs
        )
    return found | {"changes": found["changes:model"]}


def values(instance, sequence):
    sequence, times = list(sequence), instance.matrix("times")
    deviation, pairs = _deviation(instance, sequence), list(pairwise(_previous(instance)[-1:] + sequence))
    leaving, waiting = bypass(instance, sequence) if instance.bypass_line else (sequence, None)
    parts = _deviation(instance, leaving) @ instance.matrix("parts")
    weights = times.max(axis=0) / [station.length for station in instance.stations]
    target = instance.pair_target * times[sequence].mean(axis=0)
    late, delay = 0, 0
    for position, model in enumerate(_previous(instance) + sequence, 1 - len(instance.previous)):
        late = np.maximum(0, late + times[model] - instance.cycle_time)
        delay += late.sum() * (position > 0)
    found = {
        "usage_variation": (deviation**2).sum(),
        "rate_variation": instance.costs.rate_variation * sum(abs(row).sum() / k for k, row in enumerate(deviation, 1)),
        "workload": (deviation**2 * (times**2).sum(axis=1)).sum(),
        "station_workload": ((deviation @ times) ** 2).sum(),
        "part_usage": abs(parts).sum(),
        "part_usage_squared": (parts**2).sum(),
        "setups": (not instance.previous)
        + sum(_attribute(instance, a, "model") != _attribute(instance, b, "model") for a, b in pairs),
        "setup_cost": sum(instance.setup_costs[a][b] for a, b in pairs),
        "stoppage_cost": sum((weights * abs(times[a] + times[b] - target)).sum() for a, b in pairs),
        "delay": delay,
        **dict(zip(("utility_work", "idle_time"), _utility_and_idle(instance, sequence), strict=True)),
        **counts(instance, sequence),
    }
    return found | ({} if waiting is None else {"waiting_time": waiting})
