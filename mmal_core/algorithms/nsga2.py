"""NSGA-II with order crossover and one move as its mutation."""

from typing import Annotated

from mmal_core.algorithms.algorithm import Algorithm, Size
from mmal_core.algorithms.evolution import ENDLESS, EvolutionParams, check_population
from mmal_core.common.space import among, between
from mmal_core.common.validation import Proportion
from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Struct, Units
from mmal_core.problems.moves import copy
from mmal_core.search.crossover import order_crossover
from mmal_core.search.neighbourhood import MoveName, Neighbourhood, mutate, neighbourhood
from mmal_core.search.population import Population, empty_population, populate, score_row, select_survivors
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run, spent
from mmal_core.search.session import Session


class Nsga2Params(EvolutionParams):
    population: Annotated[Size, between(8, 300, log=True)] = 100
    """A generation has this many sequences."""
    crossover_rate: Annotated[Proportion, between(0.0, 1.0)] = 0.8
    """Two parents are crossed with this probability."""
    mutation_rate: Annotated[Proportion, between(0.05, 1.0)] = 0.5
    """A child is mutated with this probability."""
    move: Annotated[MoveName, among("swap", "insert", "reverse", "mixed")] = "mixed"
    """A mutation is a swap, an insertion or a reversal, or a mix of the three."""


class _State(Struct):
    pool: Population
    moves: Neighbourhood
    crossover_rate: float
    mutation_rate: float
    generations: int
    restart: bool


@inline
def _tournament(rng: Rng, pool: Population) -> int:
    one, other = pool.order[below(rng, pool.size)], pool.order[below(rng, pool.size)]
    ahead = (pool.rank[one, 0], pool.closeness[one, 0]) <= (pool.rank[other, 0], pool.closeness[other, 0])
    return int(one if ahead else other)


@inline
def _breed(run: Run, state: _State, child: Units) -> None:
    rng, pool = run.rng, state.pool
    mother = pool.sequences[_tournament(rng, pool)]
    if uniform(rng) < state.crossover_rate:
        father = pool.sequences[_tournament(rng, pool)]
        one, other = below(rng, len(child) + 1), below(rng, len(child) + 1)
        order_crossover(mother, father, min(one, other), max(one, other), child, pool.to_skip)
    else:
        copy(mother, child)
    if uniform(rng) < state.mutation_rate:
        mutate(rng, state.moves, run.move, child)


@kernel
def _nsga2(run: Run, state: _State) -> None:
    pool = state.pool
    while not spent(run):
        populate(run, pool)
        select_survivors(run, pool, pool.size)
        for _ in range(state.generations):
            for row in pool.order[pool.size :]:
                if spent(run):
                    return
                _breed(run, state, pool.sequences[row])
                score_row(run, pool, row)
            select_survivors(run, pool, len(pool.order))
        if not state.restart:
            break


def search(session: Session, params: Nsga2Params) -> None:
    state = _State(
        pool=empty_population(session.instance, session.problem.dimensions, params.population, params.population),
        moves=neighbourhood(params.move, session.instance.size),
        crossover_rate=params.crossover_rate,
        mutation_rate=params.mutation_rate,
        generations=params.generations or ENDLESS,
        restart=params.restart,
    )
    session.launch(_nsga2, state)


NSGA2 = Algorithm(
    "nsga2",
    "genetic",
    "non-dominated sorting genetic algorithm",
    Nsga2Params,
    search,
    check_population,
    source="Deb et al. (2002), as in Fattahi & Askari (2018), §6.3",
    paper={"population": 20, "generations": 1000, "restart": False},
)
