"""One stage of `auto` on a plant's day: an anneal of the last of some levels, on each core."""

import math
from collections.abc import Mapping

import numpy as np

from mmal_core.algorithms.auto_tuned import TUNED
from mmal_core.compiled.struct import Units
from mmal_core.problems.objectives.rules import counts_rules
from mmal_core.problems.objectives.sums import summed
from mmal_core.search.session import Session
from mmal_core.search.stage import Leg, Walker, sample_uphill, walk
from mmal_core.search.team import launch_all, team_of
from mmal_core.search.walkers import Level, attribute_of, likeness_of, walker_of

Rank = list[int]
"""The numbers of the objectives that form one level."""
_MOST_LEGS, _SHORTEST_LEG = 16, 20_000
_QUENCH = 0.04  # of a stage
_SAMPLED_MOVES = 1000


def is_count(name: str) -> bool:
    return counts_rules(name) or attribute_of(name) is not None


class Stage:
    def __init__(self, session: Session, ranks: list[Rank], start: Units, params: Mapping[str, float]) -> None:
        self._session, self._ranks, self._params = session, ranks, params
        problem = session.problem
        self._names = [problem.names[number] for number in ranks[-1]]
        self._counts = all(map(is_count, self._names))
        # Changes take the least time to count, and turn down the most moves.
        self._order = sorted(ranks, key=lambda rank: not all(attribute_of(problem.names[number]) for number in rank))
        likeness = likeness_of(session.instance, [problem.names[number] for rank in ranks for number in rank])
        team = team_of(session)
        with session.compiling_paused():
            self._levels = [self._levels_of(member) for member in team]
            self._walkers = [
                walker_of(member, member.run.rng, levels, likeness, start, params)
                for member, levels in zip(team, self._levels, strict=True)
            ]
        self._free = self._order.index(ranks[-1])
        self._is_last = sum(map(len, ranks)) == np.count_nonzero(problem.magnitudes)

    def _levels_of(self, member: Session) -> list[Level]:
        """A count is not expected to make up for a loss on a level that weighs so much more. Other objectives may."""
        problem, levels = self._session.problem, []
        for at, rank in enumerate(self._order):
            weight = min(problem.weights[number] for number in rank)
            term = summed([member.terms[n] for n in rank], [problem.weights[n] / weight for n in rank])
            later = [problem.names[number] for other in self._order[at + 1 :] for number in other]
            levels.append(Level(term, weight, 0.0 if all(map(is_count, later)) else math.inf))
        return levels + [Level(term, self._session.run.penalty) for term in member.hard_terms]

    @property
    def leader(self) -> Walker:
        return min(self._walkers, key=lambda walker: walker.best)

    @property
    def _lowest(self) -> float:
        """The value with the last level at its bound. The very last stage goes on while another level may fall."""
        levels, walker = self._levels[0], self._walkers[0]
        floors = [
            level.term.bound if self._is_last or at == self._free else walker.values[at]
            for at, level in enumerate(levels)
        ]
        return float(walker.levels.weights @ floors + walker.noise)

    def _book(self) -> None:
        """The run gets the walkers' evaluations, and their best."""
        run = self._session.run
        for walker in self._walkers:
            run.evaluations, walker.tried = run.evaluations + walker.tried, 0
        self._session.evaluate(self.leader.best_sequence)

    def _anneal(self, hot: float, cold: float, until: float, most_steps: float) -> None:
        session, run, begin = self._session, self._session.run, self._session.progress
        legs = int(np.clip(min(most_steps, (until - begin) * run.limit) // _SHORTEST_LEG, 1, _MOST_LEGS))
        ends, temperatures = np.linspace(begin, until, legs + 1).tolist(), np.geomspace(hot, cold, legs + 1).tolist()
        for number in range(legs):
            if session.spent or self.leader.best <= self._lowest:
                break
            steps = int(min(most_steps / legs, min(ends[number + 1] * run.limit, run.limit) - run.evaluations - 1))
            leg = Leg(
                steps=steps,
                begin=min(session.progress, ends[number]) if session.budget.seconds else 0.0,
                until=ends[number + 1],
                hot=temperatures[number],
                cold=temperatures[number + 1],
                lowest=self._lowest,
            )
            if steps > 0 and leg.begin < leg.until:
                try:
                    launch_all(session, walk, [(walker, leg) for walker in self._walkers])
                finally:
                    self._book()

    def _temperatures(self) -> tuple[float, float]:
        """For counts: multiples of their weights."""
        problem, params = self._session.problem, self._params
        weights = [problem.weights[number] for number in self._ranks[-1]]
        kind = "change_" if not any(map(counts_rules, self._names)) else "later_" if len(self._ranks) > 1 else ""
        heat, chill = params[f"{kind}heat"], params[f"{kind}chill"]
        return heat * max(weights), heat * chill * min(weights)

    def _fitted_temperatures(self) -> tuple[float, float]:
        """For other objectives: multiples of a small uphill move, as on any other day."""
        session, terms = self._session, [self._session.problem.terms[number] for number in self._ranks[-1]]
        params = TUNED.get(type(terms[0].data).__name__ if len(terms) == 1 else "", TUNED["Mixed"])
        sizes = np.zeros(max(0, min(_SAMPLED_MOVES, session.run.limit - session.run.evaluations - 2)))
        with session.compiling_paused():
            found = sample_uphill(self._walkers[0], self._free, sizes)
        session.run.evaluations, self._walkers[0].tried = session.run.evaluations + len(sizes), 0
        hot = params["heat"] * (
            float(np.quantile(sizes[:found], params["quantile"])) if found else session.run.rounding_scale
        )
        return hot, hot * params["chill"]

    def run(self, until: float, most_steps: float) -> None:
        """Up to that share of the budget. A quench comes first: on an easy level it reaches the bound."""
        begin = self._session.progress
        quench = (begin + _QUENCH * (until - begin), _QUENCH * most_steps)
        if self._counts:
            hot, cold = self._temperatures()
            self._anneal(math.sqrt(hot * cold), cold, *quench)
        else:
            self._anneal(self._walkers[0].noise, self._walkers[0].noise, *quench)
            hot, cold = self._fitted_temperatures()
        self._anneal(hot, cold, until, most_steps)
