"""The genetic algorithm of Mirzapour Al-e-Hashem and Aryanezhad."""

from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Size
from mmal_core.algorithms.evolution import ENDLESS, EvolutionParams, check_single_objective_population
from mmal_core.common.space import between
from mmal_core.common.validation import Proportion
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Ints, Struct, Units
from mmal_core.problems.moves import copy
from mmal_core.search.crossover import ppx, random_picks
from mmal_core.search.neighbourhood import Neighbourhood, mutate, neighbourhood
from mmal_core.search.population import Population, empty_population, score_row
from mmal_core.search.rng import below, shuffle, uniform
from mmal_core.search.run import Run, new_sequence, spent
from mmal_core.search.session import Session
from mmal_core.search.sorting import sort_rows


class GaParams(EvolutionParams):
    population: Annotated[Size, between(4, 300, log=True)] = 30
    """A generation has this many sequences."""
    crossover_rate: Annotated[Proportion, between(0.0, 1.0)] = 0.8
    """Two parents are crossed with this probability."""
    mutation_rate: Annotated[Proportion, between(0.01, 1.0, log=True)] = 0.2
    """A child is mutated with this probability."""
    elite_share: Annotated[Proportion, between(0.1, 1.0)] = 0.5
    """This fraction of the survivors are the best; the others are drawn at random."""


class _State(Struct):
    pool: Population
    moves: Neighbourhood
    crossover_rate: float
    mutation_rate: float
    elites: int
    generations: int
    restart: bool
    whole_space: bool  # the population holds every sequence that there is
    salts: Ints  # per position: its random factor in a sequence's hash
    hashes: Ints  # per place in the pool's order
    row_hashes: Ints
    picks: Units
    parents: Units


@helper
def _add_if_new(run: Run, state: _State, count: int) -> int:
    """Score the sequence in the next free row unless it is a duplicate. Return the new number of rows in use."""
    row, salts, hashes = state.pool.order[count], state.salts, state.hashes
    sequence, digest, duplicates = state.pool.sequences[row], 0, 0
    for position in range(len(sequence)):
        digest += salts[position] * sequence[position]
    for place in range(count):
        duplicates += hashes[place] == digest
    if duplicates or spent(run):
        return count
    hashes[count] = state.row_hashes[row] = digest
    score_row(run, state.pool, row)
    return count + 1


@helper
def _add_random(run: Run, state: _State, count: int) -> int:
    before = count
    while count == before and not spent(run):
        new_sequence(run, state.pool.sequences[state.pool.order[count]])
        count = _add_if_new(run, state, count)
    return count


@inline
def _breed(run: Run, state: _State) -> int:
    pool, rng, parents = state.pool, run.rng, state.parents
    sequences, order, count, chosen = pool.sequences, pool.order, pool.size, 0
    for row in order[: pool.size]:
        parents[chosen] = row
        chosen += uniform(rng) < state.crossover_rate
    shuffle(rng, parents[:chosen])
    for place in range(chosen - chosen % 2):
        mother, father = sequences[parents[place]], sequences[parents[place ^ 1]]
        random_picks(rng, state.picks)
        ppx(mother, father, state.picks, sequences[order[count]], pool.to_skip)
        count = _add_if_new(run, state, count)
    for row in order[: pool.size]:
        if uniform(rng) < state.mutation_rate:
            copy(sequences[row], sequences[order[count]])
            mutate(rng, state.moves, run.move, sequences[order[count]])
            count = _add_if_new(run, state, count)
    return count if count > pool.size else _add_random(run, state, count)  # so that every generation uses budget


@inline
def _select(run: Run, state: _State, count: int) -> None:
    order = state.pool.order
    sort_rows(order[:count], state.pool.points, 0)
    for place in range(state.pool.size):
        if place >= state.elites:
            other = place + below(run.rng, count - place)
            order[place], order[other] = order[other], order[place]
        state.hashes[place] = state.row_hashes[order[place]]


@kernel
def _ga(run: Run, state: _State) -> None:
    while not spent(run):
        for count in range(state.pool.size):
            _add_random(run, state, count)
        if state.whole_space:
            break
        for _ in range(state.generations):
            if spent(run):
                break
            _select(run, state, _breed(run, state))
        if not state.restart:
            break


def search(session: Session, params: GaParams) -> None:
    instance = session.instance
    sequences = instance.count_sequences()
    size = int(min(params.population, sequences))
    state = _State(
        pool=empty_population(instance, 1, size, 2 * size),
        moves=neighbourhood("insert", instance.size),
        crossover_rate=params.crossover_rate,
        mutation_rate=params.mutation_rate,
        elites=round(params.elite_share * size),
        generations=params.generations or ENDLESS,
        restart=params.restart,
        whole_space=size == sequences,
        salts=np.random.SeedSequence(0).generate_state(instance.size, np.uint64).view(np.int64),
        hashes=np.zeros(3 * size, dtype=np.int64),
        row_hashes=np.zeros(3 * size, dtype=np.int64),
        picks=instance.units,
        parents=np.zeros(size, dtype=np.int32),
    )
    session.launch(_ga, state)


GA = Algorithm(
    "ga",
    "genetic",
    "genetic algorithm with precedence-preserving crossover",
    GaParams,
    search,
    check_single_objective_population,
    source="Mirzapour Al-e-Hashem & Aryanezhad",
    paper={"population": 30, "crossover_rate": 0.8, "mutation_rate": 0.2, "generations": 1000, "restart": False},
)
