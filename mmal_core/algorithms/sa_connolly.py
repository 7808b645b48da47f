"""The thesis's method B: Connolly's (1990) slow cooling, which settles at the temperature that gave its best value."""

from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import between
from mmal_core.common.validation import Count, Positive
from mmal_core.compiled.jit import kernel
from mmal_core.compiled.struct import Floats, Sequences, Struct
from mmal_core.search.annealing import metropolis_step, start_from_best_of, temperature_range
from mmal_core.search.neighbourhood import Neighbourhood, neighbourhood
from mmal_core.search.run import Run, spent
from mmal_core.search.session import Session

_SAMPLED_MOVES = 100


class SwapAnnealing(Struct):
    """The settings and working space that methods A and B share."""

    moves: Neighbourhood
    pairs: int
    steps: int
    candidates: int
    restart: bool
    samples: Floats
    spare: Sequences


class ThesisParams(SearchParams):
    sweeps: Annotated[Count, between(1, 2000, log=True)] = 50
    """An anneal tries this many times N(N − 1)/2 swaps."""
    initial_candidates: Count = 1
    """An anneal starts from the best of this many random sequences."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""

    def swap_annealing(self, units: int) -> SwapAnnealing:
        pairs = max(1, units * (units - 1) // 2)
        return SwapAnnealing(
            moves=neighbourhood("swap", units),
            pairs=pairs,
            steps=self.sweeps * pairs,
            candidates=self.initial_candidates,
            restart=self.restart,
            samples=np.zeros(_SAMPLED_MOVES),
            spare=np.zeros((2, units), dtype=np.int32),
        )


class ConnollyParams(ThesisParams):
    temperature: Positive | None = None
    """This constant temperature replaces the cooling."""


@kernel
def _method_b(run: Run, setup: SwapAnnealing, constant: float) -> None:
    while not spent(run):
        start_from_best_of(run, setup.candidates, setup.spare)
        temperature, final = (constant, constant) if constant else temperature_range(run, setup.moves, setup.samples)
        beta = (temperature - final) / (setup.steps * temperature * final)
        lowest, best_temperature, rejections = run.value, temperature, 0
        for _ in range(setup.steps):
            if spent(run):
                break
            frozen = rejections >= setup.pairs
            if frozen:
                temperature, beta = best_temperature, 0.0
            accepted = metropolis_step(run, setup.moves, np.inf if frozen else temperature)
            rejections = 0 if accepted else rejections + 1
            if run.value < lowest:
                lowest, best_temperature = run.value, temperature
            temperature /= 1 + beta * temperature
        if not setup.restart:
            break


def search(session: Session, params: ConnollyParams) -> None:
    session.launch(_method_b, params.swap_annealing(session.instance.size), params.temperature or 0.0)


SA_CONNOLLY = Algorithm(
    "sa_connolly",
    "annealing",
    "method B: Connolly's cooling",
    ConnollyParams,
    search,
    one_objective,
    moves=True,
    source="the annealing thesis, §4.5.1.2",
    paper={"initial_candidates": 200_000, "sweeps": 50, "restart": False},
)
