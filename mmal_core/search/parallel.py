"""Parallel search: a session for each core, with its own tables and random numbers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mmal_core.compiled.jit import prepare
from mmal_core.problems.problem import Problem
from mmal_core.problems.watchdog import check_all, in_thread
from mmal_core.search.session import Session


def parallel_sessions(session: Session) -> list[Session]:
    """Return the session and its siblings, one for each core.

    There are no siblings under a budget of evaluations, which must give the same result on any machine, or with an
    objective that runs in Python, which holds the interpreter lock.
    """
    problem = session.problem
    if session.budget.seconds and not session.siblings and all(each.is_compiled for each in problem.evaluators):
        with session.paused():
            for seed in np.random.SeedSequence(session.seed).generate_state(session.cores - 1).tolist():
                copy = Problem(problem.instance, problem.goals, problem.user_objectives)
                session.siblings.append(Session(copy, session.budget, seed, None))
    return session.with_siblings


def launch_parallel(session: Session, kernel: Callable[..., None], arguments: Sequence[Sequence[Any]]) -> None:
    """Run the kernel in the session and in each sibling at once, each with its entry of `arguments`."""
    with session.paused():
        prepare(kernel, session.run, *arguments[0])
    for sibling in session.siblings:
        sibling.run.clock, sibling.run.started = session.run.clock, session.run.started

    def run_one(number: int) -> None:
        kernel(session.with_siblings[number].run, *arguments[number])

    def run_all() -> None:
        others = [in_thread(partial(run_one, number)) for number in range(1, len(arguments))]
        run_one(0)
        for other in others:
            other.result()

    session.watch(run_all)


def search_in_parallel(session: Session, kernel: Callable[..., None], arguments: Callable[[], Sequence[Any]]) -> None:
    """Run a kernel that scores moves on every core, from the session's best, and give the session the best of all."""
    found = [sequence.copy() for sequence in session.best_sequences()]
    session.use_moves()
    sessions = parallel_sessions(session)
    with session.paused():
        for sibling in session.siblings:
            sibling.use_moves()
            sibling.run.penalty = session.run.penalty
            for sequence in found:
                sibling.evaluate(sequence)
    try:
        launch_parallel(session, kernel, [arguments() for _ in sessions])
    finally:
        check_all(session.evaluators)  # after a hang, the other threads may still be writing to their runs
        for sibling in session.siblings:
            session.run.evaluations += sibling.run.evaluations
            for sequence in sibling.best_sequences():
                session.evaluate(sequence)
            sibling.run.evaluations = 0
    for sibling in session.siblings:
        for evaluator in sibling.problem.evaluators:
            evaluator.confirm()
