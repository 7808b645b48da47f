"""A tuner's runs as jobs, their outcomes as its results, and its trials as the ledger's records."""

import math
from collections.abc import Sequence

from tuning.ledger.jobs import Jobs
from tuning.ledger.records import TrialRecord, TuningRun
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.tuning_problem import REJECTED, Result, Run, Trial
from tuning.targets.anytime import Goal
from tuning.targets.job import Job
from tuning.targets.protocol import REJECTION, Outcome, error_cause, hit_time_limit

_NEAR_BOUND = 0.9  # a solver may stop a little early, by its own clock


class TuningRuns:
    def __init__(self, plan: Plan, algorithm: PlannedAlgorithm, jobs: Jobs) -> None:
        self._plan, self._algorithm, self._jobs = plan, algorithm, jobs
        self._goal = Goal(plan.record.anytime)
        self._sign = -1 if plan.train[0].maximised else 1

    def jobs(self, runs: Sequence[Run]) -> list[Job]:
        return [self._plan.tuning_job(self._algorithm, run) for run in runs]

    def results(self, runs: Sequence[Run], jobs: Sequence[Job]) -> list[Result]:
        """Return the results of runs whose jobs the ledger has."""
        outcomes = self._jobs.outcomes([job.key for job in jobs], curves=self._goal.anytime)
        return list(map(self._result, runs, outcomes, self._goal.values_of(jobs, outcomes)))

    def _result(self, run: Run, outcome: Outcome, value: float | None) -> Result:
        effort = outcome.evaluations, outcome.seconds if self._plan.time else None
        seconds = outcome.seconds if value is None else value
        if run.bound and seconds >= _NEAR_BOUND * run.bound and not hit_time_limit(outcome):  # a hang is a failure
            return Result(run.block, run.bound, "capped", *effort)
        failure = REJECTED if error_cause(outcome.error or "") == REJECTION else math.inf
        return Result(
            run.block, failure if value is None else self._sign * value, "short" if run.short else "full", *effort
        )

    def record(self, trial: Trial) -> TrialRecord:
        runs = []
        for block, cost, kind, evaluations, seconds in trial.results:
            value = self._sign * cost if math.isfinite(cost) else None
            runs.append(TuningRun(block, self._plan.block_problem(block).name, value, kind, evaluations, seconds))
        label = self._algorithm.label
        return TrialRecord(label, trial.number, trial.race, trial.status, trial.score, trial.setting, runs)

    def trial(self, record: TrialRecord) -> Trial:
        results = [
            Result(block, math.inf if value is None else self._sign * value, kind, evaluations, seconds)
            for block, _, value, kind, evaluations, seconds in record.all_runs
        ]
        return Trial(record.number, record.params, record.race, record.status, record.score, results)
