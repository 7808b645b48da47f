"""Annealing on the breaches of the hard rules alone."""

from mmal_core.compiled.struct import Units
from mmal_core.problems.objectives.sums import summed
from mmal_core.search.rng import Rng
from mmal_core.search.session import Session
from mmal_core.search.stage import Leg, walk
from mmal_core.search.walkers import Level, likeness_of, walker_of

_MIX = dict.fromkeys(("swap", "insert", "reverse", "block"), 1.0) | {"near": 0.3, "exploring": 0.1, "neutral": 0.05}
_HOT, _COLD = (0.25, 0.5, 1.5), 0.08  # a breach counts in whole units. The anneals take turns in how hot they begin


class Repair:
    def __init__(self, session: Session, rng: Rng, start: Units) -> None:
        self._session, self._anneals = session, 0
        with session.compiling_paused():
            self._level = Level(summed(session.hard_terms, [1] * len(session.hard_terms)), 1.0)
            self.walker = walker_of(session, rng, [self._level], likeness_of(session.instance, []), start, _MIX)

    def anneal(self, moves: int, share: float = 1.0) -> bool:
        """For at most this share of the time that is left. Says whether the walker's best is valid."""
        hot, self._anneals = _HOT[self._anneals % len(_HOT)], self._anneals + 1
        begin = self._session.progress if self._session.budget.seconds else 0.0
        until = begin + max(share * (1 - begin), 1e-9)
        self._session.launch(
            walk, self.walker, Leg(steps=moves, begin=begin, until=until, hot=hot, cold=_COLD, lowest=0)
        )
        return not self.walker.best
