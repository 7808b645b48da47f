"""The trials that may still win a race."""

from collections.abc import Iterable

from tuning.search.surrogate import Surrogate
from tuning.search.trial_pool import TrialPool
from tuning.search.tuning_problem import MAX_BLOCKS, Trial, TuningProblem

_MAX_CANDIDATES, _MIN_WIN_PROBABILITY = 64, 0.01
_MIN_TIES = 20


class Candidates:
    def __init__(self, problem: TuningProblem, pool: TrialPool, surrogate: Surrogate) -> None:
        self._problem, self._pool, self._surrogate = problem, pool, surrogate
        self.probabilities: dict[Trial, float] = {}
        """Each candidate's probability of beating the leader, the highest first. An unbeaten one has a half."""
        self.unbeaten: list[Trial] = []
        self.longest_unbeaten = 0  # the most runs with which a trial has ever been unbeaten

    @property
    def ranked(self) -> list[Trial]:
        """Return the racing trials that the surrogate knows, the best first."""
        return [trial for trial in self._surrogate.estimates if trial.status == "racing"]

    @property
    def likeliest(self) -> list[Trial]:
        """Return the two best trials, and then the candidates by the surrogate's probabilities alone."""
        return self.ranked[:2] + sorted(self.probabilities, key=lambda trial: -self._surrogate.win_probabilities[trial])

    def update(self, protected: Iterable[Trial]) -> None:
        """Choose the candidates and drop the rest. Unbeaten trials stay, so without noise the best one always does."""
        pool, ranked = self._pool, self.ranked
        distinct = [trial for trial in ranked if not self._always_ties(trial)]
        self.unbeaten = list(filter(pool.is_unbeaten, distinct))
        self.longest_unbeaten = max([self.longest_unbeaten, *(len(trial.costs) for trial in self.unbeaten)])
        chances = self._surrogate.win_probabilities | dict.fromkeys([*ranked[:1], *self.unbeaten], 0.5)
        likeliest = sorted(distinct, key=lambda trial: -chances[trial])[:_MAX_CANDIDATES]
        self.probabilities = {trial: chances[trial] for trial in likeliest if chances[trial] >= _MIN_WIN_PROBABILITY}
        undecided = [trial for trial in ranked if trial.pending and pool.matches_best_costs(trial)]
        kept = {*self.probabilities, *self.unbeaten, *undecided, *ranked[:2], *protected, pool.default}
        pool.drop([trial for trial in ranked if trial not in kept])

    def _always_ties(self, trial: Trial) -> bool:
        """Return whether the trial has tied an earlier one so often that more runs would not tell them apart."""
        instances = self._problem.instances
        enough = instances if self._problem.deterministic else min(max(_MIN_TIES, instances), MAX_BLOCKS)

        def ties(other: Trial) -> bool:
            shared = trial.costs.keys() & other.costs.keys()
            return len(shared) >= enough and all(trial.costs[block] == other.costs[block] for block in shared)

        earlier = (other for other in self._pool.racing if other.number < trial.number)
        return len(trial.costs) >= enough and any(map(ties, earlier))
