"""A term of the whole day, adapted for a search that orders only the units after the launched ones."""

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
    day_move = data.move
    day_move.kind, day_move.shift = move.kind, move.shift
    day_move.first, day_move.last = move.first + data.count, move.last + data.count
    answer = call(data.change, data.data, day_move, keep)
    if keep:
        apply(day_move, day_move.sequence)
    return answer


def after_launched(fixed: Units, size: int, term: Term) -> Term:
    """Return a term that scores a sequence behind the `fixed` units, in a day of `size` units."""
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
    return replace(term, data=data, score=score, change=change, parts=(term,), mark_violations=None)
