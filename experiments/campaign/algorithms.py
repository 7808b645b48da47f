"""A campaign's algorithms: their targets, their spaces and their default settings."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from experiments.campaign.commands import program_of
from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import declared_files
from experiments.campaign.space_checks import allowed_point
from experiments.campaign.spaces import Parameters, space_of, starts_of
from experiments.campaign.spec import AlgorithmSpec, CampaignSpec
from mmal_core.algorithms.algorithm import Algorithm
from mmal_core.common.errors import InputError
from mmal_core.common.references import is_plugin_reference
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

_DRAWS = 200


def _target(use: str, spec: AlgorithmSpec, tuned: bool, base: Path, env: Variables) -> tuple[Algorithm, Target]:
    if is_plugin_reference(use):
        choices = [item.choices for item in (spec.space or {}).values() if tuned]
        plugin = Plugin.find(use, base, strings_in([spec.fixed, spec.defaults, choices]))
        bundle = Bundle.of(plugin, declared_files(spec.files, base.resolve(), "files"))
        return load_algorithm(plugin), Function(bundle, spec.time_limit or DEFAULT_TIME_LIMIT, env)
    algorithm = built_in_algorithm(use)
    if spec.files:
        raise InputError("files: a built-in algorithm reads none. Those of an objective go at the top of the campaign")
    return algorithm, BuiltIn(algorithm.name, spec.time_limit, env)


def _complete(algorithm: Algorithm, given: Setting, point: Setting) -> Setting:
    return {name: value for name, value in algorithm.setting(given | point).model_dump().items() if is_storable(value)}


def _with_fixed(fixed: Setting, point: Setting) -> Setting:
    """A program gets only the parameters that apply."""
    return point | fixed


def _check_defaults(defaults: Setting, space: Space, place: str) -> None:
    """A range's may lie outside it, as an algorithm's own may."""
    for name, value in defaults.items():
        if space[name].choices and not space[name].holds(value):
            raise InputError(f"{place}.space.{name}.default: should be one of {space[name]}")
        if not space[name].choices and value is not None and type(value) not in (int, float):
            raise InputError(f"{place}.space.{name}.default: should be a number")


def _check_reach(space: Space, complete: Callable[[Setting], Setting], place: str) -> None:
    """Bounds that depend on others should stay within what the algorithm takes."""
    for shares in np.random.default_rng(0).random((_DRAWS, len(space))):
        if not space.breach(point := point_at(shares, space)):
            with errors_at(f"{place}.space: its bounds reach too far"):
                complete(point)


def _why_no_default(space: Space, values: Setting, tuned: bool) -> str | None:
    point = space.active(values)
    if tuned and (lacking := [name for name in space if name not in point and space.at(name, point)]):
        return f"there is no `default` for {', '.join(lacking)}"
    breach = space.breach(point)
    return f"its default may not run: {breach.words}" if breach else None


def planned_algorithm(label: str, campaign: CampaignSpec, path: Path) -> tuple[PlannedAlgorithm, Algorithm | None]:
    """As the driver needs it, and as the library has it unless it is a program."""
    spec, place = campaign.algorithms[label], f"{path}: algorithms.{label}"
    use, tuned, algorithm = spec.use or label, campaign.tuning is not None and spec.tune, None
    with errors_at(place):
        env = Variables.of(spec.env)
        if not spec.command:
            algorithm, target = _target(use, spec, tuned, path.parent, env)
    parameters = Parameters(algorithm, spec.defaults | spec.fixed)
    values = parameters.values({}, f"{place}{'' if spec.defaults else '.fixed'}")
    fixed = {name: parameters.typed(name, value, f"{place}.fixed") for name, value in spec.fixed.items()}
    defaults = {name: parameters.typed(name, value, f"{place}.space") for name, value in spec.defaults.items()}
    space = space_of(parameters, spec, place)
    _check_defaults(defaults, space, place)
    tuned, starts = tuned and bool(space), starts_of(parameters, spec, space, values, place)
    complete = partial(_complete, algorithm, defaults | fixed) if algorithm else partial(_with_fixed, fixed)
    if (why := _why_no_default(space, values, tuned)) and not tuned:
        raise InputError(f"{place}: is not tuned, and {why}")
    if why and not starts:
        allowed_point(space, place)
    if tuned and any(dimension.bounds for dimension in space.values()):
        _check_reach(space, complete, place)
    default = None if why else complete({} if algorithm else space.active(values))
    warnings = [f"{label} is compared only as tuned, since {why}."] if why and (algorithm or defaults) else []
    if algorithm is None:
        program, doubts = program_of(label, campaign, space, values, None if tuned else default, path)
        target, use, warnings = replace(program, env=env), program.words[0], warnings + doubts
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
        warnings=warnings,
    )
    return planned, algorithm
