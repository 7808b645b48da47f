"""A first valid sequence, which every algorithm is given on a day with hard rules."""

from mmal_core.algorithms.construction import edd
from mmal_core.algorithms.validity.counting import Conflict, find_conflicts
from mmal_core.algorithms.validity.starts import in_batches, order_by_due_position
from mmal_core.compiled.struct import Units
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import hard_fields
from mmal_core.results.breaches import describe_breaches, find_breaches, indented
from mmal_core.results.result import NoValidPlan
from mmal_core.search.repair import Repair
from mmal_core.search.rng import seeded
from mmal_core.search.session import Session

_MOST_LINES = 10
_FIRST_MOVES = 2_000_000
_LEAST_MOVES = 30_000_000  # under a budget of evaluations, before it gives up
_SOLVER_SECONDS = 60.0  # under a budget of evaluations
_LEAST_SOLVER_SECONDS = 2.0
_OVERRUN = 5.0


def _impossible_error(instance: Instance, conflicts: list[Conflict]) -> NoValidPlan:
    parties = dict.fromkeys(party for conflict in conflicts for party in conflict.parties)
    reasons = indented([conflict.reason for conflict in conflicts], _MOST_LINES)
    return NoValidPlan(f"{instance.name}: the day is proven impossible:{reasons}", True, tuple(parties))


def _not_found_error(instance: Instance, closest: Units) -> NoValidPlan:
    broken = [violation for violation in find_breaches(instance, closest) if violation.hard]
    return NoValidPlan(
        f"{instance.name}: no valid plan was found. One may exist: give it a larger budget, or relax a rule. "
        f"The closest breaks:{indented(describe_breaches(broken), _MOST_LINES)}",
        False,
        tuple(dict.fromkeys(violation.rule for violation in broken)),
    )


def refuse_impossible(instance: Instance) -> None:
    """Raise `NoValidPlan` if counting proves that the day has no valid sequence."""
    if hard_fields(instance) and (conflicts := find_conflicts(instance)):
        raise _impossible_error(instance, conflicts)


def _simple_start(session: Session) -> Units:
    """Return the first of some simple sequences that is valid, or else the one with the least violation."""
    instance, problem = session.instance, session.problem
    mixed = order_by_due_position(instance, edd(instance))
    if not session.violation(mixed):
        return mixed
    starts = [mixed, *(in_batches(problem.instance, mixed, batch.of) for batch in instance.batches)]
    return min(starts, key=session.violation)


def _solve_with_highs(session: Session) -> Units | None:
    with session.paused():
        from mmal_core.algorithms.validity.feasibility import is_small, solve_feasibility

    day = session.problem.instance
    if not is_small(day):
        return None
    seconds = max(session.seconds_left / 2, _LEAST_SOLVER_SECONDS) if session.budget.seconds else _SOLVER_SECONDS
    answer = session.run_unstoppable(lambda: solve_feasibility(day, seconds), _OVERRUN)
    if isinstance(answer, Conflict):
        raise _impossible_error(day, [answer])
    return None if answer is None or session.problem.violation(answer) else answer[len(session.fixed) :]


def first_valid_sequence(session: Session) -> Units:
    """Return a valid order of the unlaunched units. It is the same for every seed, and takes no evaluations."""
    with session.compiling_paused():
        start = _simple_start(session)
    if not session.violation(start):
        return start
    repair = Repair(session, seeded(0), start)
    if repair.anneal(_FIRST_MOVES, 0.25):
        return repair.chain.best_sequence
    if (solved := _solve_with_highs(session)) is not None:
        return solved
    moves, left = _FIRST_MOVES, max(session.budget.evaluations or float("inf"), _LEAST_MOVES)
    while left > 0 and session.seconds_left:
        moves = int(min(2 * moves, left))
        left -= moves
        if repair.anneal(moves):
            return repair.chain.best_sequence
    raise _not_found_error(session.problem.instance, session.whole_day(repair.chain.best_sequence))
