"""A term of the whole day, as a search sees it that orders only the units after the launched ones."""

from dataclasses import replace

import numpy as np

from mmal_core.compiled.jit import address_of, call
from mmal_core.compiled.struct import Struct, Units
from mmal_core.problems.moves import Move, apply, copy
from mmal_core.problems.objectives.term import Term


class Launched(Struct):
    count: int
    data: int  # this and the next two are the addresses of the whole day's term
    score: int
    change: int
    move: Move  # on the kept day
    day: Units  # the last one that was scored


def score(data: Launched, sequence: Units, keep: bool) -> float:
    day = data.move.sequence if keep else data.day
    copy(sequence, day[data.count :])
    return call(data.score, data.data, day, keep)


def change(data: Launched, move: Move, keep: bool) -> float:
    later = data.move
    later.kind, later.first, later.last, later.shift = (
        move.kind,
        move.first + data.count,
        move.last + data.count,
        move.shift,
    )
    answer = call(data.change, data.data, later, keep)
    if keep:
        apply(later, later.sequence)
    return answer


def after(fixed: Units, size: int, term: Term) -> Term:
    """`size` is the whole day's."""
    if not len(fixed):
        return term
    day = np.pad(fixed, (0, size - len(fixed)))
    data = Launched(
        count=len(fixed),
        data=term.data.address,
        score=address_of(term.score),
        change=address_of(term.change),
        move=Move(sequence=day.copy()),
        day=day,
    )
    return replace(term, data=data, score=score, change=change, parts=(term,), blame=None)
