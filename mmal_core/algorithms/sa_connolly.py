"""The thesis's method B: Connolly's (1990) slow cooling, which settles at the best temperature that it met."""

from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import between
from mmal_core.common.validation import Count, Positive
from mmal_core.compiled.jit import kernel
from mmal_core.compiled.struct import Floats, Sequences, Struct
from mmal_core.search.annealing import connolly_range, start_from_best_of, step
from mmal_core.search.neighbourhood import Neighbourhood, neighbourhood
from mmal_core.search.run import Run, spent
from mmal_core.search.session import Session

_SAMPLED_MOVES = 100


class Exchanges(Struct):
    """What methods A and B share."""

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
    """It starts from the best of so many random sequences."""
    restart: bool = True

    def exchanges(self, units: int) -> Exchanges:
        pairs = max(1, units * (units - 1) // 2)
        return Exchanges(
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
    """A constant temperature, in place of the cooling."""


@kernel
def _method_b(run: Run, plan: Exchanges, constant: float) -> None:
    while not spent(run):
        start_from_best_of(run, plan.candidates, plan.spare)
        temperature, final = (constant, constant) if constant else connolly_range(run, plan.moves, plan.samples)
        beta = (temperature - final) / (plan.steps * temperature * final)
        lowest, best_temperature, rejections = run.value, temperature, 0
        for _ in range(plan.steps):
            if spent(run):
                break
            frozen = rejections >= plan.pairs
            if frozen:
                temperature, beta = best_temperature, 0.0
            rejections = 0 if step(run, plan.moves, np.inf if frozen else temperature) else rejections + 1
            if run.value < lowest:
                lowest, best_temperature = run.value, temperature
            temperature /= 1 + beta * temperature
        if not plan.restart:
            break


def search(session: Session, params: ConnollyParams) -> None:
    session.launch(_method_b, params.exchanges(session.instance.size), params.temperature or 0.0)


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
