"""Estimates how long a plan would take, from a short run of each algorithm."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from typing import Any

from experiments.campaign.program_files import absolute_path
from experiments.campaign.space_checks import find_allowed_point
from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from mmal_core.common.sizes import formula_value
from mmal_core.common.space import Setting
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.tuning_problem import Run
from tuning.targets.line_problem import as_line_problem
from tuning.targets.programs.runner import Runner
from tuning.targets.programs.runner_problem import RunnerProblem
from tuning.targets.protocol import REJECTION, error_cause

_TRIAL_EVALUATIONS, _TRIAL_SECONDS = 20_000, 1.0


def _sample_setting(algorithm: PlannedAlgorithm) -> Setting:
    if algorithm.default is not None:
        return algorithm.default
    point = algorithm.starts[0] if algorithm.starts else find_allowed_point(algorithm.space, algorithm.label)
    return algorithm.complete(point)


def trial_call(plan: Plan) -> dict[str, Any]:
    """Call a scenario's runner once, on the instance and with the seed that tuning begins with."""
    (algorithm,) = plan.algorithms
    job = plan.tuning_job(algorithm, Run(_sample_setting(algorithm), 0))
    assert isinstance(job.target, Runner) and isinstance(job.problem, RunnerProblem)
    runner = job.target.with_time_limit(plan.call_time_limit or math.inf)
    command, output, outcome = runner.call_once(job.problem, job.setting, job.seed)
    if outcome.error is not None and error_cause(outcome.error) != REJECTION:
        error = InputError(f"a trial call failed: {error_cause(outcome.error)}")
        error.add_note(outcome.log)
        raise error
    folder = str(absolute_path(Path(job.problem.home, job.target.options.folder)))
    return {"command": command, "folder": folder, "output": output, "cost": outcome.value, "seconds": outcome.seconds}


def seconds_per_run(plan: Plan, algorithm: PlannedAlgorithm) -> float | None:
    """Estimate the time of a run on the instance of median size. Return None for an exact method."""
    if algorithm.family == "exact":
        return None
    problems = sorted(map(as_line_problem, [*plan.train, *plan.test]), key=lambda problem: problem.instance.size)
    problems = [
        problem for problem in problems if not (problem.user_objectives and problem.user_objectives.failure)
    ] or problems
    problem = problems[len(problems) // 2]
    whole = plan.budget_on(problem)
    full = whole.evaluations or 0
    if algorithm.family == "program":  # its start-up would count many times over in a short run
        short = full
        budget = whole if full else Budget(seconds=min(whole.seconds or 0, _TRIAL_SECONDS))
    else:
        may_be_python = algorithm.family == "custom" or problem.user_objectives
        short = min(full or _TRIAL_EVALUATIONS, _TRIAL_EVALUATIONS // (20 if may_be_python else 1))
        budget = Budget(evaluations=short)
    outcome = algorithm.target.run(problem, algorithm.at_size(_sample_setting(algorithm), problem.sizes), budget, 0)
    if outcome.error is not None:
        error = InputError(f"algorithms.{algorithm.label}: a trial run on {problem.name} failed: {outcome.error}")
        if outcome.error == error_cause(outcome.error):
            error.add_note(outcome.log)
        else:
            shipped = ", ".join(list(algorithm.target.files)[:10]) or "no files"
            error.add_note(f"It ran in a folder of its own, with {shipped}. `files` ships more.")
        raise error
    for notice in (outcome.notice or "").splitlines():
        if notice not in plan.warnings:
            logging.getLogger("mmal").warning("%s", notice)
    if outcome.evaluations < short:
        return outcome.seconds
    budgets = [plan.budget_on(each) for each in problems]
    mean = fmean(budget.seconds or budget.evaluations or 0 for budget in budgets)
    return mean if whole.seconds else outcome.seconds * mean / short


def solving_seconds(plan: Plan, algorithm: PlannedAlgorithm, each: float | None) -> float:
    """Return the seconds of all the algorithm's runs. Runs at equal time take the time that the campaign states."""
    if each is None or isinstance(plan.equal_time, bool) or not algorithm.seeded:
        return plan.runs(algorithm) * (each or 0)
    usual = replace(plan, equal_time=False).runs(algorithm)
    stated = plan.equal_time
    seconds = fmean(formula_value(stated, item.sizes) for item in plan.test) if isinstance(stated, str) else stated
    return usual * each + (plan.runs(algorithm) - usual) * seconds
