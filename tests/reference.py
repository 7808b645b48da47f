"""Plain, slow versions of the objectives, written from their definitions."""

from fractions import Fraction
from itertools import pairwise
from statistics import NormalDist

import numpy as np


def bypass(instance, sequence):
    """Every station, event by event, in exact arithmetic. Returns the leaving order and the waiting time."""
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


def _closed(instance, sequence):
    work = instance.matrix("times") + NormalDist().inv_cdf(instance.confidence) * instance.matrix("variances") ** 0.5
    utility = idle = 0.0
    for number, station in enumerate(instance.stations):
        start = 0.0
        for position, model in enumerate(sequence, 1):
            end = start + work[model, number]
            stop = min(end, station.length / instance.conveyor_speed)
            utility += end - stop
            idle += max(0, instance.cycle_time - stop) * (position < len(sequence))
            start = max(0, stop - instance.cycle_time)
        utility += start
    return utility * instance.costs.utility_work, idle * instance.costs.idle_time


def values(instance, sequence):
    sequence, times = list(sequence), instance.matrix("times")
    deviation, pairs = _deviation(instance, sequence), list(pairwise(sequence))
    leaving, waiting = bypass(instance, sequence) if instance.bypass_line else (sequence, None)
    parts = _deviation(instance, leaving) @ instance.matrix("parts")
    weights = times.max(axis=0) / [station.length for station in instance.stations]
    target = instance.pair_target * times[sequence].mean(axis=0)
    late, delay = 0, 0
    for model in sequence:
        late = np.maximum(0, late + times[model] - instance.cycle_time)
        delay += late.sum()
    excess = [
        max(0, sum(instance.models[m].options[number] for m in sequence[start : start + rule.in_any]) - rule.at_most)
        for number, rule in enumerate(instance.rules)
        for start in range(len(sequence) - rule.in_any + 1)
    ]
    found = {
        "usage_variation": (deviation**2).sum(),
        "rate_variation": instance.costs.rate_variation * sum(abs(row).sum() / k for k, row in enumerate(deviation, 1)),
        "workload": (deviation**2 * (times**2).sum(axis=1)).sum(),
        "station_workload": ((deviation @ times) ** 2).sum(),
        "part_usage": abs(parts).sum(),
        "part_usage_squared": (parts**2).sum(),
        "setups": 1 + sum(a != b for a, b in pairs),
        "setup_cost": sum(instance.setup_costs[a][b] for a, b in pairs),
        "stoppage_cost": sum((weights * abs(times[a] + times[b] - target)).sum() for a, b in pairs),
        "delay": delay,
        **dict(zip(("utility_work", "idle_time"), _closed(instance, sequence), strict=True)),
        "rule_violations": sum(x > 0 for x in excess),
        "rule_excess": sum(excess),
    }
    return found | ({} if waiting is None else {"waiting_time": waiting})
