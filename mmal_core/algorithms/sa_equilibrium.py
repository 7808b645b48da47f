"""The thesis's method A: geometric cooling that waits for equilibrium at each temperature."""

from typing import Annotated

from mmal_core.algorithms.algorithm import Algorithm, Fraction, one_objective
from mmal_core.algorithms.sa_connolly import SwapAnnealing, ThesisParams
from mmal_core.common.space import between
from mmal_core.common.validation import Count
from mmal_core.compiled.jit import inline, kernel
from mmal_core.search.annealing import metropolis_step, start_from_best_of, temperature_range
from mmal_core.search.run import Run, spent
from mmal_core.search.session import Session

_PATIENCE = 10  # an epoch also ends after this many times its length in tries, or a frozen one never would


class EquilibriumParams(ThesisParams):
    cooling_rate: Annotated[Fraction, between(0.8, 0.999)] = 0.97
    """Each temperature is this fraction of the one before."""
    epoch: Annotated[Count, between(2, 200, log=True)] = 15
    """This many swaps are accepted between two tests of equilibrium."""
    tolerance: Annotated[Fraction, between(1e-3, 0.3, log=True)] = 0.05
    """An epoch's mean must be this near to that of the earlier ones at its temperature (eq. 3.12)."""


@inline
def _epoch_mean(run: Run, setup: SwapAnnealing, temperature: float, epoch: int, end: int) -> float:
    accepted, tried, values = 0, 0, 0.0
    while accepted < epoch and tried < _PATIENCE * epoch and run.evaluations < end and not spent(run):
        accepted += metropolis_step(run, setup.moves, temperature)
        tried, values = tried + 1, values + run.value
    return values / max(tried, 1)


@kernel
def _method_a(run: Run, setup: SwapAnnealing, cooling_rate: float, epoch: int, tolerance: float) -> None:
    while not spent(run):
        start_from_best_of(run, setup.candidates, setup.spare)
        temperature, final = temperature_range(run, setup.moves, setup.samples)
        end = run.evaluations + setup.steps
        epochs, earlier = 0, 0.0
        while run.evaluations < end and not spent(run):
            mean = _epoch_mean(run, setup, temperature, epoch, end)
            if epochs and abs(mean - earlier / epochs) <= tolerance * abs(earlier / epochs):
                temperature, epochs, earlier = max(final, temperature * cooling_rate), 0, 0.0
            else:
                epochs, earlier = epochs + 1, earlier + mean
        if not setup.restart:
            break


def search(session: Session, params: EquilibriumParams) -> None:
    setup = params.swap_annealing(session.instance.size)
    session.launch(_method_a, setup, params.cooling_rate, params.epoch, params.tolerance)


SA_EQUILIBRIUM = Algorithm(
    "sa_equilibrium",
    "annealing",
    "method A: cools when a temperature is in equilibrium",
    EquilibriumParams,
    search,
    one_objective,
    moves=True,
    source="the annealing thesis, §4.5.1.1",
    paper={"initial_candidates": 200_000, "cooling_rate": 0.97, "sweeps": 50, "restart": False},
)
