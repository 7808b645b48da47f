"""Annealing on the violations of the hard rules alone."""

from mmal_core.compiled.struct import Units
from mmal_core.problems.objectives.sums import weighted_sum
from mmal_core.search.chain import Segment, anneal_segment
from mmal_core.search.chain_builder import LevelTerm, build_chain, build_model_keys
from mmal_core.search.rng import Rng
from mmal_core.search.session import Session

_WEIGHTS = {"swap": 1.0, "insert": 1.0, "reverse": 1.0, "block": 1.0, "near": 0.3, "exploring": 0.1, "neutral": 0.05}
_HOT = (0.25, 0.5, 1.5)  # the anneals take these first temperatures in turn; a violation counts in whole units
_COLD = 0.08


class Repair:
    def __init__(self, session: Session, rng: Rng, start: Units) -> None:
        self._session, self._anneals = session, 0
        with session.compiling_paused():
            self._level = LevelTerm(weighted_sum(session.hard_terms, [1] * len(session.hard_terms)), 1.0)
            self.chain = build_chain(
                session, rng, [self._level], build_model_keys(session.instance, []), start, _WEIGHTS
            )

    def anneal(self, moves: int, fraction: float = 1.0) -> bool:
        """Anneal for at most this fraction of the remaining time, and return whether a valid sequence was found."""
        hot, self._anneals = _HOT[self._anneals % len(_HOT)], self._anneals + 1
        begin = self._session.progress if self._session.budget.seconds else 0.0
        until = begin + max(fraction * (1 - begin), 1e-9)
        segment = Segment(steps=moves, begin=begin, until=until, hot=hot, cold=_COLD, lower_bound=0)
        if moves:  # a segment without steps would never end
            self._session.launch(anneal_segment, self.chain, segment)
        return not self.chain.best
