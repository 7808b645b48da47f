"""The anytime value of a run: its best so far, averaged from a hundredth of its budget to all of it on a log scale."""

import json
from collections.abc import Sequence

import numpy as np

from mmal_core.common.budget import Budget
from tuning.targets.job import Job
from tuning.targets.protocol import Outcome, Problem

_SHARES = np.geomspace(0.01, 1, 21)


def _anytime_value(outcome: Outcome, budget: Budget, before_first: float) -> float:
    evaluations, seconds, values = outcome.checkpoints()
    spent = seconds if budget.seconds else evaluations
    points = _SHARES * budget.seconds if budget.seconds else np.ceil(_SHARES * (budget.evaluations or 0))
    passed = np.r_[np.searchsorted(spent, points[:-1], "right"), len(values)]
    return float(np.r_[before_first, values][passed].mean())


class Goal:
    """The values by which runs are compared: their final ones, or their anytime values."""

    def __init__(self, anytime: bool) -> None:
        self.anytime = anytime
        self._worst: dict[str, float] = {}

    def values(self, runs: Sequence[tuple[Problem, Budget, Outcome]]) -> list[float | None]:
        """Until a run has a solution, it counts as the worst first solution that has been seen on its problem."""
        if not self.anytime:
            return [outcome.value for _, _, outcome in runs]
        for problem, _, outcome in runs:
            if outcome.error is None:
                first, worse = json.loads(outcome.curve)[0][1], min if problem.maximised else max
                self._worst[problem.key] = worse(first, self._worst.get(problem.key, first))
        return [
            _anytime_value(outcome, budget, self._worst[problem.key]) if outcome.error is None else None
            for problem, budget, outcome in runs
        ]

    def values_of(self, jobs: Sequence[Job], outcomes: Sequence[Outcome]) -> list[float | None]:
        return self.values([(job.problem, job.budget, outcome) for job, outcome in zip(jobs, outcomes, strict=True)])
