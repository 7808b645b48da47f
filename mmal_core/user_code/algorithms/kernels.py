"""The operations of a user's search on a `Run`. Python and compiled code call the same kernels, and so agree."""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.problems.moves import REVERSE, ROTATE, SWAP, apply, copy
from mmal_core.search import run as runs
from mmal_core.search.run import Run

NO_PERMUTATION = "needs a permutation of problem.units"
NOT_STARTED = "there is no current sequence yet: call problem.start first"


class BudgetSpent(BaseException):
    """The end of a search. It is no Exception, so that `except Exception` in the user's loop lets it pass."""


def _end_search_if(_: Any, condition: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        with builder.if_then(values[0], likely=False):
            context.call_conv.return_user_exc(builder, BudgetSpent)

    return numba.void(numba.boolean), generate


end_search_if: Callable[[bool], None] = intrinsic(_end_search_if)
"""Numba's `raise` takes only an Exception."""


class SearchState(Struct):
    run: Run
    demand: Ints
    counts: Ints  # working memory of `meets_demand`
    given: Units  # a user's sequence, in the type that kernels take
    started: bool = False
    pending: bool = False  # whether `run.move` can be accepted
    delta: float = 0.0
    reached: float = 0.0  # the value after it
    violates: bool = False  # whether a hard rule is broken after it
    vector: Floats  # on a Pareto problem: the last vector that was asked for
    decimals: int  # to which `evaluate` rounds


@kernel
def keep_best_tried(state: SearchState) -> None:
    """Keep the best sequence even if the move to it is never accepted, as when a search tries all neighbours first."""
    run = state.run
    if state.pending and state.reached < run.best - runs.noise(run) and not (run.pareto or state.violates):
        copy(run.move.sequence, run.best_sequence)
        apply(run.move, run.best_sequence)
        run.best, run.best_is_current = state.reached, False


@inline
def _begin_evaluation(state: SearchState) -> None:
    if state.pending & (state.reached < state.run.best):
        keep_best_tried(state)
    end_search_if(runs.spent(state.run))


@inline
def _store_vector(state: SearchState, values: Floats, violation: float) -> None:
    """Store the vector that a Pareto search gets. A violation counts against every objective."""
    if state.run.pareto:
        for objective in range(len(values)):
            state.vector[objective] = values[objective] + state.run.penalty * violation


@kernel
def store_current_vector(state: SearchState) -> None:
    _store_vector(state, state.run.values, state.run.violation)


@kernel
def meets_demand(state: SearchState) -> bool:
    counts = state.counts
    for model in range(len(counts)):
        counts[model] = state.demand[model]
    for model in state.given:
        if not 0 <= model < len(counts) or counts[model] == 0:
            return False
        counts[model] -= 1
    return True


@kernel
def evaluate(state: SearchState) -> float:
    _begin_evaluation(state)
    value = runs.evaluate(state.run, state.given)
    _store_vector(state, state.run.scorer.values, state.run.tried_violation)
    return value


@kernel
def start(state: SearchState) -> None:
    _begin_evaluation(state)
    runs.start_from(state.run, state.given)
    state.started, state.pending = True, False


@inline
def _try(state: SearchState, kind: int, one: int, other: int) -> float:
    """Score a move. A change that is only rounding is returned as 0, so that `delta < 0` cannot go in circles."""
    run, move = state.run, state.run.move
    if not state.started:
        raise RuntimeError(NOT_STARTED)
    first, last = min(one, other), max(one, other)
    if first < 0 or last >= len(move.sequence):
        raise IndexError("a move's positions must be from 0 to len(problem.units) - 1")
    _begin_evaluation(state)
    move.kind = kind if first < last else SWAP
    move.first, move.last = first, last
    move.shift = 1 if one < other else last - first
    delta = runs.try_move(run)
    state.pending, state.delta, state.reached = True, delta, runs.value_after(run, delta)
    state.violates = run.tried_violation > 0
    if run.pareto:
        _store_vector(state, run.scorer.values, run.tried_violation - run.violation)
        for objective in range(len(run.values)):
            if abs(state.vector[objective]) <= runs.noise(run) * run.archive.rounding_scales[objective]:
                state.vector[objective] = 0.0
    return delta if abs(delta) > runs.noise(run) else 0.0


@kernel
def try_swap(state: SearchState, one: int, other: int) -> float:
    return _try(state, SWAP, one, other)


@kernel
def try_insert(state: SearchState, source: int, target: int) -> float:
    return _try(state, ROTATE, source, target)


@kernel
def try_reverse(state: SearchState, one: int, other: int) -> float:
    return _try(state, REVERSE, one, other)


@kernel
def accept(state: SearchState) -> None:
    if not state.pending:
        raise RuntimeError("problem.accept makes the move that was tried last, and none is waiting")
    runs.accept(state.run, state.delta)
    state.pending = False
