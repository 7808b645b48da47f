"""Quotas: the number of units with an option in one part of the day."""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Ints, Struct, Units, Words
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import rule_windows, window_limits
from mmal_core.problems.moves import SWAP, Move, unit_after
from mmal_core.problems.objectives.sliding import window_cost
from mmal_core.problems.objectives.term import Term


class Quotas(Struct):
    """The tables of the quotas. Each array has an entry for each rule."""

    counts_excess: bool
    options: Words  # and a column for each model
    least: Ints
    most: Ints
    start: Ints
    stop: Ints
    counts: Ints  # in the kept sequence


@inline
def _gained(data: Quotas, rule: int, move: Move) -> int:
    has, sequence, first, last = data.options[rule], move.sequence, move.first, move.last
    start, stop = data.start[rule], data.stop[rule]
    if move.kind == SWAP:
        direction = int(start <= first < stop) - int(start <= last < stop)
        return int(direction * (has[sequence[last]] - has[sequence[first]]))
    gained = 0
    if first < start or last >= stop:
        for position in range(max(first, start), min(last + 1, stop)):
            gained += has[unit_after(move, position)] - has[sequence[position]]
    return gained


def score(data: Quotas, sequence: Units, keep: bool) -> float:
    cost = 0
    for rule in range(len(data.counts)):
        count = 0
        for position in range(data.start[rule], data.stop[rule]):
            count += data.options[rule, sequence[position]]
        cost += window_cost(data.counts_excess, count, data.least[rule], data.most[rule])
        if keep:
            data.counts[rule] = count
    return float(cost)


def change(data: Quotas, move: Move, keep: bool) -> float:
    delta = 0
    for rule in range(len(data.counts)):
        old, least, most = data.counts[rule], data.least[rule], data.most[rule]
        new = old + _gained(data, rule, move)
        delta += window_cost(data.counts_excess, new, least, most) - window_cost(data.counts_excess, old, least, most)
        if keep:
            data.counts[rule] = new
    return float(delta)


def quotas(instance: Instance, options: Words, rules: Sequence[int], counts_excess: bool) -> Term:
    columns = []
    for rule in (instance.rules[number] for number in rules):
        reach = rule_windows(rule, instance)
        columns.append((*window_limits(rule, reach), reach.last_end + 1 - reach.length, reach.last_end + 1, 0))
    least, most, start, stop, counts = np.array(columns, dtype=np.int64).T.copy()
    has = options.T[list(rules)].copy()
    data = Quotas(
        counts_excess=counts_excess, options=has, least=least, most=most, start=start, stop=stop, counts=counts
    )
    return Term(data, score, change)
