"""The improved genetic algorithm, started from the results of annealing."""

from typing import Annotated

from pydantic import Field

from mmal_core.algorithms.algorithm import Algorithm, Fraction
from mmal_core.algorithms.evolution import check_single_objective_population
from mmal_core.algorithms.improved_ga import GaState, ImprovedGaParams, evolve, ga_state
from mmal_core.algorithms.sa import CoolingParams
from mmal_core.common.space import between
from mmal_core.common.validation import Integer
from mmal_core.compiled.jit import kernel
from mmal_core.problems.moves import copy
from mmal_core.search.annealing import Cooling, anneal
from mmal_core.search.run import Run, progress, restart_search, save_best, spent
from mmal_core.search.session import Session


class GasaParams(ImprovedGaParams, CoolingParams):
    population: Annotated[Integer, Field(ge=2, le=2000), between(4, 60, log=True)] = 10
    """A generation has this many sequences."""
    annealing_share: Annotated[Fraction, between(0.1, 0.95)] = 0.5
    """This fraction of the budget goes to the anneals, one for each member."""


@kernel
def _gasa(run: Run, state: GaState, cooling: Cooling, share: float, restart: bool) -> None:
    pool = state.pool
    while not spent(run):
        begin = progress(run)
        for place in range(pool.size):
            if spent(run):
                return
            restart_search(run)
            anneal(run, cooling, begin + (1 - begin) * share * (place + 1) / pool.size)
            copy(run.move.sequence, pool.sequences[pool.order[place]])
            pool.points[pool.order[place], 0] = run.value
        save_best(run)
        evolve(run, state)
        if not restart:
            break


def search(session: Session, params: GasaParams) -> None:
    state, cooling = ga_state(session.instance, params), params.cooling(session.instance.size, None)
    session.launch(_gasa, state, cooling, params.annealing_share, params.restart)


GASA = Algorithm(
    "gasa",
    "genetic",
    "improved_ga started from annealed sequences",
    GasaParams,
    search,
    check_single_objective_population,
    moves=True,
    source="Albana et al. (2014), §3.3",
    paper={"move": "reverse", "initial_temperature": 10000, "cooling_rate": 0.8, "elites": 4, "restart": False},
)
