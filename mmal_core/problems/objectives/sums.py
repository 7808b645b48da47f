"""Several terms as one."""

from collections.abc import Sequence

from mmal_core.compiled.struct import Units
from mmal_core.problems.moves import Move
from mmal_core.problems.objectives.scorer import Scorer, build_scorer, keep_move, score_move, score_sequence
from mmal_core.problems.objectives.term import Term


def score(data: Scorer, sequence: Units, keep: bool) -> float:
    return score_sequence(data, sequence, keep)


def change(data: Scorer, move: Move, keep: bool) -> float:
    if keep:
        keep_move(data, move)
        return 0.0
    return score_move(data, move)


def weighted_sum(terms: Sequence[Term], weights: Sequence[float]) -> Term:
    """Return the weighted sum of built-in terms as one term. The sum of none is 0."""
    if list(weights) == [1]:
        return terms[0]
    bound = sum(weight * term.bound for weight, term in zip(weights, terms, strict=True))
    magnitude = min((abs(weight) * term.magnitude for weight, term in zip(weights, terms, strict=True)), default=1.0)
    return Term(build_scorer(terms, weights, moves=True), score, change, magnitude, bound, parts=tuple(terms))
