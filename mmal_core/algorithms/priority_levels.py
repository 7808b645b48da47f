"""The search of `auto` on a plant's day: it anneals a weighted sum by priority level, the heaviest first."""

import itertools
from collections.abc import Mapping

import numpy as np

from mmal_core.algorithms.stage import Level, Stage
from mmal_core.algorithms.validity.starts import in_batches
from mmal_core.compiled.struct import Units
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.problem import Problem
from mmal_core.search.chain_builder import counted_attribute, is_count
from mmal_core.search.repair import Repair
from mmal_core.search.session import Session

_LEVEL_RATIO = 200.0  # an objective that weighs this many times less than the one before it begins a priority level
_LONGEST_CYCLE = 2000  # × N² steps; a small day gains more from a restart than from slower cooling
_LEAST_STEPS = 100_000


def suits_priority_levels(problem: Problem) -> bool:
    """Return whether this search suits the problem. Its moves are made for counts and batches."""
    if problem.pareto or problem.user_objectives or not is_plant_day(problem.instance):
        return False
    return any(problem.magnitudes) and (bool(problem.instance.batches) or any(map(is_count, problem.names)))


def _priority_levels(problem: Problem) -> list[Level]:
    sizes = problem.magnitudes
    levels: list[Level] = []
    for number in sorted((number for number, size in enumerate(sizes) if size), key=lambda number: -sizes[number]):
        if not levels or sizes[levels[-1][-1]] >= _LEVEL_RATIO * sizes[number]:
            levels.append([])
        levels[-1].append(number)
    return levels


def _batched(session: Session, level: Level, start: Units) -> Units:
    """Return the start in as few batches as possible, if that is valid and the first level only counts changes."""
    attribute = counted_attribute(session.problem.names[level[0]]) if len(level) == 1 else None
    batched = in_batches(session.problem.instance, start, attribute) if attribute else start
    return start if session.violation(batched) else batched


def _restart_sequence(session: Session, cycle: int, steps: int) -> Units:
    """Return a random valid sequence if one is found quickly, or else the best so far."""
    start = np.random.default_rng([session.seed, cycle]).permutation(session.instance.units)
    if not session.violation(start):
        return start
    repair, run = Repair(session, session.run.rng, start), session.run
    valid = repair.anneal(min(steps, (run.limit - run.evaluations) // 4), 0.25)
    run.evaluations += repair.chain.tried
    return repair.chain.best_sequence if valid else session.best_sequences()[0].copy()


def search_by_priority(session: Session, params: Mapping[str, float]) -> None:
    levels, steps = _priority_levels(session.problem), max(_LONGEST_CYCLE * session.instance.size**2, _LEAST_STEPS)
    budgets = [1.0, params["second"], *[params["third"]] * len(levels)][: len(levels)]
    start = session.best_sequences()[0].copy()
    for cycle in itertools.count(1):
        start, before = _batched(session, levels[0], start), session.run.evaluations
        for count, budget in enumerate(budgets, 1):
            if session.spent:
                return
            stage, done = Stage(session, levels[:count], start, params), session.progress
            stage.run(done + (1 - done) * budget / sum(budgets[count - 1 :]), steps * budget / sum(budgets))
            start = stage.best_chain.best_sequence
        if session.spent:
            return
        if session.run.evaluations == before:  # each level began at its bound, or the budget has no room for a segment
            session.evaluate(start)
        if not session.spent:
            start = _restart_sequence(session, cycle, steps // 10)
