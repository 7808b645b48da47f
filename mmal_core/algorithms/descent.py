"""Pairwise exchange down to a local optimum."""

from typing import Annotated, Literal

from mmal_core.algorithms.algorithm import Algorithm, one_objective
from mmal_core.algorithms.construction import SearchParams
from mmal_core.common.space import among
from mmal_core.compiled.jit import inline, kernel
from mmal_core.problems.moves import SWAP
from mmal_core.search.run import Run, accept, noise, restart_search, spent, try_move
from mmal_core.search.session import Session


class DescentParams(SearchParams):
    pairs: Annotated[Literal["adjacent", "any"], among("adjacent", "any")] = "any"
    """The swaps are those of adjacent positions, or of any two."""
    restart: bool = True
    """The search begins again when its own stopping rule ends it, until the budget is spent."""


@inline
def _sweep(run: Run, span: int) -> bool:
    """Make every improving swap of two units at most `span` apart, and return whether there was one."""
    move, sequence, improved = run.move, run.move.sequence, False
    for first in range(len(sequence)):
        for last in range(first + 1, min(first + span + 1, len(sequence))):
            if spent(run):
                return False
            if sequence[first] != sequence[last]:
                move.kind, move.first, move.last = SWAP, first, last
                delta = try_move(run)
                if delta < -noise(run):
                    accept(run, delta)
                    improved = True
    return improved


@kernel
def _descend(run: Run, span: int, restart: bool) -> None:
    while not spent(run):
        restart_search(run)
        while _sweep(run, span):
            pass
        if not restart:
            break


def search(session: Session, params: DescentParams) -> None:
    session.launch(_descend, 1 if params.pairs == "adjacent" else session.instance.size, params.restart)


DESCENT = Algorithm(
    "descent",
    "baseline",
    "pairwise exchange until no swap improves",
    DescentParams,
    search,
    one_objective,
    moves=True,
    source="the annealing thesis, §3.5",
    paper={"pairs": "adjacent", "restart": False},
)
