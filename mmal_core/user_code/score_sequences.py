"""Scores the sequences that something outside mmal has found."""

from collections.abc import Sequence

import numpy as np

from mmal_core.common.budget import Budget
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Result
from mmal_core.search.session import Session
from mmal_core.user_code.sandbox.listeners import Listener
from mmal_core.user_code.tasks import call_isolated


def _best_result(problem: Problem, sequences: Sequence[Units]) -> Result:
    session = Session(problem, Budget(evaluations=len(sequences)), 0, None)
    for sequence in sequences:
        session.evaluate(sequence[len(session.fixed) :])
    return session.result("", {})


def best_result(problem: Problem, sequences: Sequence[Units], listener: Listener) -> Result:
    """Return the best sequence, or the front. All are known to meet the demand, and to be valid."""
    return call_isolated(_best_result, problem, sequences, listener)


def _scores(problem: Problem, sequences: Sequence[Units]) -> tuple[Matrix, Matrix]:
    values = [problem.values(sequence) for sequence in sequences]
    return np.array(values), np.array([problem.point(row) for row in values])


def score_all(problem: Problem, sequences: Sequence[Units], listener: Listener) -> tuple[Matrix, Matrix]:
    """Return each sequence's objectives, and its point in what is minimised. They are known to meet the demand."""
    return call_isolated(_scores, problem, sequences, listener)
