"""Changes: neighbours that differ in an attribute."""

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import NO_LABEL, attribute_labels, fixed_units, last_label, open_batch
from mmal_core.problems.moves import REVERSE, ROTATE, Move
from mmal_core.problems.objectives.term import Term


class Changes(Struct):
    labels: Units  # per model
    before: int  # the label of the last previous unit


@inline
def _differ(one: int, other: int) -> int:
    return (one != other) & (one != NO_LABEL) & (other != NO_LABEL)


@inline
def label_at(labels: Units, sequence: Units, position: int) -> int:
    return int(labels[np.uint32(sequence[np.uint64(position)])])


def score(data: Changes, sequence: Units, keep: bool) -> float:
    count, before = 0, data.before
    for model in sequence:
        count, before = count + _differ(before, data.labels[model]), data.labels[model]
    return float(count)


def change(data: Changes, move: Move, keep: bool) -> float:
    labels, sequence, first, last = data.labels, move.sequence, move.first, move.last
    if keep or first == last:
        return 0.0
    head, tail = label_at(labels, sequence, first), label_at(labels, sequence, last)
    before = label_at(labels, sequence, first - 1) if first else data.before
    after = label_at(labels, sequence, last + 1) if last + 1 < len(sequence) else NO_LABEL
    old = _differ(before, head) + _differ(tail, after)
    if move.kind == ROTATE:
        new_tail = label_at(labels, sequence, first + move.shift - 1)
        new_head = label_at(labels, sequence, first + move.shift)
        new = _differ(before, new_head) + (tail != head) + _differ(new_tail, after)
        return float(new - (new_tail != new_head) - old)
    new = _differ(before, tail) + _differ(head, after)
    if move.kind != REVERSE and last > first + 1:
        second, last_but_one = label_at(labels, sequence, first + 1), label_at(labels, sequence, last - 1)
        new += int(tail != second) + int(last_but_one != head) - int(head != second) - int(last_but_one != tail)
    return float(new - old)


def _lower_bound(instance: Instance, attribute: str, labels: Units, before: int) -> int:
    """Return a lower bound on the changes: each value needs its batches, and those of one value need others between."""
    longest = min((b.at_most for b in instance.batches if b.of == attribute and b.at_most), default=instance.size)
    (last, begun), fixed = open_batch(instance, labels), labels[fixed_units(instance)]
    units = np.bincount(labels[instance.units])
    units -= np.bincount(fixed[: len(fixed) - begun], minlength=len(units))
    batches = -(-units // longest)
    settled = np.count_nonzero(np.diff(fixed if before == NO_LABEL else np.r_[before, fixed]))
    starts_anew = last != NO_LABEL and not (last < len(units) and units[last])
    return int(max(batches.sum(), 2 * batches.max() - 1) - 1 + settled + starts_anew)


def changes(instance: Instance, attribute: str = "model") -> Term:
    labels = attribute_labels(instance, attribute)
    before = last_label(instance, labels)
    bound = _lower_bound(instance, attribute, labels, before)
    return Term(Changes(labels=labels, before=before), score, change, bound=bound)
