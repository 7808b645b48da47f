"""How long a plan would take, from a short run of each algorithm."""

import logging
from dataclasses import replace

from mmal_core.common.budget import Budget
from mmal_core.common.errors import InputError
from tuning.plan import Plan, PlannedAlgorithm
from tuning.targets.line_problem import as_line

_TRIAL_EVALUATIONS = 20_000


def seconds_per_run(plan: Plan, algorithm: PlannedAlgorithm) -> float | None:
    """With the default setting, on the median instance by size. An exact method's time cannot be foreseen."""
    if algorithm.family == "exact":
        return None
    problems = sorted(map(as_line, [*plan.train, *plan.test]), key=lambda problem: problem.instance.size)
    problems = [problem for problem in problems if not (problem.own and problem.own.failure)] or problems
    problem, full = problems[len(problems) // 2], plan.budget.evaluations
    may_be_python = algorithm.family == "custom" or problem.own
    short = min(full or _TRIAL_EVALUATIONS, _TRIAL_EVALUATIONS // (20 if may_be_python else 1))
    outcome = algorithm.target.run(problem, algorithm.default, Budget(evaluations=short), 0)
    if outcome.error is not None:
        error = InputError(f"algorithms.{algorithm.label}: a trial run on {problem.name} failed: {outcome.error}")
        error.add_note(outcome.log)
        raise error
    for notice in (outcome.notice or "").splitlines():
        if notice not in plan.warnings:
            logging.getLogger("mmal").warning("%s", notice)
    if outcome.evaluations < short:
        return outcome.seconds
    return plan.budget.seconds or outcome.seconds * (full or 0) / short


def solving_seconds(plan: Plan, algorithm: PlannedAlgorithm, each: float | None) -> float:
    """Of all its runs, given the seconds of one. Those at equal time take the time that the campaign states."""
    if each is None or isinstance(plan.equal_time, bool) or not algorithm.seeded:
        return plan.runs(algorithm) * (each or 0)
    usual = replace(plan, equal_time=False).runs(algorithm)
    return usual * each + (plan.runs(algorithm) - usual) * plan.equal_time
