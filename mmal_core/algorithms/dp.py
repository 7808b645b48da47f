"""A dynamic programme over the units built so far: the deviation at a position depends on nothing else."""

import math

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Params, refuse_hard, refuse_split_models, refuse_user_objectives
from mmal_core.algorithms.construction import edd
from mmal_core.algorithms.enumeration import approximate_count
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Floats, Ints, Matrix, Struct, Units
from mmal_core.problems.objectives.levelling import Levelling
from mmal_core.problems.problem import Problem
from mmal_core.search.run import Run
from mmal_core.search.session import Session

MOST_STATES = 30_000_000


class _Table(Struct):
    """The states: (units built of each model, last model, set-ups). The last two have one value where not needed."""

    demand: Ints
    strides: Ints  # the units built are the digits of a mixed-radix number
    built: Ints
    penalty: Floats  # per such number
    lasts: int
    setups: int
    setup_weight: float
    best: Matrix  # row: number × lasts + last model; column: set-ups


@inline
def _next_state(table: _Table) -> None:
    """Advance `table.built` to the next mixed-radix number."""
    for model in range(len(table.built)):
        table.built[model] = (table.built[model] + 1) % (table.demand[model] + 1)
        if table.built[model]:
            break


@kernel
def _add_penalty(run: Run, table: _Table, data: Levelling, weight: float, models: Ints) -> None:
    deviation = data.scratch[0]
    for number in range(1, len(table.penalty)):
        if run.stopped:
            return
        _next_state(table)
        position, penalty = -1, 0.0
        for column in range(len(deviation)):
            deviation[column] = 0.0
        for model in range(len(models)):
            position += table.built[model]
            steps, built = data.steps[models[model]], table.built[model]
            for column in range(len(deviation)):
                deviation[column] += built * steps[column]
        for amount in deviation:
            penalty += amount * amount if data.squared else abs(amount)
        table.penalty[number] += weight * data.weights[position] * penalty
    _next_state(table)


@inline
def _transition(table: _Table, before: int, last: int, model: int) -> tuple[int, float]:
    """Return the set-ups counted for building this model next, and their cost."""
    switch = before == 0 or last != model
    return (1 if switch and table.setups > 1 else 0), (table.setup_weight if switch else 0.0)


@kernel
def _fill(run: Run, table: _Table) -> bool:
    lasts = table.lasts
    for number in range(1, len(table.penalty)):
        if run.stopped:
            return False
        _next_state(table)
        for model in range(len(table.built)):
            if table.built[model]:
                before, target = number - table.strides[model], table.best[number * lasts + model % lasts]
                for last in range(lasts):
                    counted, cost = _transition(table, before, last, model)
                    source, cost = table.best[before * lasts + last], cost + table.penalty[number]
                    for setups in range(counted, table.setups):
                        target[setups] = min(target[setups], source[setups - counted] + cost)
    return True


def _trace_back(table: _Table, setups: int) -> list[int]:
    number, lasts, best = len(table.penalty) - 1, table.lasts, table.best
    final, backwards = int(best[number * lasts :, setups].argmin()), []
    while number:
        options = []
        for model in [final] if lasts > 1 else range(len(table.demand)):
            before = number - int(table.strides[model])
            built = number // table.strides[model] % (table.demand[model] + 1)
            for last in range(lasts) if built else ():
                counted, cost = _transition.py_func(table, before, last, model)  # type: ignore[attr-defined]
                if counted <= setups:
                    earlier = setups - counted
                    options.append((best[before * lasts + last, earlier] + cost, model, last, before, earlier))
        _, model, final, number, setups = min(options)
        backwards.append(model)
    return backwards[::-1]


def state_counts(problem: Problem) -> tuple[int, int, int]:
    """Return how many values each of a state's three parts can have."""
    demand = [model.demand for model in problem.instance.models if model.demand]
    lasts = len(demand) if "setups" in problem.names else 1
    return math.prod(units + 1 for units in demand), lasts, sum(demand) + 1 if problem.pareto else 1


def _optima(session: Session) -> list[Units] | None:
    """Return an optimal sequence, or one for each point of the front. Return None if the run is stopped."""
    problem, models = session.problem, np.flatnonzero(session.instance.demand)
    numbers, lasts, setups = state_counts(problem)
    demand = session.instance.demand[models]
    weights = dict(zip(problem.names, problem.weights, strict=True))
    table = _Table(
        demand=demand,
        strides=np.cumprod(demand + 1) // (demand + 1),
        built=np.zeros_like(demand),
        penalty=np.zeros(numbers),
        lasts=lasts,
        setups=setups,
        setup_weight=0.0 if problem.pareto else weights.get("setups", 0.0),
        best=np.full((numbers * lasts, setups), np.inf),
    )
    table.best[0, 0] = 0.0
    for weight, term in zip(problem.weights, problem.terms, strict=True):
        if isinstance(term.data, Levelling):
            session.launch(_add_penalty, table, term.data, weight, models)
    if not session.launch(_fill, table):
        return None
    ends = table.best[-lasts:].min(axis=0)
    efficient = ends < np.minimum.accumulate(np.r_[np.inf, ends[:-1]]) * (1 - 1e-11)
    return [models[_trace_back(table, int(count))].astype(np.int32) for count in np.flatnonzero(efficient)]


def search(session: Session, params: Params) -> None:
    optima = _optima(session)
    room = session.run.limit - session.run.evaluations
    for sequence in (optima or [edd(session.instance)])[:room]:
        session.evaluate(sequence)
    session.proven = optima is not None and len(optima) <= room


def check(problem: Problem, params: Params, budget: Budget) -> None:
    refuse_hard(problem)
    refuse_user_objectives(problem)
    refuse_split_models(problem)
    if problem.instance.previous and "setups" in problem.names:
        raise InputError("it counts no set-up after `previous`")
    others = [term for name, term in zip(problem.names, problem.terms, strict=True) if name != "setups"]
    if not others or not all(isinstance(term.data, Levelling) for term in others):
        raise InputError("it serves levelling objectives without a bypass, alone or with setups")
    if problem.pareto and len(others) > 1:
        raise InputError("its fronts are those of one levelling objective against setups")
    states = math.prod(state_counts(problem))
    if states > MOST_STATES:
        raise InputError(f"it would need {approximate_count(math.log10(states))} states; the limit is {MOST_STATES:,}")


DP = Algorithm("dp", "exact", "dynamic programme over the units built", Params, search, check, random=False)
