"""The default solver: an exact method where one is quick, and otherwise annealing with tuned parameters."""

import itertools
import math
from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Fraction, Params, Span
from mmal_core.algorithms.assignment import ASSIGNMENT
from mmal_core.algorithms.auto_tuned import PLANT, SCREENED, TUNED
from mmal_core.algorithms.construction import edd, in_lots
from mmal_core.algorithms.dp import DP, state_counts
from mmal_core.algorithms.enumeration import ENUMERATE
from mmal_core.algorithms.milp import only_pairs, solve_milp
from mmal_core.algorithms.priority_levels import search_by_priority, suits_priority_levels
from mmal_core.algorithms.validity.starts import in_batches
from mmal_core.common.errors import InputError
from mmal_core.common.space import between
from mmal_core.common.validation import NonNegative, Positive, Proportion
from mmal_core.compiled.jit import kernel
from mmal_core.instances.goals import changed_attributes
from mmal_core.problems.objectives.changes import Changes
from mmal_core.problems.objectives.pairs import Pairs
from mmal_core.problems.problem import Problem
from mmal_core.search.annealing import Cooling, anneal_at, fitted_temperature
from mmal_core.search.neighbourhood import Neighbourhood
from mmal_core.search.parallel import search_in_parallel
from mmal_core.search.pareto_annealing import walk_front
from mmal_core.search.run import Run, progress, restart_search, save_best, spent, start_from
from mmal_core.search.screen import Screen, anneal_screened_at, build_screen, can_screen, no_screen
from mmal_core.search.session import Session

_TEMPERATURES = 200
_WALK_TEMPERATURES = 20
_WALK_HEAT_RANGE = 10.0
_LONGEST_ANNEAL = 10_000  # × N² steps; a small instance gains more from a restart than from slower cooling
_EVALUATIONS_PER_SECOND = 2e6  # a round figure, to say what "quick" is under a budget of evaluations
_MAX_ARC_MODELS = 80
_UNSCREENED_SHARE = 0.15  # this share of the time goes to unscreened moves, since a screen misjudges some

Weight = Annotated[Positive | None, between(0.01, 1.0, log=True)]


class AutoParams(Params):
    """A parameter that is left out has the value that was tuned for the problem's shape."""

    exact: bool = True
    """An exact method is used where one is quick."""
    heat: Annotated[Positive | None, between(0.05, 20.0, log=True)] = None
    """The first temperature is this multiple of a small uphill move."""
    quantile: Fraction | None = None
    """This quantile of the sampled uphill moves counts as small."""
    chill: Annotated[Span | None, between(0.003, 1.0, log=True)] = None
    """The last temperature is this fraction of the first."""
    swap: Weight = None
    """This is the weight of swaps among the moves."""
    insert: Weight = None
    """This is the weight of insertions among the moves."""
    reverse: Weight = None
    """This is the weight of reversals among the moves."""
    block: Weight = None
    """This is the weight of moves of a block of units."""
    near: Annotated[Proportion | None, between(0.0, 1.0)] = None
    """This share of the moves has a log-uniform length."""
    walk: Annotated[Positive | None, between(2.0, 500.0, log=True)] = None
    """On a Pareto problem, one walk takes this many steps for each unit."""

    # The rest have no ranges, so that a campaign tunes them only if it names them.
    screen: NonNegative | None = None
    """Under carry-over and a budget of seconds, a move is skipped if its estimate exceeds this many temperatures."""
    later_heat: Positive | None = None
    """On a plant's day, this is `heat` for the rules below the first priority level."""
    later_chill: Span | None = None
    """On a plant's day, this is `chill` for the rules below the first priority level."""
    change_heat: Positive | None = None
    """On a plant's day, this is `heat` for a priority level of changes."""
    change_chill: Span | None = None
    """On a plant's day, this is `chill` for a priority level of changes."""
    second: Positive | None = None
    """On a plant's day, the second priority level gets this multiple of the first's time."""
    third: Positive | None = None
    """On a plant's day, the third priority level gets this multiple of the first's time."""
    exploring: Span | None = None
    """On a plant's day, this share of the moves is chosen without regard to past rewards."""
    neutral: Proportion | None = None
    """On a plant's day, a move that changes no value earns this fraction of the reward of one that does."""


def _problem_shape(problem: Problem) -> str:
    if problem.pareto:
        return "Pareto"
    shapes = {"Pairs" if isinstance(term.data, Changes) else type(term.data).__name__ for term in problem.terms}
    return shapes.pop() if len(shapes) == 1 and shapes <= TUNED.keys() else "Mixed"


def _fits(algorithm: Algorithm, session: Session) -> bool:
    try:
        algorithm.check(session.problem, Params(), session.budget)
    except InputError:
        return False
    return True


