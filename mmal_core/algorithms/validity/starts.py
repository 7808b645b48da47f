"""Simple orders of the unlaunched units, each of which keeps one kind of hard rule where that is easy."""

import heapq

import numpy as np

from mmal_core.compiled.struct import Ints, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import attribute_labels, due_positions, open_batch


def order_by_due_position(instance: Instance, sequence: Units) -> Units:
    """Give each position the most urgent unit that may stand there. Ties keep their order."""
    earliest, latest = (due[sequence].tolist() for due in due_positions(instance))
    coming = sorted(range(len(sequence)), key=earliest.__getitem__, reverse=True)
    waiting: list[tuple[int, int]] = []
    order = []
    for position in range(len(sequence)):
        while coming and (earliest[coming[-1]] <= position or not waiting):
            heapq.heappush(waiting, (latest[coming[-1]], coming.pop()))
        order.append(heapq.heappop(waiting)[1])
    return sequence[order]


def _batch_counts(units: Ints, least: int, most: int) -> Ints:
    """Return each value's fewest batches, with more where they are needed to separate those of the commonest."""
    counts = -(-units // most)
    while 2 * counts.max() - 1 > counts.sum():
        spare = np.where(counts < counts.max(), units // least - counts, 0)
        if spare.max() <= 0:
            break
        counts[spare.argmax()] += 1
    return counts


def in_batches(day: Instance, sequence: Units, attribute: str) -> Units:
    """Group the units into the fewest batches that the limits allow, spread over the day. Ties keep their order."""
    limits = [batch for batch in day.batches if batch.of == attribute]
    least = max((batch.at_least or 1 for batch in limits), default=1)
    most = min((batch.at_most or day.size for batch in limits), default=day.size)
    labels = attribute_labels(day, attribute)
    last, begun = open_batch(day, labels)
    units = np.bincount(np.r_[labels[sequence], [last] * begun].astype(np.int64))
    counts, pieces = _batch_counts(units, least, most), []
    for label, count in enumerate(counts.tolist()):
        members, launched = sequence[labels[sequence] == label], begun if label == last else 0
        first = max(0, -(-units[label] // max(1, count)) - launched) if count > 1 else len(members)
        pieces.append([members[:first], *np.array_split(members[first:], max(1, count - 1))])
    left = counts.copy()
    order: list[Units] = []
    while remaining := left.sum():
        urgency = np.where(left > 0, (left - 0.5) / np.maximum(counts, 1) + 2 * (2 * left > remaining), -np.inf)
        if order:
            urgency[last] -= 4  # or two batches would merge
        elif 0 <= last < len(left):
            urgency[last] += 4 if begun else 1  # the value on the line goes on without a change
        last = int(urgency.argmax())
        order.append(pieces[last][counts[last] - left[last]])
        left[last] -= 1
    return np.concatenate(order)
