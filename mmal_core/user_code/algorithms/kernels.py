"""What a user's search can do to a `Run`. Python and compiled code call the same kernels, and so agree."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, apply, copy
from mmal_core.search import run as books
from mmal_core.search.run import Run

NO_PERMUTATION = "needs a permutation of problem.units"


class Spent(BaseException):
    """Ends the function. It is no Exception, so that `except Exception` in the user's loop lets it pass."""


def _raise_spent_if(_: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        with builder.if_then(values[0], likely=False):
            context.call_conv.return_user_exc(builder, Spent)

    return numba.void(numba.boolean), generate


end_if: Callable[[bool], None] = intrinsic(_raise_spent_if)
"""Numba's `raise` takes only an Exception."""


class Walk(Struct):
    run: Run
    demand: Ints
    counts: Ints
    given: Units  # a user's sequence, in the type that kernels take
    started: bool = False
    pending: bool = False  # whether `run.move` can be accepted
    delta: float = 0.0
    reached: float = 0.0  # the value after it
    breaks: bool = False  # whether a hard rule is broken after it
    answer: Floats  # on a Pareto problem: the last vector that was asked for
    decimals: int  # to which `evaluate` rounds


@kernel
def settle(walk: Walk) -> None:
    """The best is kept even if the move to it is never accepted, as when a search looks at all neighbours first."""
    run = walk.run
    if walk.pending and walk.reached < run.best - books.noise(run) and not (run.pareto or walk.breaks):
        copy(run.move.sequence, run.best_sequence)
        apply(run.move, run.best_sequence)
        run.best, run.best_is_current = walk.reached, False


@inline
def _begin_evaluation(walk: Walk) -> None:
    if walk.pending & (walk.reached < walk.run.best):
        settle(walk)
    end_if(books.spent(walk.run))


@inline
def _note_answer(walk: Walk, values: Floats, breach: float) -> None:
    """A breach counts against every objective."""
    if walk.run.pareto:
        for objective in range(len(values)):
            walk.answer[objective] = values[objective] + walk.run.penalty * breach


@kernel
def note_current(walk: Walk) -> None:
    _note_answer(walk, walk.run.values, walk.run.breach)


@kernel
def meets_demand(walk: Walk) -> bool:
    """Whether `given` does."""
    counts = walk.counts
    for model in range(len(counts)):
        counts[model] = walk.demand[model]
    for model in walk.given:
        if not 0 <= model < len(counts) or counts[model] == 0:
            return False
        counts[model] -= 1
    return True


@kernel
def evaluate(walk: Walk) -> float:
    _begin_evaluation(walk)
    value = books.evaluate(walk.run, walk.given)
    _note_answer(walk, walk.run.scorer.values, walk.run.tried_breach)
    return value


@kernel
def start(walk: Walk) -> None:
    _begin_evaluation(walk)
    books.start_from(walk.run, walk.given)
    walk.started, walk.pending = True, False


@kernel
def check_started(walk: Walk) -> None:
    if not walk.started:
        raise RuntimeError("there is no current sequence yet: call problem.start first")


@inline
def _try(walk: Walk, kind: int, one: int, other: int) -> float:
    """A change that is only rounding is given as 0, so that `delta < 0` cannot go in circles."""
    run, move = walk.run, walk.run.move
    if not walk.started:
        check_started(walk)
    first, last = min(one, other), max(one, other)
    if first < 0 or last >= len(move.sequence):
        raise IndexError("a move's positions must be from 0 to len(problem.units) - 1")
    _begin_evaluation(walk)
    move.kind, move.first, move.last = kind if first < last else SWAP, first, last
    move.shift = 1 if one < other else last - first
    delta = books.try_move(run)
    walk.pending, walk.delta, walk.reached = True, delta, books.value_after(run, delta)
    walk.breaks = run.tried_breach > 0
    if run.pareto:
        _note_answer(walk, run.scorer.values, run.tried_breach - run.breach)
        for objective in range(len(run.values)):
            if abs(walk.answer[objective]) <= books.noise(run) * run.archive.rounding_scales[objective]:
                walk.answer[objective] = 0.0
    return delta if abs(delta) > books.noise(run) else 0.0


@kernel
def try_swap(walk: Walk, one: int, other: int) -> float:
    return _try(walk, SWAP, one, other)


@kernel
def try_insert(walk: Walk, source: int, target: int) -> float:
    return _try(walk, ROTATE, source, target)


@kernel
def try_reverse(walk: Walk, one: int, other: int) -> float:
    return _try(walk, REVERSE, one, other)


@kernel
def accept(walk: Walk) -> None:
    if not walk.pending:
        raise RuntimeError("problem.accept makes the move that was tried last, and none is waiting")
    books.accept(walk.run, walk.delta)
    walk.pending = False
