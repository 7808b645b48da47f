"""Mixed-integer programming for pair, carry-over and window objectives."""

from mmal_core.algorithms.algorithm import Algorithm, Params, refuse_user_objectives
from mmal_core.algorithms.construction import edd
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.common.validation import Positive
from mmal_core.instances.plant import attribute_labels, hard_fields, rule_windows
from mmal_core.problems.objectives.carry_over import CarryOver
from mmal_core.problems.objectives.changes import Changes
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.objectives.rules import counts_rules
from mmal_core.problems.problem import Problem
from mmal_core.search.session import Session

MOST_COEFFICIENTS = 5_000_000
_OVERRUN = 2.0  # HiGHS looks at its clock only now and then


class MilpParams(Params):
    time_limit: Positive = 60.0
    """This many seconds are allowed under a budget of evaluations, and one branch-and-bound node per evaluation."""


def only_pairs(problem: Problem) -> bool:
    """Return whether there are only pair objectives and no hard rules, so that positions do not matter."""
    return all(isinstance(term.data, Pairs) for term in problem.terms) and not hard_fields(problem.instance)


def solve_milp(session: Session, seconds: float) -> None:
    """Evaluate the best sequence that HiGHS finds in this time, if it finds any."""
    with session.paused():
        from mmal_core.algorithms.integer.arcs import solve_arcs
        from mmal_core.algorithms.integer.positions import solve_positions
        from mmal_core.algorithms.integer.programme import cost_scale

    solve = solve_arcs if only_pairs(session.problem) else solve_positions
    answer = session.run_unstoppable(lambda: solve(session.problem, seconds, session.run.limit), _OVERRUN)
    if answer is not None:
        if answer.sequence is not None:
            session.evaluate(answer.sequence[len(session.fixed) :])
        # Within its tolerances HiGHS may take a sequence for better than it is.
        slack = 1e-4 * cost_scale(session.problem.magnitudes)
        confirmed = answer.bound is None or (1 - 1e-6) * session.run.best <= answer.bound + slack
        session.proven, session.bound = answer.proven and confirmed, answer.bound


def search(session: Session, params: MilpParams) -> None:
    solve_milp(session, session.seconds_left if session.budget.seconds else params.time_limit)
    if not session.run.evaluations:
        session.evaluate(edd(session.instance))


def _count_coefficients(problem: Problem) -> int:
    units, models = problem.instance.size, len(problem.instance.models)
    if only_pairs(problem):
        return 2 * models**2
    instance = problem.instance
    windows = [rule_windows(rule, instance).length if rule.in_any else 1 for rule in instance.rules]
    per_binary = 2 + sum(length for length, rule in zip(windows, instance.rules, strict=True) if rule.hard)
    for name, term in zip(problem.names, problem.terms, strict=True):
        if counts_rules(name):
            per_binary += sum(windows)
        elif isinstance(term.data, CarryOver):
            per_binary += term.data.excess.shape[1]
        else:
            per_binary += 2 * models if isinstance(term.data, Pairs) else 4
    batches = sum(
        (int(attribute_labels(instance, batch.of).max()) + 1)
        * (min(batch.at_most or 0, units) + 3 * (batch.at_least or 0))
        for batch in instance.batches
    )
    return units * (models * per_binary + batches)


def check(problem: Problem, params: MilpParams, budget: Budget) -> None:
    refuse_user_objectives(problem)
    others = [term for name, term in zip(problem.names, problem.terms, strict=True) if not counts_rules(name)]
    if problem.pareto or not all(isinstance(term.data, Pairs | CarryOver | Changes) for term in others):
        raise InputError("it serves pair, carry-over and window objectives, changes, and their weighted sums")
    if (size := _count_coefficients(problem)) > MOST_COEFFICIENTS:
        raise InputError(f"its programme would have {size:,} coefficients; the limit is {MOST_COEFFICIENTS:,}")


MILP = Algorithm("milp", "exact", "integer programme, solved by HiGHS", MilpParams, search, check, random=False)
