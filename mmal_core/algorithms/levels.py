"""What `auto` does on a plant's day: it anneals a weighted sum level by level, the weightiest first."""

import itertools
from collections.abc import Mapping

import numpy as np

from mmal_core.algorithms.stages import Rank, Stage, is_count
from mmal_core.algorithms.validity.starts import in_batches
from mmal_core.compiled.struct import Units
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.problem import Problem
from mmal_core.search.repair import Repair
from mmal_core.search.session import Session
from mmal_core.search.walkers import attribute_of

_APART = 200.0  # an objective that weighs so many times less than the one before it begins a level
_LONGEST_CYCLE = 2000  # × N² steps; a small day gains more from a restart than from slower cooling
_LEAST_STEPS = 100_000


def serves(problem: Problem) -> bool:
    """Its moves are made for counts and batches."""
    fitting = problem.instance.batches or any(map(is_count, problem.names))
    return bool(
        is_plant_day(problem.instance)
        and fitting
        and not problem.pareto
        and not problem.own
        and any(problem.magnitudes)
    )


def _ranks(problem: Problem) -> list[Rank]:
    sizes = problem.magnitudes
    ranks: list[Rank] = []
    for number in sorted((number for number, size in enumerate(sizes) if size), key=lambda number: -sizes[number]):
        if not ranks or sizes[ranks[-1][-1]] >= _APART * sizes[number]:
            ranks.append([])
        ranks[-1].append(number)
    return ranks


def _batched(session: Session, rank: Rank, start: Units) -> Units:
    """If the first level only counts changes, the fewest batches are its optimum."""
    attribute = attribute_of(session.problem.names[rank[0]]) if len(rank) == 1 else None
    batched = in_batches(session.problem.instance, start, attribute) if attribute else start
    return start if session.problem.breach(session.whole_day(batched)) else batched


def _new_start(session: Session, cycle: int, steps: int) -> Units:
    """A random valid sequence, if that is quickly found; or else the best."""
    start = np.random.default_rng([session.seed, cycle]).permutation(session.instance.units)
    if not session.problem.breach(session.whole_day(start)):
        return start
    repair, run = Repair(session, session.run.rng, start), session.run
    valid = repair.anneal(min(steps, (run.limit - run.evaluations) // 4), 0.25)
    run.evaluations += repair.walker.tried
    return repair.walker.best_sequence if valid else session.best_sequences()[0].copy()


def search_levels(session: Session, params: Mapping[str, float]) -> None:
    ranks, steps = _ranks(session.problem), max(_LONGEST_CYCLE * session.instance.size**2, _LEAST_STEPS)
    shares = [1.0, params["second"], *[params["third"]] * len(ranks)][: len(ranks)]
    start = session.best_sequences()[0].copy()
    for cycle in itertools.count(1):
        start, before = _batched(session, ranks[0], start), session.run.evaluations
        for count, share in enumerate(shares, 1):
            if session.spent:
                return
            stage, done = Stage(session, ranks[:count], start, params), session.progress
            stage.run(done + (1 - done) * share / sum(shares[count - 1 :]), steps * share / sum(shares))
            start = stage.leader.best_sequence
        if session.spent:
            return
        if session.run.evaluations == before:  # each level began at its bound, or the budget has no room for a walk
            session.evaluate(start)
        if not session.spent:
            start = _new_start(session, cycle, steps // 10)
