"""Running one algorithm on one problem, which is the step that `solve` and a campaign's workers share."""

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.algorithms.construction import RULES, SearchParams, check_rule, edd
from mmal_core.algorithms.validity.initial_sequence import first_valid_sequence, refuse_impossible
from mmal_core.common.budget import Budget
from mmal_core.problems.problem import Problem
from mmal_core.results.result import Interrupted, Result
from mmal_core.search.session import Session, Watcher


def check(algorithm: Algorithm, problem: Problem, params: Params, budget: Budget) -> None:
    """Raise an InputError with the reason if this run cannot be made."""
    algorithm.check(problem, params, budget)
    if isinstance(params, SearchParams):
        check_rule(params.start, problem.instance)


def run(
    algorithm: Algorithm,
    problem: Problem,
    params: Params,
    budget: Budget,
    seed: int,
    watcher: Watcher | None = None,
    cores: int = 1,
) -> Result:
    """Run the algorithm. Raise `NoValidPlan` if no sequence is found that keeps the hard rules."""
    session = Session(problem, budget, seed, watcher, cores)
    if session.hard_terms:
        refuse_impossible(problem.instance)
        session.begin_valid(first_valid_sequence(session))
    try:
        if algorithm.moves:
            session.use_moves()
        if isinstance(params, SearchParams) and params.start != "random":
            session.begin_with(RULES[params.start](session.instance))
        if not session.spent:
            algorithm.search(session, params)
    except KeyboardInterrupt:
        if not session.run.evaluations:
            session.evaluate(edd(session.instance))
        raise Interrupted(session.result(algorithm.name, params.model_dump())) from None
    return session.result(algorithm.name, params.model_dump())
