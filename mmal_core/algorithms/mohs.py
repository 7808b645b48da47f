"""Multi-objective harmony search on random keys."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mmal_core.algorithms.algorithm import Algorithm, Size, Span
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.budget import Budget
from mmal_core.common.space import between
from mmal_core.common.validation import Count, Proportion, Real
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Floats, Matrix, Sequences, Struct, Units
from mmal_core.problems.objectives.term import check_cells
from mmal_core.problems.problem import Problem
from mmal_core.search.crossover import decode_keys
from mmal_core.search.population import Population, empty_population, score_row, select_survivors
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run, new_sequence, progress, spent
from mmal_core.search.session import Session

_BELOW_ONE = 1.0 - 2.0**-30
Rate = Annotated[Real, Field(ge=0, le=2)]  # the paper prints 2; from 1 on, every pitch is adjusted


class MohsParams(SearchParams):
    hms: Annotated[Size, between(2, 100, log=True)] = 20
    """The harmony memory holds this many sequences."""
    hmcr: Annotated[Proportion, between(0.85, 1.0)] = 0.98
    """A unit's random key comes from the memory with this probability."""
    par_min: Annotated[Rate, between(0.001, 0.9, log=True)] = 0.05
    """The probability of adjusting a key starts at this value (eq. 17), which may be above par_max."""
    par_max: Annotated[Rate | None, between(0.001, 0.9, log=True)] = 0.2
    """The probability of adjusting a key ends at this value, which may be below par_min. Null keeps it constant."""
    bw_min: Annotated[Span, between(0.005, 0.9, log=True)] = 0.05
    """The greatest adjustment of a key ends at this value (eq. 18), which may be above bw_max."""
    bw_max: Annotated[Span, between(0.005, 0.9, log=True)] = 0.3
    """The greatest adjustment of a key starts at this value, which may be below bw_min."""
    improvisations: Count | None = None
    """A whole memory is improvised this many times, or by default until the budget is spent."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""


class _State(Struct):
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
def _encode(rng: Rng, state: _State, sequence: Units, keys: Floats) -> None:
    """Fill in random keys that decode to this sequence."""
    seen = state.memory.to_skip[0]
    for position in range(len(sequence)):
        model = sequence[position]
        keys[position] = (state.first_rank[model] + seen[model] + 0.01 + 0.98 * uniform(rng)) / len(sequence)
        seen[model] += 1
    for model in sequence:
        seen[model] = 0


@inline
def _improvise(rng: Rng, state: _State, harmony: Floats, par: float, bandwidth: float) -> None:
    keys, members, size, hmcr = state.keys, state.memory.order, state.memory.size, state.hmcr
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
def _mohs(run: Run, state: _State) -> None:
    memory = state.memory
    while not spent(run):
        for row in memory.order[: memory.size]:
            if spent(run):
                return
            new_sequence(run, memory.sequences[row])
            _encode(run.rng, state, memory.sequences[row], state.keys[row])
            score_row(run, memory, row)
        done = 0
        while done < state.improvisations or not state.improvisations:
            done += 1
            age = done / state.improvisations if state.improvisations else min(progress(run), 1.0)
            par = min(1.0, state.par_min + (state.par_max - state.par_min) * age)
            bandwidth = state.bw_max * (state.bw_min / state.bw_max) ** age
            for row in memory.order[memory.size :]:
                if spent(run):
                    return
                _improvise(run.rng, state, state.keys[row], par, bandwidth)
                decode_keys(state.keys[row], state.units, memory.sequences[row], state.work)
                score_row(run, memory, row)
            select_survivors(run, memory, len(memory.order))
        if not state.restart:
            break


def search(session: Session, params: MohsParams) -> None:
    instance = session.instance
    state = _State(
        memory=empty_population(instance, session.problem.dimensions, params.hms, params.hms),
        keys=np.zeros((2 * params.hms, instance.size)),
        units=instance.units,
        first_rank=(np.cumsum(instance.demand) - instance.demand).astype(np.int32),
        work=np.zeros((2, instance.size + 1), dtype=np.int32),
        improvisations=params.improvisations or 0,
        par_max=params.par_min if params.par_max is None else params.par_max,
        **params.model_dump(exclude={"start", "hms", "improvisations", "par_max"}),
    )
    session.launch(_mohs, state)


def _check_memory(problem: Problem, params: MohsParams, budget: Budget) -> None:
    check_cells(params.hms, problem.instance.size, "harmonies and units")


MOHS = Algorithm(
    "mohs",
    "harmony",
    "harmony search on random keys",
    MohsParams,
    search,
    _check_memory,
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
