"""A search on several cores: a session for each, with tables and random numbers of its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mmal_core.compiled.jit import prepare
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session
from mmal_core.user_code.objectives.watchdog import in_thread


def team_of(session: Session) -> list[Session]:
    """It and its mates, which it has only under a budget of seconds: others give the same result on any machine.

    An objective that runs in Python holds the interpreter, and so gets none either.
    """
    problem = session.problem
    if session.budget.seconds and not session.mates and all(each.is_compiled for each in problem.evaluators):
        with session.paused():
            for seed in np.random.SeedSequence(session.seed).generate_state(session.cores - 1).tolist():
                session.mates.append(
                    Session(Problem(problem.instance, problem.goals, problem.own), session.budget, seed, None)
                )
    return [session, *session.mates]


def launch_all(session: Session, kernel: Callable[..., None], arguments: Sequence[Sequence[Any]]) -> None:
    """As `launch`, with the arguments of each member of the team."""
    members = [session, *session.mates]
    works = [partial(kernel, member.run, *own) for member, own in zip(members, arguments, strict=False)]
    with session.paused():
        prepare(kernel, session.run, *arguments[0])
    for mate in session.mates:
        mate.run.clock, mate.run.started = session.run.clock, session.run.started

    def all_at_once() -> None:
        others = [in_thread(work) for work in works[1:]]
        works[0]()
        for other in others:
            other.result()

    session.watch(all_at_once)


def search_together(session: Session, kernel: Callable[..., None], arguments: Callable[[], Sequence[Any]]) -> None:
    """Each member of the team runs a kernel that scores moves, from the session's best. The session gets their best."""
    found = [sequence.copy() for sequence in session.best_sequences()]
    session.use_moves()
    team = team_of(session)
    with session.paused():
        for mate in session.mates:
            mate.use_moves()
            mate.run.penalty = session.run.penalty
            for sequence in found:
                mate.evaluate(sequence)
    try:
        launch_all(session, kernel, [arguments() for _ in team])
    finally:
        for mate in session.mates:
            session.run.evaluations += mate.run.evaluations
            for sequence in mate.best_sequences():
                session.evaluate(sequence)
            mate.run.evaluations = 0
    for evaluator in (evaluator for mate in session.mates for evaluator in mate.problem.evaluators):
        evaluator.confirm()
