"""Batch limits: the number of units by which batches are too long or too short. Only the day's units count."""

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import NO_LABEL, attribute_labels
from mmal_core.instances.rules import Batch
from mmal_core.problems.moves import REVERSE, SWAP, Move
from mmal_core.problems.objectives.changes import label_at
from mmal_core.problems.objectives.term import Term, ViolationMarks

_Prefix = tuple[int, int, int]
"""This has the cost so far, and the label and length of the batch that may still grow."""
_RangeEnds = tuple[int, int, int, int]
"""This has the label and length of a range's first batch, and of its last. With one batch, the last length is 0."""


class Batches(Struct):
    labels: Units  # per model
    least: int
    most: int


@inline
def _join(data: Batches, prefix: _Prefix, label: int, length: int) -> _Prefix:
    cost, open_label, open_length = prefix
    if label == open_label:
        return cost, label, open_length + length
    return cost + (max(open_length - data.most, data.least - open_length, 0) if open_length else 0), label, length


@inline
def _append(data: Batches, prefix: _Prefix, ends: _RangeEnds) -> _Prefix:
    """Append a range's first and last batch. Those between are left out, since no move changes them."""
    prefix = _join(data, prefix, ends[0], ends[1])
    return _join(data, _join(data, prefix, NO_LABEL, 0), ends[2], ends[3]) if ends[3] else prefix


@inline
def _batch_from(labels: Units, sequence: Units, position: int, stop: int, step: int) -> tuple[int, int]:
    """Return the label at this position, and how many units in a row have it from there towards `stop`."""
    if position == stop:
        return NO_LABEL, 0
    label, at = label_at(labels, sequence, position), position + step
    while at != stop and label_at(labels, sequence, at) == label:
        at += step
    return label, (at - position) * step


@inline
def _range_ends(labels: Units, sequence: Units, start: int, stop: int) -> _RangeEnds:
    label, length = _batch_from(labels, sequence, start, stop, 1)
    last_label, last_length = _batch_from(labels, sequence, stop - 1, start + length - 1, -1)
    return label, length, last_label, last_length


def score(data: Batches, sequence: Units, keep: bool) -> float:
    prefix = (0, NO_LABEL, 0)
    for position in range(len(sequence)):
        prefix = _join(data, prefix, label_at(data.labels, sequence, position), 1)
    return float(_join(data, prefix, NO_LABEL, 0)[0])


def change(data: Batches, move: Move, keep: bool) -> float:
    labels, sequence, first, last = data.labels, move.sequence, move.first, move.last
    one, other = label_at(labels, sequence, first), label_at(labels, sequence, last)
    if keep or (move.kind == SWAP and one == other):
        return 0.0
    label, length = _batch_from(labels, sequence, first - 1, -1, -1)
    old = new = (0, label, length)
    if move.kind == SWAP and last > first + 1:
        between = _range_ends(labels, sequence, first + 1, last)
        old = _join(data, _append(data, _join(data, old, one, 1), between), other, 1)
        new = _join(data, _append(data, _join(data, new, other, 1), between), one, 1)
    elif move.kind in (SWAP, REVERSE):
        whole = _range_ends(labels, sequence, first, last + 1)
        old = _append(data, old, whole)
        new = _append(data, new, (whole[2], whole[3], whole[0], whole[1]) if whole[3] else whole)
    else:
        left = _range_ends(labels, sequence, first, first + move.shift)
        right = _range_ends(labels, sequence, first + move.shift, last + 1)
        old, new = _append(data, _append(data, old, left), right), _append(data, _append(data, new, right), left)
    label, length = _batch_from(labels, sequence, last + 1, len(sequence), 1)
    old, new = _join(data, old, label, length), _join(data, new, label, length)
    return float(_join(data, new, NO_LABEL, 0)[0] - _join(data, old, NO_LABEL, 0)[0])


def mark_violations(data: Batches, violations: ViolationMarks, keep: bool) -> float:
    start = 0
    while start < len(violations.day):
        length = _batch_from(data.labels, violations.day, start, len(violations.day), 1)[1]
        for position in range(start, start + length):
            violations.marks[position] += not data.least <= length <= data.most
        start += length
    return 0.0


def batches(instance: Instance, batch: Batch) -> Term:
    data = Batches(
        labels=attribute_labels(instance, batch.of), least=batch.at_least or 0, most=batch.at_most or instance.size
    )
    return Term(data, score, change, mark_violations=mark_violations)
