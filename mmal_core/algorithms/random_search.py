"""Uniformly random sequences: the floor in every comparison."""

from mmal_core.algorithms.algorithm import Algorithm, Params
from mmal_core.compiled.jit import kernel
from mmal_core.search.rng import shuffle
from mmal_core.search.run import Run, evaluate, spent
from mmal_core.search.session import Session


@kernel
def _sample(run: Run) -> None:
    while not spent(run):
        shuffle(run.rng, run.start)
        evaluate(run, run.start)


def search(session: Session, params: Params) -> None:
    session.launch(_sample)


RANDOM = Algorithm("random", "baseline", "uniformly random sequences", Params, search)
