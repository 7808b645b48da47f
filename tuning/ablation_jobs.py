"""An algorithm's ablation as jobs on the test instances."""

import json
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tuning.ledger.jobs import Jobs
from tuning.plan import Contestant, Plan
from tuning.search.ablation import ablation, ablation_point
from tuning.targets.anytime import Goal
from tuning.targets.job import Job
from tuning.targets.protocol import Problem


def ablation_jobs(
    plan: Plan, tuned: Contestant, store: Jobs, on_done: Callable[[Contestant, Problem, dict[int, Job]], None]
) -> Generator[list[Job], list[float | None], None]:
    """Yield the jobs of each step, and receive their values.

    `on_done` is called with each setting's runs on each problem. A setting's name is its changed parameters, as JSON.
    """
    algorithm, sign = tuned.algorithm, -1 if plan.test[0].maximised else 1
    assert algorithm.default is not None
    endpoints = algorithm.space, algorithm.default, tuned.setting
    steps, goal = ablation(*endpoints), Goal(plan.record.anytime)
    request = next(steps)
    with suppress(StopIteration):
        while True:
            contestants = [
                replace(tuned, name=json.dumps(names), setting=algorithm.complete(ablation_point(names, *endpoints)))
                for names in request
            ]
            runs = [
                (contestant, problem, plan.comparison_jobs(contestant, problem, range(plan.seeds)))
                for contestant in contestants
                for problem in plan.test
            ]
            yield (asked := [job for _, _, jobs in runs for job in jobs.values()])
            values = goal.values_of(asked, store.outcomes([job.key for job in asked], curves=goal.anytime))
            for run in runs:
                on_done(*run)
            costs = np.array([np.inf if value is None else sign * value for value in values])
            request = steps.send(costs.reshape(len(request), len(plan.test), plan.seeds))
