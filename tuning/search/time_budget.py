"""A scenario's time: adaptive capping, and a budget of seconds for all of a tuning's runs together.

Each run reserves its time limit until its result is in, so the runs together keep to the budget.
"""

import math
from collections import deque
from collections.abc import Sequence
from statistics import fmean, median

from tuning.search.tuning_problem import Result, Run, TimeRules, Trial

_NEW_SLACK, _CANDIDATE_SLACK = 1.5, 3.0  # a bound is this multiple of the elites' time
_ELITE_RUNS = 3
_LONGEST_FACTOR = 5  # a run may take this multiple of the longest that has ended on its instance
_MIN_SHARE, _MAX_SHARE = 0.01, 0.2  # of the time that is left
_GRACE_FACTOR, _GRACE_SECONDS = 1.25, 2.0  # a runner needs time to start, and may count only processor time
_RECENT_RUNS = 100


def time_limit(seconds: float) -> float:
    """Return when a call is ended that should take at most so many seconds."""
    return _GRACE_FACTOR * seconds + _GRACE_SECONDS


class TimeBudget:
    def __init__(self, rules: TimeRules, instances: int) -> None:
        self._rules, self._instances = rules, instances
        self.left = rules.total or math.inf
        self._reserved: deque[float] = deque()  # by the pending runs
        self._recent: deque[float] = deque(maxlen=_RECENT_RUNS)
        self._longest: dict[int, float] = {}  # by instance, among the runs that have ended by themselves
        self._typical: dict[int, float] = {}  # by instance: the elites' median time, when they last had one

    @property
    def caps(self) -> bool:
        return self._rules.max_bound is not None

    def charge(self, result: Result) -> None:
        """Charge the oldest pending run, or one of an earlier stage."""
        assert result.seconds is not None
        if self._reserved:
            self._reserved.popleft()
        self.left -= result.seconds
        self._recent.append(result.seconds)
        if math.isfinite(result.cost):
            instance = result.block % self._instances
            self._typical.setdefault(instance, result.seconds)
            if result.kind == "full":
                self._longest[instance] = max(self._longest.get(instance, 0), result.seconds)

    def follow(self, ranked: Sequence[Trial]) -> None:
        """Take each instance's typical time from the best of these trials that have ended on it."""
        times: dict[int, list[float]] = {}
        for trial in ranked:
            for result in (result for result in trial.results if result.kind == "full" and math.isfinite(result.cost)):
                times.setdefault(result.block % self._instances, []).append(
                    result.cost if self.caps else result.seconds or 0
                )
        self._typical |= {instance: median(found[:_ELITE_RUNS]) for instance, found in times.items()}

    def knows(self, block: int) -> bool:
        return block % self._instances in self._typical

    def expected(self, block: int) -> float:
        """Return how long a good setting takes on the block."""
        return self._typical.get(block % self._instances, fmean(self._recent or [0]))

    def affordable(self) -> float:
        """Estimate how many more runs fit, the pending ones included."""
        return max(0, self.left) / fmean(self._recent) if any(self._recent) else math.inf

    def _limits(self, trial: Trial | None, block: int, elite: bool) -> tuple[float | None, float]:
        """Return the bound and the time limit of a trial's run, or of a new trial's. An elite is not capped."""
        rules, instance = self._rules, block % self._instances
        longest = _LONGEST_FACTOR * self._longest.get(instance, math.inf)
        seconds = min(max(longest, _MIN_SHARE * self.left), _MAX_SHARE * (rules.total or math.inf), self.left)
        if rules.max_bound is None:
            return None, min(time_limit(seconds), max(self.left, _GRACE_SECONDS))
        if not elite and self.knows(block):
            slack = _CANDIDATE_SLACK if trial and trial.costs else _NEW_SLACK
            guess = trial.costs[block] if trial and block in trial.capped else 0
            seconds = min(seconds, max(slack * self._typical[instance], 2 * guess))
        scale = 10**rules.bound_digits
        units = min(
            math.ceil(min(seconds, rules.max_bound) * scale), self.left * scale // 1 if rules.total else math.inf
        )
        bound = min(rules.max_bound, max(1, units) / scale)
        return bound if bound < rules.max_bound else None, min(time_limit(bound), max(self.left, _GRACE_SECONDS))

    def _room(self, seconds: float, expected: float) -> float:
        """Return how many times these seconds can be reserved. A run alone needs only the time that it expects."""
        if self.left == math.inf:
            return math.inf
        fitting = (self.left - sum(self._reserved)) // seconds
        return max(fitting, not self._reserved and expected <= self.left)

    def room_for_new_trials(self, blocks: Sequence[int]) -> float:
        limits = (self._limits(None, block, elite=False)[1] for block in blocks)
        return self._room(sum(limits), sum(map(self.expected, blocks)))

    def admit(self, trial: Trial, blocks: Sequence[int], elite: bool) -> list[Run]:
        """Reserve time for these runs, and return them with their limits.

        Return none if they do not fit, or if one would only be capped again.
        """
        limits = {block: self._limits(trial, block, elite) for block in blocks}
        if any(bound and block in trial.capped and bound <= trial.costs[block] for block, (bound, _) in limits.items()):
            return []
        if not self._room(sum(limit for _, limit in limits.values()), sum(map(self.expected, blocks))):
            return []
        self._reserved += [limit for _, limit in limits.values()]
        return [Run(trial.setting, block, False, bound, limit) for block, (bound, limit) in limits.items()]
