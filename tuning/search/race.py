"""A tuner with overlapping races. New settings enter all the time, and more runs go to those that may beat the leader.

A race is a group of new settings that start on the same block. A candidate is a trial that has run and may still win.
In the final phase, the last runs go to the most probable winners.
"""

import heapq
import itertools
import math

from tuning.search.spec import TuningSpec, tuning_width
from tuning.search.surrogate import win_probability
from tuning.search.trial_pool import TrialCallback
from tuning.search.tuner import MAX_STEP_RUNS, Tuner
from tuning.search.tuning_problem import Trial, TuningProblem

_STEPS_IN_WIDTH = 4
_NEW_SHARE = 0.6  # of the runs before the final phase, in addition to those that the candidates do not need
_FINAL_WIDTHS, _CLOSED_WIDTHS = 5, 3  # the lengths of the final phase, and of its part in which no setting enters
_GROWTH, _FINAL_GROWTH = 2, 4  # a candidate's scheduled runs are at most this multiple of its completed ones
_MAX_CANDIDATES, _MIN_WIN_PROBABILITY = 64, 0.01
_MAX_RUNS_PER_CANDIDATE = 400
_MIN_TIES = 20
_PATIENCE = 24  # runs beyond the first width, while none gives a result


class Race(Tuner):
    def __init__(self, spec: TuningSpec, problem: TuningProblem, seed: int, on_finished: TrialCallback) -> None:
        super().__init__(spec, problem, seed, on_finished)
        self._race, self._trials_in_race = 1, 0
        self._candidates: dict[Trial, float] = {}  # each one's probability of beating the leader, the highest first
        self._max_runs = problem.instances if problem.deterministic else _MAX_RUNS_PER_CANDIDATE
        self._closed_widths = _CLOSED_WIDTHS if self._max_runs > 1 else 0

    def take_over(self, trials: list[Trial]) -> None:
        self._race = 1 + max(trial.race for trial in trials)
        super().take_over(trials)

    def _plan_step(self) -> None:
        width = self._width
        size = min(math.ceil(width / _STEPS_IN_WIDTH), MAX_STEP_RUNS, self.runs - self.requested_runs)
        hopeless = not self.pool.has_results and self.requested_runs >= width + _PATIENCE
        if hopeless or self.requested_runs - self.completed_runs + size / 2 > width:
            return
        for_new_trials = 0
        if not self._in_final_phase and not self.exhausted:
            for_new_trials = int(_NEW_SHARE * (self.requested_runs + size)) - int(_NEW_SHARE * self.requested_runs)
        self._schedule_elites(until=size)
        self._schedule_candidates(until=size - for_new_trials)
        self._schedule_new_trials(until=size)
        self._schedule_candidates(until=size)
        if not self._step and not self._steps:  # the candidates do not need all the runs that were reserved for them
            self._closed_widths = min(1, self._closed_widths)
            self._schedule_new_trials(until=size)

    @property
    def _width(self) -> int:
        width = tuning_width(self.runs, self._spec.batch)
        if self._problem.affordable:  # nobody knows yet how much time the pending runs will take
            return max(1, min(width, self.completed_runs, (self.runs - self.completed_runs) // 2))
        return width

    @property
    def _race_size(self) -> int:
        if self.completed_runs and not self.pool.has_results:  # the fault may be the instances'
            return 1
        return max(self._spec.batch, self._width // _STEPS_IN_WIDTH)

    @property
    def _in_final_phase(self) -> bool:
        return self._runs_before(_FINAL_WIDTHS) <= 0

    def _runs_before(self, widths: int) -> int:
        """Return the runs left to request before the last `widths` widths, which take at most a third of all runs."""
        last = min(widths * tuning_width(self.runs, self._spec.batch), self.runs // 3)
        return self.runs - last - self.requested_runs

    def _block(self, number: int) -> int:
        return number % self._problem.instances if self._problem.deterministic else number

    def _schedule_elites(self, until: int) -> None:
        """Run the unbeaten trials, the leader and the default in every race, to show how hard its block is."""
        block = self._block(self._race - 1)
        for trial in [*self._unbeaten(), self.leader, self.pool.default]:
            if trial and trial.status == "racing" and not trial.has_block(block) and len(self._step) < until:
                self._schedule(trial, block)

    def _schedule_candidates(self, until: int) -> None:
        """Allocate runs in proportion to each candidate's probability of beating the leader, by D'Hondt's method.

        Under heavy noise dozens have much the same probability, so in the final phase the weights also fall with rank.
        """
        growth, exponent = (_FINAL_GROWTH, 2) if self._in_final_phase else (_GROWTH, 0)
        weights = {trial: p / rank**exponent for rank, (trial, p) in enumerate(self._candidates.items(), 1)}

        def priority(trial: Trial) -> tuple[float, int, Trial]:
            return -weights[trial] / (trial.runs + 1), trial.number, trial

        queue = sorted(map(priority, self._candidates)) if len(self._candidates) > 1 else []
        while queue and len(self._step) < until:
            *_, trial = heapq.heappop(queue)
            if trial.runs < min(growth * len(trial.costs), self._max_runs) and not self._runs_alone(trial):
                self._schedule(trial, self._next_block(trial))
                heapq.heappush(queue, priority(trial))

    def _runs_alone(self, trial: Trial) -> bool:
        """Return whether the trial's next block would have no rival to compare it with, now or later."""
        lead, rivals = self._width // _STEPS_IN_WIDTH, (rival for rival in self._candidates if rival is not trial)
        return self.exhausted and all(trial.runs > rival.runs + lead for rival in rivals)

    def _next_block(self, trial: Trial) -> int:
        """Return the first block that the trial lacks: the latest race's, then earlier ones, and then new ones."""
        numbers = itertools.chain(reversed(range(self._race)), itertools.count(self._race))
        return next(block for block in map(self._block, numbers) if not trial.has_block(block))

    def _schedule_new_trials(self, until: int) -> None:
        for trial in self._add_trials(min(until - len(self._step), self._runs_before(self._closed_widths))):
            if self._trials_in_race >= self._race_size:
                self._race, self._trials_in_race = self._race + 1, 0
            trial.race, self._trials_in_race = self._race, self._trials_in_race + 1
            self._schedule(trial, self._block(self._race - 1))

    def _prune(self) -> None:
        """Choose the candidates and drop the rest. Unbeaten trials stay, so without noise the best one always does."""
        self.pool.drop([trial for trial in self._candidates if trial.status == "racing" and self._always_ties(trial)])
        ranked, unbeaten = self._ranked(), self._unbeaten()
        probabilities = {trial: 0.5 if trial in unbeaten else win_probability(trial, ranked[0]) for trial in ranked}
        likeliest = sorted(ranked, key=lambda trial: -probabilities[trial])[:_MAX_CANDIDATES]
        self._candidates = {
            trial: probabilities[trial] for trial in likeliest if probabilities[trial] >= _MIN_WIN_PROBABILITY
        }
        undecided = [trial for trial in ranked if trial.pending and self.pool.matches_best_costs(trial)]
        kept = {*self._candidates, *unbeaten, *undecided, self.pool.default}
        self.pool.drop([trial for trial in ranked if trial not in kept])

    def _rank_key(self, trial: Trial) -> float:
        return trial.estimate

    def _unbeaten(self) -> list[Trial]:
        return [trial for trial in self._ranked() if self.pool.is_unbeaten(trial)]

    def _always_ties(self, trial: Trial) -> bool:
        """Return whether the trial has tied an earlier candidate so often that more runs would not tell them apart."""
        enough = min(max(_MIN_TIES, self._problem.instances), self._max_runs)

        def ties(other: Trial) -> bool:
            shared = trial.costs.keys() & other.costs.keys()
            return len(shared) >= enough and all(trial.costs[block] == other.costs[block] for block in shared)

        earlier = (other for other in self._candidates if other.number < trial.number and other.status == "racing")
        return len(trial.costs) >= enough and any(map(ties, earlier))

    def _winner(self) -> Trial:
        unbeaten = sorted(self._unbeaten(), key=lambda trial: (trial is not self.pool.default, trial.score))
        winner = [*unbeaten, *self._ranked()][0]
        self.pool.drop([trial for trial in self.pool.racing if trial is not winner and trial not in self._candidates])
        return winner

    def _explain_early_end(self) -> str | None:
        if not self.pool.has_results:
            return "no run has given a result"
        if not self.exhausted:  # only the runs are left that would have tested the last new trials
            return None
        tried = f"it has tried all {self.pool.tried:,} settings that it finds"
        if len(self._candidates) > 1:
            return f"there is nothing left to learn: {tried}, and more runs cannot tell the best apart"
        return f"there is nothing left to learn: {tried}, and no other can beat the winner"
