"""The improved genetic algorithm of Albana et al., in which only improvements enter the population."""

from typing import Annotated

from pydantic import Field

from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.algorithms.evolution import ENDLESS, EvolutionParams, check_single_objective_population
from mmal_core.common.space import between
from mmal_core.common.validation import Count, Integer, Proportion
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Struct
from mmal_core.instances.instance import Instance
from mmal_core.problems.moves import copy
from mmal_core.search.crossover import order_crossover
from mmal_core.search.neighbourhood import Neighbourhood, mutate, neighbourhood
from mmal_core.search.population import Population, empty_population, populate, score_row
from mmal_core.search.rng import Rng, below, uniform
from mmal_core.search.run import Run, spent
from mmal_core.search.session import Session
from mmal_core.search.sorting import sort_rows


class ImprovedGaParams(EvolutionParams):
    population: Annotated[Integer, Field(ge=2, le=2000), between(6, 200, log=True)] = 20
    """A generation has this many sequences."""
    elites: Annotated[Count, between(1, 6)] = 4
    """This many of the best members take no part in crossover."""
    crossover_rate: Annotated[Proportion, between(0.0, 1.0)] = 1.0
    """Two parents are crossed with this probability."""


class GaState(Struct):
    pool: Population
    flip: Neighbourhood
    swap: Neighbourhood
    slide: Neighbourhood
    elites: int
    crossover_rate: float
    generations: int


def ga_state(instance: Instance, params: ImprovedGaParams) -> GaState:
    return GaState(
        pool=empty_population(instance, 1, params.population, 2),
        flip=neighbourhood("reverse", instance.size),
        swap=neighbourhood("swap", instance.size),
        slide=neighbourhood("insert", instance.size),
        elites=params.elites,
        crossover_rate=params.crossover_rate,
        generations=params.generations or ENDLESS,
    )


@inline
def _fitness(value: float) -> float:
    """Return the fitness of eq. 9, or its tangent below 0, where a user's objective may go."""
    return 1 / (1 + value) if value >= 0 else 1 - value


@helper
def _roulette(rng: Rng, pool: Population, place: int) -> None:
    """Select one of the members from this place on by roulette wheel, and swap it into this place."""
    order, wheel, drawn = pool.order, 0.0, place
    for row in order[place : pool.size]:
        wheel += _fitness(pool.points[row, 0])
    mark = uniform(rng) * wheel - _fitness(pool.points[order[drawn], 0])
    while mark > 0 and drawn < pool.size - 1:
        drawn += 1
        mark -= _fitness(pool.points[order[drawn], 0])
    order[place], order[drawn] = order[drawn], order[place]


@helper
def _replace_if_better(run: Run, pool: Population, child: int, member: int) -> None:
    """Score the child at one place, and let it replace the member at another if it is better."""
    order = pool.order
    if not spent(run):
        score_row(run, pool, order[child])
        if pool.points[order[child], 0] < pool.points[order[member], 0]:
            order[child], order[member] = order[member], order[child]


@inline
def _crossover(run: Run, pool: Population, place: int) -> None:
    order, sequences, units = pool.order, pool.sequences, pool.sequences.shape[1]
    cut = 1 + below(run.rng, units - 1)
    for side in range(2):
        mother, father = sequences[order[place + side]], sequences[order[place + 1 - side]]
        order_crossover(mother, father, cut, units, sequences[order[pool.size + side]], pool.to_skip)
    for side in range(2):
        worse = place + (pool.points[order[place + 1], 0] > pool.points[order[place], 0])
        _replace_if_better(run, pool, pool.size + side, worse)


@helper
def evolve(run: Run, state: GaState) -> None:
    pool, order = state.pool, state.pool.order
    sort_rows(order[: pool.size], pool.points, 0)
    for generation in range(state.generations):
        if spent(run):
            break
        for place in range(state.elites, pool.size - 1, 2):
            _roulette(run.rng, pool, place)
            _roulette(run.rng, pool, place + 1)
            if uniform(run.rng) < state.crossover_rate:
                _crossover(run, pool, place)
        sort_rows(order[: pool.size], pool.points, 0)
        for place in range(min(3, pool.size)):
            mutant = pool.sequences[order[pool.size]]
            copy(pool.sequences[order[place]], mutant)
            mutate(run.rng, (state.flip, state.swap, state.slide)[(place + generation) % 3], run.move, mutant)
            _replace_if_better(run, pool, pool.size, place)


@kernel
def _improved_ga(run: Run, state: GaState, restart: bool) -> None:
    while not spent(run):
        populate(run, state.pool)
        evolve(run, state)
        if not restart:
            break


def search(session: Session, params: ImprovedGaParams) -> None:
    session.launch(_improved_ga, ga_state(session.instance, params), params.restart)


IMPROVED_GA = Algorithm(
    "improved_ga",
    "genetic",
    "genetic algorithm in which only better children enter",
    ImprovedGaParams,
    search,
    check_single_objective_population,
    source="Albana et al. (2014), §3.1",
    paper={"elites": 4, "crossover_rate": 1.0, "restart": False},
)
