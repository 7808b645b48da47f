"""A campaign's algorithms: their targets, their spaces and their default settings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from experiments.campaign.commands import build_program
from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import declared_files
from experiments.campaign.space_checks import find_allowed_point
from experiments.campaign.spaces import Parameters, build_space, split_factors
from experiments.campaign.spec import AlgorithmSpec, CampaignSpec
from experiments.campaign.starts import build_starts
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference
from mmal_core.common.sizes import Sizes, value_at_size, with_sizes
from mmal_core.common.space import Setting, Space
from mmal_core.solver import built_in_algorithm
from mmal_core.user_code.algorithms.function import is_storable
from mmal_core.user_code.files.bundle import Bundle
from mmal_core.user_code.files.plugin import Plugin, strings_in
from mmal_core.user_code.tasks import DEFAULT_TIME_LIMIT, load_algorithm
from tuning.plan import PlannedAlgorithm
from tuning.search.spaces import point_at
from tuning.targets.built_in import BuiltIn
from tuning.targets.function import Function
from tuning.targets.protocol import Target
from tuning.targets.variables import Variables

_BOUND_SAMPLES = 200


def _load_target(use: str, spec: AlgorithmSpec, tuned: bool, base: Path, env: Variables) -> tuple[Algorithm, Target]:
    if is_plugin_reference(use):
        choices = [item.choices for item in (spec.space or {}).values() if tuned]
        plugin = Plugin.find(use, base, strings_in([spec.fixed, spec.defaults, choices]))
        bundle = Bundle.of(plugin, declared_files(spec.files, base.resolve(), "files"))
        return load_algorithm(plugin), Function(bundle, spec.time_limit or DEFAULT_TIME_LIMIT, env)
    algorithm = built_in_algorithm(use)
    if spec.files:
        raise InputError("files: a built-in algorithm reads none. Those of an objective go at the top of the campaign")
    return algorithm, BuiltIn(algorithm.name, spec.time_limit, env)


def _storable(setting: Setting) -> Setting:
    return {name: value for name, value in setting.items() if is_storable(value)}


def _complete_setting(parameters: Parameters, defaults: Setting, fixed: Setting, point: Setting) -> Setting:
    if parameters.algorithm is None:  # a program gets only the parameters that apply
        return point | fixed
    return _storable(parameters.values(defaults | fixed | point))


def _setting_at_size(parameters: Parameters, setting: Setting, sizes: Sizes) -> Setting:
    """Return the numbers for a job, as `mmal solve` computes them from tuned.yaml."""
    if not parameters.per:
        return setting
    stated, algorithm = with_sizes(setting, parameters.per), parameters.algorithm
    if algorithm is None:
        return {name: value_at_size(value, sizes) for name, value in stated.items()}
    return _storable(algorithm.setting(algorithm.at_size(stated, sizes)).model_dump())


def _check_defaults(defaults: Setting, space: Space, place: str) -> None:
    """Check the stated defaults. The default of a range may lie outside it, as an algorithm's built-in one may."""
    for name, value in defaults.items():
        if space[name].choices and not space[name].holds(value):
            raise InputError(f"{place}.space.{name}.default: should be one of {space[name]}")
        if not space[name].choices and value is not None and type(value) not in (int, float):
            raise InputError(f"{place}.space.{name}.default: should be a number")


def _check_dependent_bounds(space: Space, complete: Callable[[Setting], Setting], place: str) -> None:
    """Raise an InputError if a bound that depends on other parameters allows a value that the algorithm refuses."""
    for unit_coordinates in np.random.default_rng(0).random((_BOUND_SAMPLES, len(space))):
        if not space.violation(point := point_at(unit_coordinates, space)):
            with errors_at(f"{place}.space: its bounds reach too far"):
                complete(point)


def _why_default_cannot_run(space: Space, values: Setting, tuned: bool) -> str | None:
    point = space.active(values)
    if tuned and (missing := [name for name in space if name not in point and space.at(name, point)]):
        return f"there is no `default` for {', '.join(missing)}"
    violation = space.violation(point)
    return f"its default may not run: {violation.words}" if violation else None


def plan_algorithm(label: str, campaign: CampaignSpec, path: Path) -> tuple[PlannedAlgorithm, Algorithm | None]:
    """Return the algorithm as planned, and its definition, which a program lacks."""
    spec, place = campaign.algorithms[label], f"{path}: algorithms.{label}"
    use, algorithm = spec.use or label, None
    tuned = campaign.tuning is not None and spec.tune
    with errors_at(place):
        env = Variables.of(spec.env, spec.cores)
        if not spec.command:
            algorithm, target = _load_target(use, spec, tuned, path.parent, env)
    factors, per = split_factors(spec, algorithm, place)
    spec = spec.model_copy(update={"fixed": factors})
    parameters = Parameters(algorithm, spec.defaults | spec.fixed, per)
    values = parameters.values({}, place if spec.defaults else f"{place}.fixed")
    fixed = {name: parameters.typed(name, value, f"{place}.fixed") for name, value in spec.fixed.items()}
    defaults = {name: parameters.typed(name, value, f"{place}.space") for name, value in spec.defaults.items()}
    space = build_space(parameters, spec, place)
    _check_defaults(defaults, space, place)
    tuned = tuned and bool(space)
    starts, warnings = build_starts(parameters, label, spec, space, values, path)
    if not tuned:  # its space counts only for its defaults
        parameters = replace(parameters, per={name: item for name, item in per.items() if name in parameters.given})
    complete = partial(_complete_setting, parameters, defaults, fixed)
    if (reason := _why_default_cannot_run(space, values, tuned)) and not tuned:
        raise InputError(f"{place}: is not tuned, and {reason}")
    if reason and not starts:
        find_allowed_point(space, place)
    if tuned and any(dimension.bounds for dimension in space.values()):
        _check_dependent_bounds(space, complete, place)
    default = None if reason else complete({} if algorithm else space.active(values))
    warnings += [f"{label} is compared only as tuned, since {reason}."] if reason and (algorithm or defaults) else []
    if algorithm is None:
        program, program_warnings = build_program(label, campaign, space, values, None if tuned else default, path)
        target, use = replace(program, env=env), program.words[0]
        warnings += program_warnings
        takes_budget = program.has_placeholder("seconds" if campaign.budget.seconds else "evaluations")
    else:
        takes_budget = algorithm.family not in ("exact", "construction")
    planned = PlannedAlgorithm(
        label=label,
        use=use,
        family=algorithm.family if algorithm else "program",
        target=target,
        fixed=fixed,
        space=space if tuned else Space(),
        complete=complete,
        seeded=algorithm.random if algorithm else True,
        warms_up=bool(algorithm and algorithm.random and isinstance(target, BuiltIn)),
        default=default,
        starts=starts if tuned else (),
        stated_defaults=defaults,
        deterministic=tuned and spec.deterministic,
        takes_budget=takes_budget,
        warnings=warnings,
        per=parameters.per,
        at_size=partial(_setting_at_size, parameters),
    )
    return planned, algorithm
