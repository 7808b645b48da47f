"""From a campaign file to a plan. Everything that can be wrong is found here, before Ray starts."""

from pathlib import Path

from experiments.campaign.algorithms import planned_algorithm
from experiments.campaign.examining import Examiner
from experiments.campaign.problems import problems_of
from experiments.campaign.spec import CampaignSpec
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError
from mmal_core.common.limits import CAMPAIGN_RUNS
from mmal_core.common.space import Setting
from mmal_core.solver import require_fit
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.race import FEWEST_RUNS
from tuning.search.spaces import grid_size
from tuning.targets.line_problem import LineProblem, as_line, with_kernels


def _extremes(algorithm: PlannedAlgorithm) -> list[Setting]:
    """The default, and each choice and each range's top on its own."""
    return [{}] + [{name: value} for name, item in algorithm.space.items() for value in item.choices or [item.high]]


def _check_fit(plan: Plan, algorithms: list[Algorithm], path: Path) -> None:
    for problem, trains in [(problem, True) for problem in plan.train] + [(problem, False) for problem in plan.test]:
        kernels = with_kernels(as_line(problem))
        for planned, algorithm in zip(plan.algorithms, algorithms, strict=True):
            try:
                for point in _extremes(planned) if planned.space or not trains else []:
                    require_fit(algorithm, kernels, algorithm.setting(planned.fixed | point), plan.budget)
            except InputError as error:
                raise InputError(f"{path}: algorithms.{planned.label}: {error}") from None


def _check_tuning(plan: Plan, path: Path) -> None:
    if plan.tuning is None or not any(algorithm.space for algorithm in plan.algorithms):
        return
    if not plan.train:
        raise InputError(f"{path}: instances.train: tuning needs at least one instance to train on")
    fewest = 2 * plan.tuning.repeats * len(plan.train) if plan.tuning.repeats else FEWEST_RUNS
    if plan.tuning.runs < fewest:
        raise InputError(
            f"{path}: tuning.runs: {plan.tuning.runs} is too few to race. Give at least {fewest}, or no `tuning`."
        )


def _check_comparison(plan: Plan, path: Path) -> None:
    if plan.equal_time and plan.budget.seconds:
        raise InputError(
            f"{path}: comparison.equal_time: the budget is in seconds, so the times are equal already. "
            "Remove the key, or give a budget of evaluations."
        )
    if plan.ablation and not any(algorithm.space for algorithm in plan.algorithms):
        raise InputError(f"{path}: comparison.ablation: leads to a tuned setting, but no algorithm is tuned")


def _check_time_limits(
    spec: CampaignSpec, algorithms: list[PlannedAlgorithm], problems: list[LineProblem], path: Path
) -> None:
    for item in algorithms if not any(problem.own for problem in problems) else ():
        if spec.algorithms[item.label].time_limit is not None and not item.target.files:
            raise InputError(
                f"{path}: algorithms.{item.label}: time_limit: is for your own algorithms and objectives; "
                "that of milp is a parameter, under `fixed`"
            )


def _warnings(
    spec: CampaignSpec, train: list[LineProblem], test: list[LineProblem], algorithms: list[PlannedAlgorithm]
) -> list[str]:
    found = []
    tuned = [algorithm for algorithm in algorithms if algorithm.space]
    if spec.budget.seconds:
        found.append("The budget is in seconds, so the results depend on the machine and cannot be reproduced exactly.")
    if spec.tuning is None or not tuned:
        return found
    trained = {problem.key for problem in train}
    if both := [problem.name for problem in test if problem.key in trained]:
        found.append(f"These test instances are also in training, which flatters tuned settings: {', '.join(both)}.")
    if len(train) == 1:
        found.append("There is only one training instance, so tuned settings may not carry over to others.")
    each = spec.tuning.repeats * len(train) if spec.tuning.repeats else 3
    for algorithm in tuned if spec.tuning.sampler == "grid" else []:
        if grid_size(algorithm.space, spec.tuning.runs) * each > spec.tuning.runs:
            found.append(f"tuning.runs may end the grid of {algorithm.label} early: allow {each} runs for each point.")
    return found


def plan_of(spec: CampaignSpec, path: Path) -> Plan:
    """Paths in the campaign are relative to `path`, its file."""
    if not spec.instances.test:
        raise InputError(f"{path}: instances.test: names no instance")
    pairs = [planned_algorithm(label, item, spec.tuning is not None, path) for label, item in spec.algorithms.items()]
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
    if (runs := sum(map(plan.runs, algorithms))) > CAMPAIGN_RUNS:
        raise InputError(
            f"{path}: asks for {runs:,} runs; the limit is {CAMPAIGN_RUNS:,}. Split it, or use fewer seeds."
        )
    _check_tuning(plan, path)
    _check_comparison(plan, path)
    _check_fit(plan, [algorithm for _, algorithm in pairs], path)
    return plan
