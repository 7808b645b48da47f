"""The checks of a campaign's `tuning`: whether its runs suffice, and what may mislead it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from experiments.campaign.error_places import errors_at
from mmal_core.common.errors import InputError, format_count, format_names
from mmal_core.common.limits import CAMPAIGN_RUNS
from tuning.ledger.campaign_record import ClassesRecord
from tuning.plan import Plan, PlannedAlgorithm
from tuning.search.grid_runs import count_settings, runs_per_setting
from tuning.search.orthogonal_arrays import orthogonal_array
from tuning.search.spaces import grid_size
from tuning.search.spec import MIN_RUNS, TuningSpec
from tuning.targets.protocol import Problem

_MAX_NAMES = 50
_MAX_COUNTED_SETTINGS = 20_000  # settings of a grid, unless the runs allow more


def check_spaces(plan: Plan, path: Path) -> None:
    """Raise an InputError if a space has no grid or no orthogonal array, where the sampler needs one."""
    for algorithm in (item for item in plan.algorithms if item.space):
        if plan.tuning and plan.tuning.sampler == "grid" and not grid_size(algorithm.space, 1):
            raise InputError(f"{path}: tuning.sampler: no point of the grid of {algorithm.label} is allowed")
        if plan.tuning and plan.tuning.sampler == "taguchi":
            with errors_at(f"{path}: algorithms.{algorithm.label}.space"):
                orthogonal_array(algorithm.space)


def _largest_grid(plan: Plan, tuning: TuningSpec) -> tuple[bool, int, int, int, str]:
    """Return whether counting stopped early, its runs, its settings, the runs of each, and the algorithm's label."""
    needs = []
    for algorithm in (item for item in plan.algorithms if item.space):
        problem = plan.tuning_problem(algorithm)
        each = runs_per_setting(tuning, problem)
        most = max(_MAX_COUNTED_SETTINGS, tuning.total_runs // each)
        settings = count_settings(tuning, problem, most)
        needs.append((settings > most, settings * each, min(settings, most), each, algorithm.label))
    return max(needs)


def check_grids(plan: Plan, place: str, min_runs: int = MIN_RUNS) -> None:
    """Raise an InputError if `tuning.runs`, which `place` names, is too small to cover every grid or array."""
    if plan.tuning is None or plan.tuning.sampler not in ("grid", "taguchi"):
        return
    huge, needed, settings, each, label = _largest_grid(plan, plan.tuning)
    if needed <= plan.tuning.total_runs:
        return
    is_grid = plan.tuning.sampler == "grid"
    opening = f"{place}: {plan.tuning.total_runs} is too few for the {'grid' if is_grid else 'array'} of {label}"
    if huge:
        raise InputError(
            f"{opening}, which has more than {settings:,} settings and needs more than {settings * each:,} runs. "
            "Use a smaller grid, or another sampler."
        )
    others = "the default and any starting settings" + ("" if is_grid else " and confirmations")
    advice = "or use a smaller grid or another sampler" if is_grid else "or leave `runs` out"
    raise InputError(
        f"{opening}: it takes {format_count(each, 'run')} for each of {format_count(settings, 'setting')}, with "
        f"{others}. Give at least {max(needed, min_runs)}, {advice}."
    )


def with_tuning_checked(plan: Plan, path: Path) -> Plan:
    """Return the plan. A designed experiment that states no `runs` gets as many as it needs."""
    if (tuning := plan.tuning) is None or not any(algorithm.space for algorithm in plan.algorithms):
        return plan
    if not plan.train:
        raise InputError(f"{path}: instances.train: tuning needs at least one instance to train on")
    check_spaces(plan, path)
    sweep_blocks = max(
        tuning.blocks_per_setting(len(plan.train), item.needs_one_seed) for item in plan.algorithms if item.space
    )
    min_runs = 2 * sweep_blocks or MIN_RUNS
    if tuning.is_design and "runs" not in tuning.model_fields_set:
        huge, needed, *_ = _largest_grid(plan, tuning)
        tuning = tuning.with_stages((min(max(tuning.total_runs, min_runs, 0 if huge else needed), CAMPAIGN_RUNS),))
        plan = replace(plan, tuning=tuning)
    check_grids(plan, f"{path}: tuning.runs", min_runs)
    if (runs := tuning.stages[0]) < min_runs:
        raise InputError(f"{path}: tuning.runs: {runs} is too few to race. Give at least {min_runs}, or no `tuning`.")
    return plan


def class_warnings(tuning: TuningSpec, classes: ClassesRecord | None, path: Path) -> list[str]:
    if not tuning.per_class:
        return []
    if classes is None:
        raise InputError(f"{path}: tuning.per_class: needs `instances.classes`")
    trained = classes.members(classes.train)
    names = format_names([name for name in classes.members(classes.test) if name not in trained], _MAX_NAMES)
    return [f"These classes have no training instance, so they keep the setting for all: {names}."] if names else []


def tuning_warnings(
    tuning: TuningSpec, train: Sequence[Problem], test: Sequence[Problem], tuned: list[PlannedAlgorithm]
) -> list[str]:
    found, trained = [], {problem.key for problem in train}
    if both := [problem.name for problem in test if problem.key in trained]:
        names = format_names(both, _MAX_NAMES)
        found.append(f"These test instances are also in training, which flatters tuned settings: {names}.")
    if len(train) == 1:
        found.append("There is only one training instance, so tuned settings may not carry over to others.")
    if tuning.sampler in ("grid", "taguchi"):  # check_grids counts the starting settings
        return found
    for algorithm in tuned:
        each = tuning.blocks_per_setting(len(train), algorithm.needs_one_seed) or 3
        if algorithm.starts and (len(algorithm.starts) + 1) * (each + 1) > tuning.total_runs:
            found.append(
                f"{tuning.total_runs:,} runs may be too few to try every starting setting of {algorithm.label}."
            )
    return found
