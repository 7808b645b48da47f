"""Turns a campaign file into a plan. Every error in it is found here, before Ray starts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from experiments.campaign.algorithms import plan_algorithm
from experiments.campaign.classes import assign_classes
from experiments.campaign.error_places import errors_at
from experiments.campaign.examiner import Examiner
from experiments.campaign.problems import load_problems
from experiments.campaign.published import PublishedTables
from experiments.campaign.samplers import with_sampler
from experiments.campaign.spec import CampaignSpec
from experiments.campaign.tuning_checks import class_warnings, tuning_warnings, with_tuning_checked
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError, unknown_name_error
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.sizes import formula_value
from mmal_core.common.space import Setting
from mmal_core.solver import require_fit
from tuning.plan import Plan, PlannedAlgorithm
from tuning.targets.built_in import BuiltIn
from tuning.targets.line_problem import as_line_problem, kernel_problem
from tuning.targets.protocol import Problem


def _extreme_settings(algorithm: PlannedAlgorithm) -> list[Setting]:
    """Return the allowed settings among the default, each single choice and each single range's upper end.

    A factor's lower end counts too, since its product is checked only on an instance.
    """
    space = algorithm.space
    ends = [{name: value} for name, item in space.items() if not item.bounds for value in item.choices or [item.high]]
    ends += [{name: item.low} for name, item in space.items() if name in algorithm.per and item.low]
    settings = map(algorithm.complete, [{}, *ends])
    return [setting for setting in settings if not space.violation(space.active(setting))]


def _check_algorithms_fit(plan: Plan, algorithms: list[Algorithm | None], path: Path) -> None:
    """Raise an InputError if an algorithm cannot solve a problem. A program is assumed to solve all."""
    checked = [
        (planned, algorithm, _extreme_settings(planned))
        for planned, algorithm in zip(plan.algorithms, algorithms, strict=True)
        if algorithm or planned.per
    ]
    for problems, training in ((plan.train, True), (plan.test, False)):
        for problem in problems:
            kernels = kernel_problem(as_line_problem(problem))
            for planned, algorithm, settings in checked:
                on_instance = f": on {problem.name}" if planned.per else ""
                with errors_at(f"{path}: algorithms.{planned.label}{on_instance}"):
                    for setting in settings if planned.space or not training else ():
                        values = planned.at_size(setting, problem.sizes)
                        if algorithm:
                            require_fit(algorithm, kernels, algorithm.setting(values), plan.budget_on(problem))


def _check_formulas(spec: CampaignSpec, problems: Sequence[Problem], path: Path) -> None:
    for problem in problems:
        with errors_at(f"{path}: budget: on {problem.name}"):
            spec.budget.at(problem.sizes)
        if isinstance(spec.comparison.equal_time, str):
            with errors_at(f"{path}: comparison.equal_time: on {problem.name}"):
                formula_value(spec.comparison.equal_time, problem.sizes)


def check_runs(plan: Plan, path: Path) -> None:
    if (runs := plan.total_runs) > CAMPAIGN_RUNS:
        raise InputError(
            f"{path}: asks for {runs:,} runs; the limit is {CAMPAIGN_RUNS:,}. Split it, or use fewer seeds."
        )


def check_comparison(plan: Plan, path: Path) -> None:
    if plan.equal_time and plan.budget.seconds:
        raise InputError(
            f"{path}: comparison.equal_time: the budget is in seconds, so the times are equal already. "
            "Remove the key, or give a budget of evaluations."
        )
    if plan.ablation and not any(algorithm.space for algorithm in plan.algorithms):
        raise InputError(f"{path}: comparison.ablation: leads to a tuned setting, but no algorithm is tuned")
    if plan.ablation and not (plan.test and any(map(plan.ablates, plan.algorithms))):
        raise InputError(f"{path}: comparison.ablation: needs a default setting to start from, and test instances")


def _check_time_limits(spec: CampaignSpec, algorithms: list[PlannedAlgorithm], path: Path) -> None:
    """Refuse a time limit on a built-in algorithm, in a campaign that has no objective of the user's."""
    for item in algorithms:
        if spec.algorithms[item.label].time_limit is not None and isinstance(item.target, BuiltIn):
            raise InputError(
                f"{path}: algorithms.{item.label}: time_limit: is for your own algorithms and objectives; "
                "that of milp is a parameter, under `fixed`"
            )


def _check_control_and_metric(plan: Plan, path: Path) -> list[str]:
    """Return the warnings."""
    if plan.control and plan.control not in (names := plan.record.control_names):
        raise InputError(f"{path}: comparison.control: {unknown_name_error('contestant', plan.control, names)}")
    if plan.metric != "hypervolume" and not plan.test[0].maximised:
        return ["`comparison.metric` is for Pareto problems. Here the objective's value ranks the contestants."]
    if plan.metric != "hypervolume" and plan.record.anytime:
        raise InputError(f"{path}: comparison.metric: `goal: anytime` ranks by curves, which have only hypervolumes")
    return []


def plan_campaign(spec: CampaignSpec, path: Path) -> Plan:
    """Check the campaign and return its plan. Its paths are relative to its file, `path`."""
    if not spec.instances.test:
        raise InputError(f"{path}: instances.test: names no instance")
    pairs = [plan_algorithm(label, spec, path) for label, item in spec.algorithms.items() if not item.results]
    if not (algorithms := [planned for planned, _ in pairs]):
        raise InputError(f"{path}: algorithms: has only published results. Add an algorithm to run.")
    examiner = Examiner(spec, path)
    loaded = load_problems(spec, path, examiner)
    train, test = ([item.problem for item in role] for role in loaded)
    examiner.check_any_works()
    if not any(problem.user_objectives for problem in train + test):
        _check_time_limits(spec, algorithms, path)
    if len({problem.pareto for problem in train + test}) > 1:
        raise InputError(
            f"{path}: objectives: some instances are Pareto problems and some are not. Name the objectives."
        )
    _check_formulas(spec, train + test, path)
    with errors_at(f"{path}: instances.classes"):
        classes = assign_classes(spec.instances.classes, *loaded, path.parent) if spec.instances.classes else None
    tables = PublishedTables(spec, path, train, test)
    warnings = examiner.warnings + [warning for algorithm in algorithms for warning in algorithm.warnings]
    if spec.budget.seconds:
        warnings += ["The budget is in seconds, so the results depend on the machine and cannot be reproduced exactly."]
    tuned = [algorithm for algorithm in algorithms if algorithm.space]
    if spec.tuning and tuned:
        warnings += tuning_warnings(spec.tuning, train, test, tuned) + class_warnings(spec.tuning, classes, path)
    plan = Plan(
        name=spec.name,
        seed=spec.seed,
        budget=spec.budget,
        train=train if tuned else [],
        test=test,
        algorithms=algorithms,
        tuning=spec.tuning,
        warnings=warnings + tables.warnings,
        classes=classes if tuned or not classes else classes.model_copy(update={"train": {}}),
        published=tables.results,
        best_known=tables.best_known,
        **spec.comparison.model_dump(exclude={"best_known"}),
    )
    plan = with_tuning_checked(with_sampler(plan, path), path)
    plan = replace(plan, warnings=plan.warnings + _check_control_and_metric(plan, path))
    check_runs(plan, path)
    check_comparison(plan, path)
    _check_algorithms_fit(plan, [algorithm for _, algorithm in pairs], path)
    return plan
