"""Several objectives as one, in the form that search kernels call."""

from collections.abc import Sequence

import numpy as np

from mmal_core.compiled.jit import address_of, call, inline, kernel
from mmal_core.compiled.lanes import blank
from mmal_core.compiled.struct import Floats, Ints, Struct, Units
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.term import Term


class Scorer(Struct):
    """The addresses of some terms' data and kernels. Whoever builds it must keep the terms alive."""

    data: Ints
    scores: Ints
    changes: Ints
    weights: Floats
    values: Floats  # per objective: the last sequence's value, or the last move's change
    absolute: Ints  # see `Term.absolute`


def build_scorer(terms: Sequence[Term], weights: Sequence[float], moves: bool) -> Scorer:
    """Build a scorer. Without `moves`, the incremental kernels are neither compiled nor usable."""
    return Scorer(
        data=np.array([term.data.address for term in terms], dtype=np.int64),
        scores=np.array([address_of(term.score) for term in terms], dtype=np.int64),
        changes=np.array([address_of(term.change) if moves else 0 for term in terms], dtype=np.int64),
        weights=np.array(weights, dtype=np.float64),
        values=blank(1, len(terms))[0, : len(terms)],  # on cache lines of its own
        absolute=np.array([term.absolute for term in terms], dtype=np.int64),
    )


@kernel
def score_sequence(scorer: Scorer, sequence: Units, keep: bool) -> float:
    value = 0.0
    for term in range(len(scorer.data)):
        scorer.values[term] = call(scorer.scores[term], scorer.data[term], sequence, keep)
        value += scorer.weights[term] * scorer.values[term]
    return value


@inline
def score_move(scorer: Scorer, move: Move) -> float:
    delta = 0.0
    for term in range(len(scorer.data)):
        scorer.values[term] = call(scorer.changes[term], scorer.data[term], move, False)
        delta += scorer.weights[term] * scorer.values[term]
    return delta


@inline
def keep_move(scorer: Scorer, move: Move) -> None:
    for term in range(len(scorer.data)):
        call(scorer.changes[term], scorer.data[term], move, True)
