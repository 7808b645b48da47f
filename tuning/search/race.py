"""Races that overlap. New settings enter all the time, and further runs go to those that may beat the leader.

A race is a group of new settings that begin on the same block. A contender is a setting that has run and still has a
chance. The final is the last runs, which go to the likeliest few.
"""

import heapq
import itertools
import math
from collections.abc import Callable

from tuning.search.spec import TuningSpec, width_of
from tuning.search.surrogate import chance
from tuning.search.tuner import LARGEST_STEP, Tuner
from tuning.search.tuning_problem import Trial, TuningProblem

_STEPS_IN_WIDTH = 4
_NEW_SHARE = 0.6  # of the runs before the final, and whatever the contenders leave
_FINAL_WIDTHS, _CLOSED_WIDTHS = 5, 3
_GROWTH, _FINAL_GROWTH = 2, 4  # a contender's runs, as a multiple of those that are heard
_MOST_CONTENDERS, _LEAST_CHANCE = 64, 0.01
_MOST_RUNS = 400  # of a contender
_FEWEST_TIES = 20
_PATIENCE = 24  # runs beyond the first width, while none gives a result


class Race(Tuner):
    def __init__(self, spec: TuningSpec, course: TuningProblem, seed: int, retire: Callable[[Trial], None]) -> None:
        super().__init__(spec, course, seed, retire)
        self._race, self._entrants = 1, 0
        self._chances: dict[Trial, float] = {}  # of each contender, against the leader, the likeliest first
        self._most_runs = course.instances if course.deterministic else _MOST_RUNS
        self._closed_widths = _CLOSED_WIDTHS if self._most_runs > 1 else 0  # at the end, where no setting enters

    def take_over(self, trials: list[Trial]) -> None:
        self._race = 1 + max(trial.race for trial in trials)
        super().take_over(trials)

    def _plan_step(self) -> None:
        width = self._width
        size = min(math.ceil(width / _STEPS_IN_WIDTH), LARGEST_STEP, self.runs - self.asked)
        hopeless = not self.field.works and self.asked >= width + _PATIENCE
        if hopeless or self.asked - self.heard + size / 2 > width:
            return
        entering = not self._in_final and not self.exhausted
        for_newcomers = int(_NEW_SHARE * (self.asked + size)) - int(_NEW_SHARE * self.asked) if entering else 0
        self._send_regulars(until=size)
        self._send_contenders(until=size - for_newcomers)
        self._send_newcomers(until=size)
        self._send_contenders(until=size)
        if not self._step and not self._steps:  # the contenders do not need all the runs that were kept for them
            self._closed_widths = min(1, self._closed_widths)
            self._send_newcomers(until=size)

    @property
    def _width(self) -> int:
        width = width_of(self.runs, self._spec.batch)
        if self._course.affordable:  # nobody knows yet how much time the runs under way will take
            return max(1, min(width, self.heard, (self.runs - self.heard) // 2))
        return width

    @property
    def _race_size(self) -> int:
        if self.heard and not self.field.works:  # the fault may be the instances'
            return 1
        return max(self._spec.batch, self._width // _STEPS_IN_WIDTH)

    @property
    def _in_final(self) -> bool:
        return self._runs_before(_FINAL_WIDTHS) <= 0

    def _runs_before(self, widths: int) -> int:
        """That are left to ask for, apart from the last so many widths, which take a third of all at most."""
        last = min(widths * width_of(self.runs, self._spec.batch), self.runs // 3)
        return self.runs - last - self.asked

    def _block(self, number: int) -> int:
        return number % self._course.instances if self._course.deterministic else number

    def _send_regulars(self, until: int) -> None:
        """The unbeaten, the leader and the default take part in every race. They show how hard its block is."""
        block = self._block(self._race - 1)
        for trial in [*self._unbeaten(), self.leader, self.field.default]:
            if trial and trial.status == "racing" and not trial.has_met(block) and len(self._step) < until:
                self._send(trial, block)

    def _send_contenders(self, until: int) -> None:
        """Runs are shared out as seats are by D'Hondt's rule, with chances for votes.

        Where noise is high, dozens have much the same chance. So in the final, votes also fall with the place.
        """
        growth, steepness = (_FINAL_GROWTH, 2) if self._in_final else (_GROWTH, 0)
        votes = {trial: odds / place**steepness for place, (trial, odds) in enumerate(self._chances.items(), 1)}

        def claim(trial: Trial) -> tuple[float, int, Trial]:
            return -votes[trial] / (trial.runs + 1), trial.number, trial

        claims = sorted(map(claim, self._chances)) if len(self._chances) > 1 else []
        while claims and len(self._step) < until:
            *_, trial = heapq.heappop(claims)
            if trial.runs < min(growth * len(trial.costs), self._most_runs) and not self._runs_alone(trial):
                self._send(trial, self._next_block(trial))
                heapq.heappush(claims, claim(trial))

    def _runs_alone(self, trial: Trial) -> bool:
        """A block shows nothing until a rival meets it too. With no new settings to come, that must be a contender."""
        lead = self._width // _STEPS_IN_WIDTH
        return self.exhausted and all(trial.runs > rival.runs + lead for rival in self._chances if rival is not trial)

    def _next_block(self, trial: Trial) -> int:
        """That of the latest race, then the earlier ones, and then new ones."""
        numbers = itertools.chain(reversed(range(self._race)), itertools.count(self._race))
        return next(block for block in map(self._block, numbers) if not trial.has_met(block))

    def _send_newcomers(self, until: int) -> None:
        for trial in self._newcomers(min(until - len(self._step), self._runs_before(self._closed_widths))):
            if self._entrants >= self._race_size:
                self._race, self._entrants = self._race + 1, 0
            trial.race, self._entrants = self._race, self._entrants + 1
            self._send(trial, self._block(self._race - 1))

    def _judge(self) -> None:
        """An unbeaten setting stays whatever its neighbours suggest. Without noise, the best one always is."""
        self.field.drop([trial for trial in self._chances if trial.status == "racing" and self._only_ties(trial)])
        ranked, unbeaten = self._ranked(), self._unbeaten()
        chances = {trial: 0.5 if trial in unbeaten else chance(trial, ranked[0]) for trial in ranked}
        likeliest = sorted(ranked, key=lambda trial: -chances[trial])[:_MOST_CONTENDERS]
        self._chances = {trial: chances[trial] for trial in likeliest if chances[trial] >= _LEAST_CHANCE}
        undecided = [trial for trial in ranked if trial.pending and self.field.equals_the_records(trial)]
        kept = {*self._chances, *unbeaten, *undecided, self.field.default}
        self.field.drop([trial for trial in ranked if trial not in kept])

    def _standing(self, trial: Trial) -> float:
        return trial.estimate

    def _unbeaten(self) -> list[Trial]:
        return [trial for trial in self._ranked() if self.field.is_unbeaten(trial)]

    def _only_ties(self, trial: Trial) -> bool:
        """Whether it has matched an earlier contender so often that more runs would not tell them apart."""
        enough = min(max(_FEWEST_TIES, self._course.instances), self._most_runs)

        def ties(other: Trial) -> bool:
            shared = trial.costs.keys() & other.costs.keys()
            return len(shared) >= enough and all(trial.costs[block] == other.costs[block] for block in shared)

        earlier = (other for other in self._chances if other.number < trial.number and other.status == "racing")
        return len(trial.costs) >= enough and any(map(ties, earlier))

    def _winner(self) -> Trial:
        unbeaten = sorted(self._unbeaten(), key=lambda trial: (trial is not self.field.default, trial.score))
        winner = [*unbeaten, *self._ranked()][0]
        self.field.drop([trial for trial in self.field.racing if trial is not winner and trial not in self._chances])
        return winner

    def _why_early(self) -> str | None:
        if not self.field.works:
            return "no run has given a result"
        if not self.exhausted:  # only the runs are left that would have tested the last newcomers
            return None
        tried = f"it has tried all {self.field.tried:,} settings that it finds"
        settled = "more runs cannot tell the best apart" if len(self._chances) > 1 else "no other can beat the winner"
        return f"there is nothing left to learn: {tried}, and {settled}"
