"""Simulated annealing with geometric cooling."""

import math
from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Fraction, Span, one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import among, between
from mmal_core.common.validation import Count, NonNegative, Positive
from mmal_core.compiled.jit import kernel
from mmal_core.search.annealing import Cooling, anneal
from mmal_core.search.neighbourhood import MoveName, neighbourhood
from mmal_core.search.run import Run, restart_search, spent
from mmal_core.search.session import Session

_SAMPLED_MOVES = 64


class CoolingParams(SearchParams):
    cooling_rate: Annotated[Fraction, between(0.8, 0.995)] = 0.94
    """Each temperature is this fraction of the one before."""
    initial_acceptance: Annotated[Fraction, between(1e-6, 0.9, log=True)] = 0.1
    """An average uphill move is accepted with this probability at the first temperature."""
    initial_temperature: Positive | None = None
    """This absolute temperature replaces the fitted one."""
    final_temperature: NonNegative = 0.0
    """An anneal ends below this temperature."""
    temperatures: Count = 100
    """An anneal ends after this many temperatures, or below the final one."""
    move: Annotated[MoveName, among("swap", "insert", "reverse", "mixed")] = "mixed"
    """A move is a swap, an insertion or a reversal, or a mix of the three."""
    span: Annotated[Span, between(0.02, 1.0, log=True)] = 1.0
    """The longest move is this fraction of the sequence."""

    def cooling(self, units: int, steps: int | None) -> Cooling:
        return Cooling(
            moves=neighbourhood(self.move, units, self.span),
            rate=self.cooling_rate,
            temperatures=self.temperatures,
            steps=steps or 0,
            initial=self.initial_temperature or 0.0,
            heat=-1 / math.log(self.initial_acceptance),
            final=self.final_temperature,
            samples=np.zeros(_SAMPLED_MOVES),
        )


class SaParams(CoolingParams):
    steps_per_temperature: Annotated[Count | None, between(10, 20_000, log=True)] = None
    """Each temperature lasts this many moves. By default they share the budget equally."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""


@kernel
def _sa(run: Run, cooling: Cooling, restart: bool) -> None:
    while not spent(run):
        restart_search(run)
        anneal(run, cooling, 1.0)
        if not restart:
            break


def search(session: Session, params: SaParams) -> None:
    session.launch(_sa, params.cooling(session.instance.size, params.steps_per_temperature), params.restart)


SA = Algorithm(
    "sa",
    "annealing",
    "annealing with geometric cooling",
    SaParams,
    search,
    one_objective,
    moves=True,
    source="Albana et al. (2014); Amlashi & Zandieh (2011)",
    paper={"move": "reverse", "initial_temperature": 10000, "cooling_rate": 0.8, "restart": False},
)
