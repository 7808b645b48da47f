"""Turns a campaign file into a plan. Every error in it is found here, before Ray starts."""

from collections.abc import Sequence
from pathlib import Path

from experiments.campaign.algorithms import plan_algorithm
from experiments.campaign.error_places import errors_at
from experiments.campaign.examiner import Examiner
from experiments.campaign.problems import load_problems
from experiments.campaign.samplers import with_sampler
from experiments.campaign.spec import CampaignSpec
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError, format_count, format_names
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.space import Setting
from mmal_core.solver import require_fit
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.grid_runs import count_settings, runs_per_setting
from tuning.search.spaces import grid_size
from tuning.search.spec import MIN_RUNS, TuningSpec
from tuning.targets.built_in import BuiltIn
from tuning.targets.line_problem import as_line_problem, kernel_problem
from tuning.targets.protocol import Problem

_MAX_NAMES = 50
_MAX_COUNTED_SETTINGS = 20_000  # settings of a grid, unless the runs allow more


def _extreme_points(algorithm: PlannedAlgorithm) -> list[Setting]:
    """Return the allowed points among the default, each single choice and each single range's upper end."""
    space = algorithm.space
    ends = [{name: value} for name, item in space.items() if not item.bounds for value in item.choices or [item.high]]
    return [point for point in [{}, *ends] if not space.violation(space.active(algorithm.complete(point)))]


def _check_algorithms_fit(plan: Plan, algorithms: list[Algorithm | None], path: Path) -> None:
    """Raise an InputError if an algorithm cannot solve a problem. A program is assumed to solve all."""
    for problems, training in ((plan.train, True), (plan.test, False)):
        for problem in problems:
            kernels = kernel_problem(as_line_problem(problem))
            for planned, algorithm in zip(plan.algorithms, algorithms, strict=True):
                if algorithm is None or (training and not planned.space):
                    continue
                with errors_at(f"{path}: algorithms.{planned.label}"):
                    for point in _extreme_points(planned):
                        given = planned.stated_defaults | planned.fixed | point
                        require_fit(algorithm, kernels, algorithm.setting(given), plan.budget)


def check_runs(plan: Plan, path: Path) -> None:
    if (runs := plan.total_runs) > CAMPAIGN_RUNS:
        raise InputError(
            f"{path}: asks for {runs:,} runs; the limit is {CAMPAIGN_RUNS:,}. Split it, or use fewer seeds."
        )
    for algorithm in plan.algorithms:
        if plan.tuning and plan.tuning.sampler == "grid" and not grid_size(algorithm.space, 1):
            raise InputError(f"{path}: tuning.sampler: no point of the grid of {algorithm.label} is allowed")


def check_grids(plan: Plan, place: str, min_runs: int = MIN_RUNS) -> None:
    """Raise an InputError if `tuning.runs`, which `place` names, is too small to cover every grid."""
    if plan.tuning is None or plan.tuning.sampler != "grid":
        return
    needs = []
    for algorithm in (item for item in plan.algorithms if item.space):
        problem = plan.tuning_problem(algorithm)
        each = runs_per_setting(plan.tuning, problem)
        most = max(_MAX_COUNTED_SETTINGS, plan.tuning.total_runs // each)
        settings = count_settings(problem, most)
        needs.append((settings > most, settings * each, min(settings, most), each, algorithm.label))
    huge, needed, settings, each, label = max(needs)
    if needed <= plan.tuning.total_runs:
        return
    opening = f"{place}: {plan.tuning.total_runs} is too few for the grid of {label}"
    if huge:
        raise InputError(
            f"{opening}, which has more than {settings:,} settings and needs more than {settings * each:,} runs. "
            "Use a smaller grid, or another sampler."
        )
    raise InputError(
        f"{opening}: it takes {format_count(each, 'run')} for each of {format_count(settings, 'setting')}, with the "
        f"default and any starting settings. Give at least {max(needed, min_runs)}, or use a smaller grid or another "
        "sampler."
    )


def _check_tuning(plan: Plan, path: Path) -> None:
    if plan.tuning is None or not any(algorithm.space for algorithm in plan.algorithms):
        return
    if not plan.train:
        raise InputError(f"{path}: instances.train: tuning needs at least one instance to train on")
    sweep_blocks = max(
        plan.tuning.blocks_per_setting(len(plan.train), item.needs_one_seed) for item in plan.algorithms if item.space
    )
    min_runs = 2 * sweep_blocks or MIN_RUNS
    check_grids(plan, f"{path}: tuning.runs", min_runs)
    if (runs := plan.tuning.stages[0]) < min_runs:
        raise InputError(f"{path}: tuning.runs: {runs} is too few to race. Give at least {min_runs}, or no `tuning`.")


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


def tuning_warnings(
    tuning: TuningSpec, train: Sequence[Problem], test: Sequence[Problem], tuned: list[PlannedAlgorithm]
) -> list[str]:
    found, trained = [], {problem.key for problem in train}
    if both := [problem.name for problem in test if problem.key in trained]:
        names = format_names(both, _MAX_NAMES)
        found.append(f"These test instances are also in training, which flatters tuned settings: {names}.")
    if len(train) == 1:
        found.append("There is only one training instance, so tuned settings may not carry over to others.")
    if tuning.sampler == "grid":  # check_grids counts the starting settings
        return found
    for algorithm in tuned:
        each = tuning.blocks_per_setting(len(train), algorithm.needs_one_seed) or 3
        if algorithm.starts and (len(algorithm.starts) + 1) * (each + 1) > tuning.total_runs:
            found.append(
                f"{tuning.total_runs:,} runs may be too few to try every starting setting of {algorithm.label}."
            )
    return found


def plan_campaign(spec: CampaignSpec, path: Path) -> Plan:
    """Check the campaign and return its plan. Its paths are relative to its file, `path`."""
    if not spec.instances.test:
        raise InputError(f"{path}: instances.test: names no instance")
    pairs = [plan_algorithm(label, spec, path) for label in spec.algorithms]
    algorithms = [planned for planned, _ in pairs]
    examiner = Examiner(spec, path)
    train, test = load_problems(spec, path, examiner)
    examiner.check_any_works()
    if not any(problem.user_objectives for problem in train + test):
        _check_time_limits(spec, algorithms, path)
    if len({problem.pareto for problem in train + test}) > 1:
        raise InputError(
            f"{path}: objectives: some instances are Pareto problems and some are not. Name the objectives."
        )
    warnings = examiner.warnings + [warning for algorithm in algorithms for warning in algorithm.warnings]
    if spec.budget.seconds:
        warnings += ["The budget is in seconds, so the results depend on the machine and cannot be reproduced exactly."]
    tuned = [algorithm for algorithm in algorithms if algorithm.space]
    if spec.tuning and tuned:
        warnings += tuning_warnings(spec.tuning, train, test, tuned)
    train = train if tuned else []
    options = spec.comparison.model_dump()
    plan = Plan(spec.name, spec.seed, spec.budget, train, test, algorithms, spec.tuning, **options, warnings=warnings)
    plan = with_sampler(plan, path)
    check_runs(plan, path)
    _check_tuning(plan, path)
    check_comparison(plan, path)
    _check_algorithms_fit(plan, [algorithm for _, algorithm in pairs], path)
    return plan
