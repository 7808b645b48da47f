"""Multi-objective harmony search on random keys."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mmal_core.algorithms.algorithm import Algorithm, Size, Span
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.budget import Budget
from mmal_core.common.space import between
from mmal_core.common.validation import Count, Real, Share
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.problems.objectives.term import check_cells
from mmal_core.problems.problem import Problem
from mmal_core.search.crossover import decode
from mmal_core.search.population import Population, population_of, score_row, survive
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run, new_sequence, progress, spent
from mmal_core.search.session import Session

_BELOW_ONE = 1.0 - 2.0**-30
Rate = Annotated[Real, Field(ge=0, le=2)]  # the paper prints 2; from 1 on, every pitch is adjusted


class MohsParams(SearchParams):
    hms: Annotated[Size, between(2, 100, log=True)] = 20
    """Harmony memory size."""
    hmcr: Annotated[Share, between(0.85, 1.0)] = 0.98
    """The chance that a key comes from the memory."""
    par_min: Annotated[Rate, between(0.001, 0.9, log=True)] = 0.05
    """The chance that such a key is adjusted, at the start (eq. 17)."""
    par_max: Annotated[Rate | None, between(0.001, 0.9, log=True)] = 0.2
    """The same at the end; null keeps it constant."""
    bw_min: Annotated[Span, between(0.005, 0.9, log=True)] = 0.05
    """The greatest adjustment, at the end (eq. 18)."""
    bw_max: Annotated[Span, between(0.005, 0.9, log=True)] = 0.3
    """The same at the start."""
    improvisations: Count | None = None
    """How often a whole memory is improvised; by default until the budget is spent."""
    restart: bool = True


class _Plan(Struct):
    memory: Population
    keys: Matrix
    units: Units
    first_rank: Units  # per model: where its units start in `units`
    work: Sequences
    hmcr: float
    par_min: float
    par_max: float
    bw_min: float
    bw_max: float
    improvisations: int
    restart: bool


@helper
def _encode(rng: Rng, plan: _Plan, sequence: Units, keys: Floats) -> None:
    """Random keys that decode to this sequence."""
    seen = plan.memory.owed[0]
    for position in range(len(sequence)):
        model = sequence[position]
        keys[position] = (plan.first_rank[model] + seen[model] + 0.01 + 0.98 * uniform(rng)) / len(sequence)
        seen[model] += 1
    for model in sequence:
        seen[model] = 0


@inline
def _improvise(rng: Rng, plan: _Plan, harmony: Floats, par: float, bandwidth: float) -> None:
    keys, members, size, hmcr = plan.keys, plan.memory.order, plan.memory.size, plan.hmcr
    for position in range(len(harmony)):
        choice = uniform(rng)
        if choice >= hmcr:
            harmony[position] = uniform(rng) * _BELOW_ONE
            continue
        key = keys[members[below(rng, size)], position]
        if choice < hmcr * par:
            key = abs(key + (2 * uniform(rng) - 1) * bandwidth)  # mirrored at 0 and 1: clipping would make ties
            key = min(key, 2 - key, _BELOW_ONE)
        harmony[position] = key


@kernel
def _mohs(run: Run, plan: _Plan) -> None:
    memory = plan.memory
    while not spent(run):
        for row in memory.order[: memory.size]:
            if spent(run):
                return
            new_sequence(run, memory.sequences[row])
            _encode(run.rng, plan, memory.sequences[row], plan.keys[row])
            score_row(run, memory, row)
        done = 0
        while done < plan.improvisations or not plan.improvisations:
            done += 1
            age = done / plan.improvisations if plan.improvisations else min(progress(run), 1.0)
            par = min(1.0, plan.par_min + (plan.par_max - plan.par_min) * age)
            bandwidth = plan.bw_max * (plan.bw_min / plan.bw_max) ** age
            for row in memory.order[memory.size :]:
                if spent(run):
                    return
                _improvise(run.rng, plan, plan.keys[row], par, bandwidth)
                decode(plan.keys[row], plan.units, memory.sequences[row], plan.work)
                score_row(run, memory, row)
            survive(run, memory, len(memory.order))
        if not plan.restart:
            break


def search(session: Session, params: MohsParams) -> None:
    instance = session.instance
    plan = _Plan(
        memory=population_of(instance, session.problem.dimensions, params.hms, params.hms),
        keys=np.zeros((2 * params.hms, instance.size)),
        units=instance.units,
        first_rank=(np.cumsum(instance.demand) - instance.demand).astype(np.int32),
        work=np.zeros((2, instance.size + 1), dtype=np.int32),
        improvisations=params.improvisations or 0,
        par_max=params.par_min if params.par_max is None else params.par_max,
        **params.model_dump(exclude={"start", "hms", "improvisations", "par_max"}),
    )
    session.launch(_mohs, plan)


def _memory_fits(problem: Problem, params: MohsParams, budget: Budget) -> None:
    check_cells(params.hms, problem.instance.size, "harmonies and units")


MOHS = Algorithm(
    "mohs",
    "harmony",
    "harmony search on random keys",
    MohsParams,
    search,
    _memory_fits,
    source="Fattahi & Askari (2018), §5",
    paper={
        "hms": 20,
        "hmcr": 0.85,
        "par_min": 0.2,
        "par_max": 2,
        "bw_min": 0.45,
        "bw_max": 0.9,
        "improvisations": 100,
        "restart": False,
    },
)
