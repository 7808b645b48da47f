"""Due positions: the number of positions by which units stand too early or too late."""

import numpy as np

from mmal_core.compiled.jit import inline
from mmal_core.compiled.struct import Ints, Struct, Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import due_positions
from mmal_core.problems.moves import SWAP, Move, unit_after
from mmal_core.problems.objectives.term import Term, ViolationMarks


class Due(Struct):
    earliest: Ints  # per model
    latest: Ints


@inline
def _missed(data: Due, model: int, position: int) -> int:
    return int(max(data.earliest[np.uint32(model)] - position, position - data.latest[np.uint32(model)], 0))


def score(data: Due, sequence: Units, keep: bool) -> float:
    missed = 0
    for position in range(len(sequence)):
        missed += _missed(data, sequence[position], position)
    return float(missed)


def change(data: Due, move: Move, keep: bool) -> float:
    if keep:
        return 0.0
    delta = 0
    for position in range(move.first, move.last + 1, max(1, move.last - move.first) if move.kind == SWAP else 1):
        delta += _missed(data, unit_after(move, position), position) - _missed(data, move.sequence[position], position)
    return float(delta)


def mark_violations(data: Due, violations: ViolationMarks, keep: bool) -> float:
    for position, model in enumerate(violations.day):
        violations.marks[position] += _missed(data, model, position) > 0
    return 0.0


def due(instance: Instance) -> Term:
    earliest, latest = due_positions(instance)
    return Term(Due(earliest=earliest, latest=latest), score, change, mark_violations=mark_violations)
