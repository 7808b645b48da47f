"""Annealing that keeps an archive of the efficiency frontier."""

from typing import Annotated

import numpy as np

from mmal_core.algorithms.algorithm import Algorithm, Fraction, Span
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import among, between
from mmal_core.common.validation import Count, NonNegative, Positive
from mmal_core.search.annealing import Cooling
from mmal_core.search.neighbourhood import MoveName, neighbourhood
from mmal_core.search.pareto_annealing import walk_front
from mmal_core.search.session import Session

_TEMPERATURES = 20
_SAMPLED_MOVES = 16


class MosaParams(SearchParams):
    heat: Annotated[Positive, between(0.002, 2.0, log=True)] = 0.3
    """A walk's first temperature is this multiple of its average uphill move."""
    cooling_rate: Annotated[Fraction, between(0.6, 0.99)] = 0.85
    """Each temperature is this fraction of the one before."""
    steps_per_temperature: Annotated[Count, between(2, 500, log=True)] = 50
    """Each of a walk's 20 temperatures lasts this many moves."""
    scatter: Annotated[NonNegative, between(0.0, 2.0)] = 0.5
    """The logarithms of a walk's weights get noise with this standard deviation."""
    move: Annotated[MoveName, among("swap", "insert", "reverse", "mixed")] = "mixed"
    """A move is a swap, an insertion or a reversal, or a mix of the three."""
    span: Annotated[Span, between(0.02, 1.0, log=True)] = 1.0
    """The longest move is this fraction of the sequence."""


def search(session: Session, params: MosaParams) -> None:
    cooling = Cooling(
        moves=neighbourhood(params.move, session.instance.size, params.span),
        rate=params.cooling_rate,
        temperatures=_TEMPERATURES,
        steps=params.steps_per_temperature,
        heat=params.heat,
        samples=np.zeros(_SAMPLED_MOVES),
    )
    session.launch(walk_front, cooling, params.scatter, 1.0)


MOSA = Algorithm(
    "mosa",
    "annealing",
    "annealing along an archive of the front",
    MosaParams,
    search,
    moves=True,
    source="the annealing thesis, §4.4",
    paper={"move": "swap"},
)
