"""The genetic algorithm of Mirzapour Al-e-Hashem and Aryanezhad."""

from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Size
from mmal_core.algorithms.evolution import ENDLESS, EvolutionParams, single_population_fits
from mmal_core.common.space import between
from mmal_core.common.validation import Share
from mmal_core.compiled.jit import helper, inline, kernel
from mmal_core.compiled.struct import Ints, Struct, Units
from mmal_core.problems.moves import copy
from mmal_core.search.crossover import ppx, toss
from mmal_core.search.neighbourhood import Neighbourhood, mutate, neighbourhood
from mmal_core.search.population import Population, population_of, score_row
from mmal_core.search.rng import below, shuffle, uniform
from mmal_core.search.run import Run, new_sequence, spent
from mmal_core.search.session import Session
from mmal_core.search.sorting import sort_rows


class GaParams(EvolutionParams):
    population: Annotated[Size, between(4, 300, log=True)] = 30
    crossover_rate: Annotated[Share, between(0.0, 1.0)] = 0.8
    mutation_rate: Annotated[Share, between(0.01, 1.0, log=True)] = 0.2
    elite_share: Annotated[Share, between(0.1, 1.0)] = 0.5
    """The share of the survivors who are the best; the others are drawn at random."""


class _Plan(Struct):
    pool: Population
    moves: Neighbourhood
    crossover_rate: float
    mutation_rate: float
    elites: int
    generations: int
    restart: bool
    whole_space: bool  # the population holds every sequence that there is
    salts: Ints  # per position
    hashes: Ints  # per place in the pool's order
    row_hashes: Ints
    picks: Units
    parents: Units


@helper
def _admit(run: Run, plan: _Plan, count: int) -> int:
    """Scores the sequence in the next free row unless the pool has it. Returns the new number of rows in use."""
    row, salts, hashes = plan.pool.order[count], plan.salts, plan.hashes
    sequence, digest, twins = plan.pool.sequences[row], 0, 0
    for position in range(len(sequence)):
        digest += salts[position] * sequence[position]
    for place in range(count):
        twins += hashes[place] == digest
    if twins or spent(run):
        return count
    hashes[count] = plan.row_hashes[row] = digest
    score_row(run, plan.pool, row)
    return count + 1


@helper
def _add_stranger(run: Run, plan: _Plan, count: int) -> int:
    before = count
    while count == before and not spent(run):
        new_sequence(run, plan.pool.sequences[plan.pool.order[count]])
        count = _admit(run, plan, count)
    return count


@inline
def _breed(run: Run, plan: _Plan) -> int:
    pool, rng, parents = plan.pool, run.rng, plan.parents
    sequences, order, count, chosen = pool.sequences, pool.order, pool.size, 0
    for row in order[: pool.size]:
        parents[chosen] = row
        chosen += uniform(rng) < plan.crossover_rate
    shuffle(rng, parents[:chosen])
    for mother in range(chosen - chosen % 2):
        toss(rng, plan.picks)
        ppx(sequences[parents[mother]], sequences[parents[mother ^ 1]], plan.picks, sequences[order[count]], pool.owed)
        count = _admit(run, plan, count)
    for row in order[: pool.size]:
        if uniform(rng) < plan.mutation_rate:
            copy(sequences[row], sequences[order[count]])
            mutate(rng, plan.moves, run.move, sequences[order[count]])
            count = _admit(run, plan, count)
    return count if count > pool.size else _add_stranger(run, plan, count)  # so that every generation spends


@inline
def _select(run: Run, plan: _Plan, count: int) -> None:
    order = plan.pool.order
    sort_rows(order[:count], plan.pool.points, 0)
    for place in range(plan.pool.size):
        if place >= plan.elites:
            other = place + below(run.rng, count - place)
            order[place], order[other] = order[other], order[place]
        plan.hashes[place] = plan.row_hashes[order[place]]


@kernel
def _ga(run: Run, plan: _Plan) -> None:
    while not spent(run):
        for count in range(plan.pool.size):
            _add_stranger(run, plan, count)
        if plan.whole_space:
            break
        for _ in range(plan.generations):
            if spent(run):
                break
            _select(run, plan, _breed(run, plan))
        if not plan.restart:
            break


def search(session: Session, params: GaParams) -> None:
    instance = session.instance
    sequences = instance.count_sequences()
    size = int(min(params.population, sequences))
    plan = _Plan(
        pool=population_of(instance, 1, size, 2 * size),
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
    session.launch(_ga, plan)


GA = Algorithm(
    "ga",
    "genetic",
    "genetic algorithm with precedence-preserving crossover",
    GaParams,
    search,
    single_population_fits,
    source="Mirzapour Al-e-Hashem & Aryanezhad",
    paper={"population": 30, "crossover_rate": 0.8, "mutation_rate": 0.2, "generations": 1000, "restart": False},
)
