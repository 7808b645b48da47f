"""From a campaign file to a plan. Everything that can be wrong is found here, before Ray starts."""

from collections.abc import Sequence
from pathlib import Path

from experiments.campaign.algorithms import planned_algorithm
from experiments.campaign.error_places import errors_at
from experiments.campaign.examining import Examiner
from experiments.campaign.problems import problems_of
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
from tuning.targets.line_problem import LineProblem, as_line, with_kernels
from tuning.targets.protocol import Problem

_MOST_NAMES = 50
_MOST_COUNTED = 20_000  # settings of a grid, unless the runs allow more


def _extremes(algorithm: PlannedAlgorithm) -> list[Setting]:
    """The default, and each choice and each range's top on its own, as far as they are allowed."""
    space = algorithm.space
    ends = [{name: value} for name, item in space.items() if not item.bounds for value in item.choices or [item.high]]
    return [point for point in [{}, *ends] if not space.breach(space.active(algorithm.complete(point)))]


def _check_fit(plan: Plan, algorithms: list[Algorithm | None], path: Path) -> None:
    """A program is taken to fit every problem."""
    for problem, trains in [(problem, True) for problem in plan.train] + [(problem, False) for problem in plan.test]:
        kernels = with_kernels(as_line(problem))
        for planned, algorithm in zip(plan.algorithms, algorithms, strict=True):
            if algorithm is None or (trains and not planned.space):
                continue
            with errors_at(f"{path}: algorithms.{planned.label}"):
                for point in _extremes(planned):
                    given = planned.stated_defaults | planned.fixed | point
                    require_fit(algorithm, kernels, algorithm.setting(given), plan.budget)


def check_runs(plan: Plan, path: Path) -> None:
    if (runs := sum(map(plan.runs, plan.algorithms))) > CAMPAIGN_RUNS:
        raise InputError(
            f"{path}: asks for {runs:,} runs; the limit is {CAMPAIGN_RUNS:,}. Split it, or use fewer seeds."
        )
    for algorithm in plan.algorithms if plan.tuning and plan.tuning.sampler == "grid" else ():
        if not grid_size(algorithm.space, 1):
            raise InputError(f"{path}: tuning.sampler: no point of the grid of {algorithm.label} is allowed")


def check_grids(plan: Plan, place: str, fewest: int = MIN_RUNS) -> None:
    """Refuse runs that cannot cover every grid. `place` names their key, and `fewest` is what any tuning needs."""
    if plan.tuning is None or plan.tuning.sampler != "grid":
        return
    needs = []
    for algorithm in (item for item in plan.algorithms if item.space):
        each = runs_per_setting(plan.tuning, course := plan.course(algorithm))
        most = max(_MOST_COUNTED, plan.tuning.runs // each)
        settings = count_settings(course, most)
        needs.append((settings > most, settings * each, min(settings, most), each, algorithm.label))
    huge, needed, settings, each, label = max(needs)
    if needed <= plan.tuning.runs:
        return
    opening = f"{place}: {plan.tuning.runs} is too few for the grid of {label}"
    if huge:
        raise InputError(
            f"{opening}, which has more than {settings:,} settings and needs more than {settings * each:,} runs. "
            "Use a smaller grid, or another sampler."
        )
    raise InputError(
        f"{opening}: it takes {format_count(each, 'run')} for each of {format_count(settings, 'setting')}, "
        "with the default and "
        f"any starting settings. Give at least {max(needed, fewest)}, or use a smaller grid or another sampler."
    )


def _check_tuning(plan: Plan, path: Path) -> None:
    if plan.tuning is None or not any(algorithm.space for algorithm in plan.algorithms):
        return
    if not plan.train:
        raise InputError(f"{path}: instances.train: tuning needs at least one instance to train on")
    swept = max(
        plan.tuning.blocks_per_setting(len(plan.train), item.needs_one_seed) for item in plan.algorithms if item.space
    )
    fewest = 2 * swept or MIN_RUNS
    check_grids(plan, f"{path}: tuning.runs", fewest)
    if plan.tuning.runs < fewest:
        raise InputError(
            f"{path}: tuning.runs: {plan.tuning.runs} is too few to race. Give at least {fewest}, or no `tuning`."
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


def _check_time_limits(
    spec: CampaignSpec, algorithms: list[PlannedAlgorithm], problems: list[LineProblem], path: Path
) -> None:
    for item in algorithms if not any(problem.own for problem in problems) else ():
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
        names = format_names(both, _MOST_NAMES)
        found.append(f"These test instances are also in training, which flatters tuned settings: {names}.")
    if len(train) == 1:
        found.append("There is only one training instance, so tuned settings may not carry over to others.")
    for algorithm in tuned if tuning.sampler != "grid" else ():  # a grid's runs are checked, with its starts
        each = tuning.blocks_per_setting(len(train), algorithm.needs_one_seed) or 3
        if algorithm.starts and (len(algorithm.starts) + 1) * (each + 1) > tuning.runs:
            found.append(f"{tuning.runs:,} runs may be too few to try every starting setting of {algorithm.label}.")
    return found


def _warnings(
    spec: CampaignSpec, train: list[LineProblem], test: list[LineProblem], algorithms: list[PlannedAlgorithm]
) -> list[str]:
    found = [warning for algorithm in algorithms for warning in algorithm.warnings]
    tuned = [algorithm for algorithm in algorithms if algorithm.space]
    if spec.budget.seconds:
        found.append("The budget is in seconds, so the results depend on the machine and cannot be reproduced exactly.")
    return found + (tuning_warnings(spec.tuning, train, test, tuned) if spec.tuning and tuned else [])


def plan_of(spec: CampaignSpec, path: Path) -> Plan:
    """Paths in the campaign are relative to `path`, its file."""
    if not spec.instances.test:
        raise InputError(f"{path}: instances.test: names no instance")
    pairs = [planned_algorithm(label, spec, path) for label in spec.algorithms]
    algorithms = [planned for planned, _ in pairs]
    examiner = Examiner(spec, path)
    train, test = problems_of(spec, path, examiner)
    examiner.check_any_works()
    _check_time_limits(spec, algorithms, train + test, path)
    if len({problem.pareto for problem in train + test}) > 1:
        raise InputError(
            f"{path}: objectives: some instances are Pareto problems and some are not. Name the objectives."
        )
    warnings = examiner.warnings + _warnings(spec, train, test, algorithms)
    train = train if any(algorithm.space for algorithm in algorithms) else []
    comparison = spec.comparison.model_dump()
    plan = Plan(
        spec.name, spec.seed, spec.budget, train, test, algorithms, spec.tuning, **comparison, warnings=warnings
    )
    check_runs(plan, path)
    _check_tuning(plan, path)
    check_comparison(plan, path)
    _check_fit(plan, [algorithm for _, algorithm in pairs], path)
    return plan
