"""One stage of `auto` on a plant's day: an anneal of the last of some priority levels, with a chain on each core."""

import math
from collections.abc import Mapping

import numpy as np

from mmal_core.algorithms.auto_tuned import TUNED
from mmal_core.compiled.struct import Units
from mmal_core.problems.objectives.rules import counts_rules
from mmal_core.problems.objectives.sums import weighted_sum
from mmal_core.search.chain import Chain, Segment, anneal_segment, sample_uphill
from mmal_core.search.chain_builder import LevelTerm, build_chain, build_model_keys, counted_attribute, is_count
from mmal_core.search.parallel import launch_parallel, parallel_sessions
from mmal_core.search.session import Session

Level = list[int]
"""A priority level is a list of the numbers of its objectives."""
_MOST_SEGMENTS, _SHORTEST_SEGMENT = 16, 20_000
_QUENCH = 0.04  # the fraction of a stage's budget
_SAMPLED_MOVES = 1000


class Stage:
    def __init__(self, session: Session, levels: list[Level], start: Units, params: Mapping[str, float]) -> None:
        self._session, self._levels, self._params = session, levels, params
        problem = session.problem
        self._names = [problem.names[number] for number in levels[-1]]
        self._only_counts = all(map(is_count, self._names))
        # Changes score a move first: they take the least time to count, and reject the most moves.
        self._order = sorted(levels, key=lambda level: not all(counted_attribute(problem.names[n]) for n in level))
        model_keys = build_model_keys(session.instance, [problem.names[number] for level in levels for number in level])
        sessions = parallel_sessions(session)
        with session.compiling_paused():
            self._terms = [self._level_terms(member) for member in sessions]
            self._chains = [
                build_chain(member, member.run.rng, terms, model_keys, start, params)
                for member, terms in zip(sessions, self._terms, strict=True)
            ]
        self._annealed = self._order.index(levels[-1])
        self._is_last = sum(map(len, levels)) == np.count_nonzero(problem.magnitudes)

    def _level_terms(self, member: Session) -> list[LevelTerm]:
        """Build a session's terms. A count is not expected to make up for a loss on a higher level, but others may."""
        problem, terms = self._session.problem, []
        for at, level in enumerate(self._order):
            weight = min(problem.weights[number] for number in level)
            term = weighted_sum([member.terms[n] for n in level], [problem.weights[n] / weight for n in level])
            later = [problem.names[number] for other in self._order[at + 1 :] for number in other]
            terms.append(LevelTerm(term, weight, 0.0 if all(map(is_count, later)) else math.inf))
        return terms + [LevelTerm(term, self._session.run.penalty) for term in member.hard_terms]

    @property
    def best_chain(self) -> Chain:
        return min(self._chains, key=lambda chain: chain.best)

    @property
    def _lower_bound(self) -> float:
        """Return the value with the annealed level at its bound. The last stage goes on while any level may fall."""
        levels, chain = self._terms[0], self._chains[0]
        floors = [
            level.term.bound if self._is_last or at == self._annealed else chain.values[at]
            for at, level in enumerate(levels)
        ]
        return float(chain.levels.weights @ floors + chain.noise)

    def _report_to_run(self) -> None:
        """Add the chains' evaluations to the run, and evaluate their best sequence there."""
        run = self._session.run
        for chain in self._chains:
            run.evaluations, chain.tried = run.evaluations + chain.tried, 0
        self._session.evaluate(self.best_chain.best_sequence)

    def _anneal(self, hot: float, cold: float, until: float, most_steps: float) -> None:
        session, run, begin = self._session, self._session.run, self._session.progress
        segments = int(np.clip(min(most_steps, (until - begin) * run.limit) // _SHORTEST_SEGMENT, 1, _MOST_SEGMENTS))
        ends = np.linspace(begin, until, segments + 1).tolist()
        temperatures = np.geomspace(hot, cold, segments + 1).tolist()
        for number in range(segments):
            if session.spent or self.best_chain.best <= self._lower_bound:
                break
            steps = int(min(most_steps / segments, min(ends[number + 1] * run.limit, run.limit) - run.evaluations - 1))
            segment = Segment(
                steps=steps,
                begin=min(session.progress, ends[number]) if session.budget.seconds else 0.0,
                until=ends[number + 1],
                hot=temperatures[number],
                cold=temperatures[number + 1],
                lower_bound=self._lower_bound,
            )
            if steps > 0 and segment.begin < segment.until:
                try:
                    launch_parallel(session, anneal_segment, [(chain, segment) for chain in self._chains])
                finally:
                    self._report_to_run()

    def _count_temperatures(self) -> tuple[float, float]:
        """Return the first and last temperature for a level of counts, as multiples of their weights."""
        problem, params = self._session.problem, self._params
        weights = [problem.weights[number] for number in self._levels[-1]]
        if not any(map(counts_rules, self._names)):
            heat, chill = params["change_heat"], params["change_chill"]
        elif len(self._levels) > 1:
            heat, chill = params["later_heat"], params["later_chill"]
        else:
            heat, chill = params["heat"], params["chill"]
        return heat * max(weights), heat * chill * min(weights)

    def _fitted_temperatures(self) -> tuple[float, float]:
        """Return the first and last temperature for other objectives, as multiples of a small uphill move."""
        session, terms = self._session, [self._session.problem.terms[number] for number in self._levels[-1]]
        params = TUNED.get(type(terms[0].data).__name__ if len(terms) == 1 else "", TUNED["Mixed"])
        sizes = np.zeros(max(0, min(_SAMPLED_MOVES, session.run.limit - session.run.evaluations - 2)))
        with session.compiling_paused():
            found = sample_uphill(self._chains[0], self._annealed, sizes)
        session.run.evaluations += len(sizes)
        small_move = float(np.quantile(sizes[:found], params["quantile"])) if found else session.run.rounding_scale
        hot = params["heat"] * small_move
        return hot, hot * params["chill"]

    def run(self, until: float, most_steps: float) -> None:
        """Anneal up to the fraction `until` of the budget. A quench comes first, which solves an easy level at once."""
        begin = self._session.progress
        quench = (begin + _QUENCH * (until - begin), _QUENCH * most_steps)
        if self._only_counts:
            hot, cold = self._count_temperatures()
            self._anneal(math.sqrt(hot * cold), cold, *quench)
        else:
            self._anneal(self._chains[0].noise, self._chains[0].noise, *quench)
            hot, cold = self._fitted_temperatures()
        self._anneal(hot, cold, until, most_steps)