def _try_exact(session: Session) -> None:
    """Run an exact method if one would take at most about half of the budget on a laptop's core."""
    problem, size = session.problem, session.instance.size
    seconds = session.budget.seconds or session.run.limit / _EVALUATIONS_PER_SECOND
    sequences = session.instance.count_sequences()
    columns = max(len(row or ()) for row in (session.instance.models[0].times, session.instance.models[0].parts))
    affordable = 3e7 * seconds / (size * len(problem.terms) * (1 + columns / 64))
    if problem.user_objectives and session.budget.seconds:
        affordable = min(affordable, seconds / 2 / sum(evaluator.seconds() for evaluator in problem.evaluators))
    if _fits(ASSIGNMENT, session) and size**3 <= 1e9 * seconds:
        ASSIGNMENT.search(session, Params())
    elif _fits(DP, session) and math.prod(state_counts(problem)) * len(session.instance.models) <= 1e8 * seconds:
        DP.search(session, Params())
    elif sequences > 10_000 and only_pairs(problem) and not problem.pareto:
        if len(session.instance.models) <= _MAX_ARC_MODELS and seconds >= 0.05:
            solve_milp(session, session.seconds_left / 2 if session.budget.seconds else 60.0)
    elif sequences <= (affordable if session.budget.seconds else session.run.limit - session.run.evaluations):
        ENUMERATE.search(session, Params())


def _try_lots(session: Session) -> None:
    """Evaluate level sequences of ever longer lots, which span the trade-off between levelling and changeovers."""
    demand = session.instance.demand
    plans = set()
    for power, scale in itertools.product((0.67, 1.0), np.geomspace(1 / demand.max(), 10, 120)):
        counts = np.rint(scale * demand**power).astype(np.int64).clip(1, np.maximum(demand, 1))
        plans.add(counts.tobytes())
    for attribute in changed_attributes(session.problem.goals):
        if not session.spent:
            session.evaluate(in_batches(session.problem.instance, edd(session.instance), attribute))
    for lots in sorted(plans):
        if not session.spent:
            session.evaluate(in_lots(session.instance, np.frombuffer(lots, dtype=np.int64)))


@kernel
def _anneal(run: Run, cooling: Cooling, screen: Screen) -> None:
    size = len(run.start)
    start_from(run, run.best_sequence)
    anneal_at(run, cooling.moves, 0.0, 100 * size, progress(run) + 0.02)  # fit to moves near an optimum
    first, anneals = fitted_temperature(run, cooling), 0
    while not spent(run):
        begin, temperature = progress(run), first * 3.0 ** (anneals % 3)  # a small instance may need more heat
        anneals += 1
        for level in range(1, cooling.temperatures + 1):
            if screen.cut and temperature:
                until = begin + (1 - begin) * (level - _UNSCREENED_SHARE) / cooling.temperatures
                anneal_screened_at(run, screen, temperature, cooling.steps, until)
            steps = int(cooling.steps * _UNSCREENED_SHARE) + 1 if screen.cut and temperature else cooling.steps
            anneal_at(run, cooling.moves, temperature, steps, begin + (1 - begin) * level / cooling.temperatures)
            temperature *= cooling.rate
            if level == cooling.temperatures - 4 and not spent(run):  # the rest polishes the best
                save_best(run)
                start_from(run, run.best_sequence)
                temperature = 0.0
        if not spent(run):
            restart_search(run)


def _run_annealing(session: Session, params: AutoParams) -> None:
    size, pareto = session.instance.size, session.problem.pareto
    screened = session.budget.seconds and not pareto and can_screen(session.problem)
    chosen = (
        TUNED[_problem_shape(session.problem)] | (SCREENED if screened else {}) | params.model_dump(exclude_none=True)
    )
    weights = sum(chosen[kind] for kind in ("swap", "insert", "reverse", "block"))
    probabilities = {kind: chosen[kind] / weights for kind in ("swap", "insert", "reverse")}
    temperatures = _WALK_TEMPERATURES if pareto else _TEMPERATURES
    steps = chosen["walk"] * size if pareto else _LONGEST_ANNEAL * size**2

    def cooling() -> Cooling:
        return Cooling(
            moves=Neighbourhood(span=size, near=chosen["near"], **probabilities),
            rate=chosen["chill"] ** (1 / temperatures),
            temperatures=temperatures,
            steps=math.ceil(steps / temperatures),
            heat=chosen["heat"],
            quantile=chosen["quantile"],
            samples=np.zeros(40 if pareto else 1000),
        )

    if pareto:
        search_in_parallel(session, walk_front, lambda: (cooling(), 0.5, _WALK_HEAT_RANGE))
    else:
        screen = build_screen(session.problem, chosen["screen"]) if screened else no_screen()
        search_in_parallel(session, _anneal, lambda: (cooling(), screen))


def search(session: Session, params: AutoParams) -> None:
    session.evaluate(edd(session.instance))
    if params.exact and not session.spent:
        _try_exact(session)
    if not session.proven and suits_priority_levels(session.problem):
        search_by_priority(session, PLANT | params.model_dump(exclude_none=True))
        return
    if not session.proven and any(isinstance(term.data, Pairs | Changes) for term in session.problem.terms):
        _try_lots(session)
    if not session.proven and not session.spent:
        _run_annealing(session, params)


AUTO = Algorithm("auto", "annealing", "an exact method where one is quick, else tuned annealing", AutoParams, search)
