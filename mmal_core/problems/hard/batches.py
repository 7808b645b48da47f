"""Batches: by how many units the rows of one value are too long or too short. Only the day's units count."""

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import NO_LABEL, labels_of
from mmal_core.instances.rules import Batch
from mmal_core.problems.moves import REVERSE, SWAP, Move
from mmal_core.problems.objectives.changes import label_at
from mmal_core.problems.objectives.term import Term, TransientError

_Open = tuple[int, int, int]
"""The cost so far; and the label and the length of the batch that may still grow."""
_Stretch = tuple[int, int, int, int]
"""The label and the length of its first batch, and of its last. That length is 0 if it is all one batch."""


class Batches(Struct):
    labels: Units  # per model
    least: int
    most: int


@inline
def _join(data: Batches, so_far: _Open, label: int, length: int) -> _Open:
    cost, open_label, open_length = so_far
    if label == open_label:
        return cost, label, open_length + length
    return cost + (max(open_length - data.most, data.least - open_length, 0) if open_length else 0), label, length


@inline
def _append(data: Batches, so_far: _Open, stretch: _Stretch) -> _Open:
    """The batches between its first and last are left out: no move changes them."""
    so_far = _join(data, so_far, stretch[0], stretch[1])
    return _join(data, _join(data, so_far, NO_LABEL, 0), stretch[2], stretch[3]) if stretch[3] else so_far


@inline
def batch_from(labels: Units, sequence: Units, position: int, stop: int, step: int) -> tuple[int, int]:
    """The label at this position, and how many units have it from there towards `stop`."""
    if position == stop:
        return NO_LABEL, 0
    label, at = label_at(labels, sequence, position), position + step
    while at != stop and label_at(labels, sequence, at) == label:
        at += step
    return label, (at - position) * step


@inline
def _stretch(labels: Units, sequence: Units, start: int, stop: int) -> _Stretch:
    label, length = batch_from(labels, sequence, start, stop, 1)
    last_label, last_length = batch_from(labels, sequence, stop - 1, start + length - 1, -1)
    return label, length, last_label, last_length


def score(data: Batches, sequence: Units, keep: bool) -> float:
    so_far = (0, NO_LABEL, 0)
    for position in range(len(sequence)):
        so_far = _join(data, so_far, label_at(data.labels, sequence, position), 1)
    return float(_join(data, so_far, NO_LABEL, 0)[0])


def change(data: Batches, move: Move, keep: bool) -> float:
    labels, sequence, first, last = data.labels, move.sequence, move.first, move.last
    one, other = label_at(labels, sequence, first), label_at(labels, sequence, last)
    if keep or (move.kind == SWAP and one == other):
        return 0.0
    label, length = batch_from(labels, sequence, first - 1, -1, -1)
    old = new = (0, label, length)
    if move.kind == SWAP and last > first + 1:
        between = _stretch(labels, sequence, first + 1, last)
        old = _join(data, _append(data, _join(data, old, one, 1), between), other, 1)
        new = _join(data, _append(data, _join(data, new, other, 1), between), one, 1)
    elif move.kind in (SWAP, REVERSE):
        whole = _stretch(labels, sequence, first, last + 1)
        old = _append(data, old, whole)
        new = _append(data, new, (whole[2], whole[3], whole[0], whole[1]) if whole[3] else whole)
    else:
        left = _stretch(labels, sequence, first, first + move.shift)
        right = _stretch(labels, sequence, first + move.shift, last + 1)
        old, new = _append(data, _append(data, old, left), right), _append(data, _append(data, new, right), left)
    label, length = batch_from(labels, sequence, last + 1, len(sequence), 1)
    old, new = _join(data, old, label, length), _join(data, new, label, length)
    return float(_join(data, new, NO_LABEL, 0)[0] - _join(data, old, NO_LABEL, 0)[0])


def blame(data: Batches, trouble: TransientError, keep: bool) -> float:
    start = 0
    while start < len(trouble.day):
        length = batch_from(data.labels, trouble.day, start, len(trouble.day), 1)[1]
        for position in range(start, start + length):
            trouble.marks[position] += not data.least <= length <= data.most
        start += length
    return 0.0


def batches(instance: Instance, batch: Batch) -> Term:
    data = Batches(labels=labels_of(instance, batch.of), least=batch.at_least or 0, most=batch.at_most or instance.size)
    return Term(data, score, change, blame=blame)
