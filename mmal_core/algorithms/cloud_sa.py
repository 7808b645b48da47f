"""Annealing whose temperature is drawn, at each step, from a cloud around the falling base temperature."""

import math
from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Fraction, one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import among, between
from mmal_core.common.validation import Count
from mmal_core.compiled.jit import inline, kernel
from mmal_core.compiled.struct import Struct
from mmal_core.search.annealing import metropolis
from mmal_core.search.neighbourhood import Neighbourhood, draw_move, neighbourhood
from mmal_core.search.rng import Rng, normal
from mmal_core.search.run import Run, accept, noise, restart_search, spent, try_move
from mmal_core.search.session import Session

_SAMPLED_SEQUENCES = 50
_LEAST_INITIAL = 0.1  # eq. 8 gives T0 ≤ 0 where the values' standard deviation is below 2
_MOST_INITIAL = 1.0 - 1e-9


class CloudParams(SearchParams):
    cooling_rate: Annotated[Fraction, between(0.7, 0.99)] = 0.9
    """Each temperature is this fraction of the one before."""
    final_temperature: Annotated[Fraction, between(1e-5, 0.05, log=True)] = 0.001
    """An anneal ends below this temperature."""
    steps_per_temperature: Annotated[Count, between(5, 2000, log=True)] = 100
    """Each temperature lasts this many steps."""
    reversals: Annotated[Count, among(1, 2, 3, 5, 8)] = 5
    """Each step takes the best of this many reversals."""
    cloud: bool = True
    """Without the cloud, each step has the base temperature."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""


class _Settings(Struct):
    moves: Neighbourhood
    cooling_rate: float
    final_temperature: float
    steps_per_temperature: int
    reversals: int
    cloud: bool
    restart: bool


@kernel
def cloud_temperature(rng: Rng, base: float) -> float:
    """Draw a temperature from the Y-condition cloud generator (§4.3), with En = He = T and certainty 1 − T."""
    return abs(base + base * normal(rng)) * math.sqrt(-2.0 * math.log(1.0 - base))


@inline
def _initial_temperature(run: Run) -> float:
    """Return the first temperature, from the standard deviation of random sequences' values (eq. 8)."""
    mean = squares = 0.0
    for count in range(1, _SAMPLED_SEQUENCES + 1):
        if not spent(run):
            restart_search(run)
            difference = run.value - mean
            mean += difference / count
            squares += difference * (run.value - mean)
    deviation = math.sqrt(squares / (_SAMPLED_SEQUENCES - 1))
    return min(max(1.0 - math.atan2(math.pi, deviation), _LEAST_INITIAL), _MOST_INITIAL)


@inline
def _best_reversal(run: Run, settings: _Settings) -> float:
    """Set `run.move` to the best of some random reversals and return its delta, or infinity if the run is spent."""
    move, lowest, first, last = run.move, np.inf, 0, 0
    for _ in range(settings.reversals):
        if not spent(run):
            draw_move(run.rng, settings.moves, move, move.sequence)
            delta = try_move(run)
            if delta < lowest:
                lowest, first, last = delta, move.first, move.last
    move.first, move.last = first, last
    return lowest


@kernel
def _cloud_sa(run: Run, settings: _Settings) -> None:
    while not spent(run):
        given = run.has_start
        run.has_start = False  # the samples must not use up the given start
        base = _initial_temperature(run)
        run.has_start = given
        if not spent(run):
            restart_search(run)
        while base > settings.final_temperature and not spent(run):
            for _ in range(settings.steps_per_temperature):
                delta = _best_reversal(run, settings)
                if delta == np.inf:
                    return
                temperature = cloud_temperature(run.rng, base) if settings.cloud else base
                if metropolis(run, delta / max(abs(run.value), noise(run)), temperature):
                    accept(run, delta)
            base *= settings.cooling_rate
        if not settings.restart:
            break


def search(session: Session, params: CloudParams) -> None:
    moves = neighbourhood("reverse", session.instance.size)
    session.launch(_cloud_sa, _Settings(moves=moves, **params.model_dump(exclude={"start"})))


CLOUD_SA = Algorithm(
    "cloud_sa",
    "annealing",
    "annealing with cloud-theory temperatures",
    CloudParams,
    search,
    one_objective,
    moves=True,
    source="Amlashi & Zandieh (2011), §4.4",
    paper={"cooling_rate": 0.9, "final_temperature": 0.001, "reversals": 5, "restart": False},
)
