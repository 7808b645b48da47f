"""Mixed-integer programming for pair, carry-over and window objectives."""

from mmal_core.algorithms.algorithm import Algorithm, Params, refuse_own
from mmal_core.algorithms.construction import edd
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.common.validation import Positive
from mmal_core.problems.objectives.carry_over import CarryOver
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.objectives.windows import Windows
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session

MOST_COEFFICIENTS = 5_000_000
_OVERRUN = 2.0  # HiGHS looks at its clock only now and then


class MilpParams(Params):
    time_limit: Positive = 60.0
    """Seconds, under a budget of evaluations; each of those then allows one branch-and-bound node."""


def only_pairs(problem: Problem) -> bool:
    return all(isinstance(term.data, Pairs) for term in problem.terms)


def attempt(session: Session, seconds: float) -> None:
    """Evaluates the best sequence that HiGHS finds in this time, if any."""
    with session.paused():
        from mmal_core.algorithms.integer.arcs import solve_arcs
        from mmal_core.algorithms.integer.positions import solve_positions
        from mmal_core.algorithms.integer.programme import cost_scale

    solve = solve_arcs if only_pairs(session.problem) else solve_positions
    answer = session.in_time(lambda: solve(session.problem, seconds, session.run.limit), _OVERRUN)
    if answer is not None:
        if answer.sequence is not None:
            session.evaluate(answer.sequence)
        # Within its tolerances HiGHS may take a sequence for better than it is.
        slack = 1e-4 * cost_scale(session.problem.magnitudes)
        confirmed = answer.bound is None or (1 - 1e-6) * session.run.best <= answer.bound + slack
        session.proven, session.bound = answer.proven and confirmed, answer.bound


def search(session: Session, params: MilpParams) -> None:
    attempt(session, session.seconds_left if session.budget.seconds else params.time_limit)
    if not session.run.evaluations:
        session.evaluate(edd(session.instance))


def _coefficients(problem: Problem) -> int:
    units, models = problem.instance.size, len(problem.instance.models)
    if only_pairs(problem):
        return 2 * models**2
    per_binary = 2
    for term in problem.terms:
        if isinstance(term.data, Windows):
            per_binary += sum(rule.in_any for rule in problem.instance.rules)
        else:
            per_binary += term.data.excess.shape[1] if isinstance(term.data, CarryOver) else 2 * models
    return units * models * per_binary


def check(problem: Problem, params: MilpParams, budget: Budget) -> None:
    refuse_own(problem)
    if problem.pareto or not all(isinstance(term.data, Pairs | CarryOver | Windows) for term in problem.terms):
        raise InputError("it serves pair, carry-over and window objectives and their weighted sums")
    if (size := _coefficients(problem)) > MOST_COEFFICIENTS:
        raise InputError(f"its programme would have {size:,} coefficients; the limit is {MOST_COEFFICIENTS:,}")


MILP = Algorithm("milp", "exact", "integer programme, solved by HiGHS", MilpParams, search, check, random=False)
