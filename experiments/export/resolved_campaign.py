"""campaign.yaml: a campaign with every default filled in. Its paths lead from its folder, so it can be run there."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from experiments.campaign.problems import expand_pattern
from experiments.campaign.program_files import absolute_path, declared_files
from experiments.campaign.spec import (
    AlgorithmSpec,
    CampaignSpec,
    Demands,
    DimensionSpec,
    Generated,
    InstancesSpec,
    ScenarioSpec,
)
from experiments.export.output_folder import CAMPAIGN_FILE, CAMPAIGN_HEADER, is_written_by_user
from experiments.export.yaml_text import as_yaml
from mmal_core.common.digests import digest
from mmal_core.common.files import nested_base, relative_path, write_text
from mmal_core.common.references import relative_reference
from mmal_core.common.space import Dimension
from mmal_core.common.validation import UnquotedScalar, parse_scalars
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import Goals, rename_goals
from mmal_core.readers.loading import load_instance
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.dependencies import dependencies
from tuning.ledger.campaign_record import AlgorithmRecord
from tuning.ledger.editions import Edition
from tuning.ledger.jobs import TargetRecord
from tuning.plan import Plan
from tuning.targets.line_problem import LineProblem, as_line_problem
from tuning.targets.programs.program_bundle import ProgramBundle

_INPUTS = "inputs"
_NOT_STORED = "# The ledger has no instances, data files or execDir. To run it, copy those beside the scenario.\n"


def _dimension_spec(item: Dimension, **default: Any) -> DimensionSpec:
    when = item.condition.text if item.condition else item.when
    if item.choices:
        return DimensionSpec(choices=item.choices, ordered=item.ordered, when=when, **default)
    low, high = item.low, item.high
    if item.bounds:
        low, high = (parse_scalars(UnquotedScalar(bound.text)) for bound in item.bounds)
    return DimensionSpec(low=low, high=high, log=item.log, integer=item.integer, when=when, **default)


def _algorithm_spec(record: AlgorithmRecord, identity: Mapping[str, Any], **code: Any) -> AlgorithmSpec:
    """Return the algorithm as a campaign states it. `code` has the keys that lead to its files."""
    defaults = {name: {"default": value} for name, value in record.defaults.items()}
    return AlgorithmSpec(
        **code,
        env=identity.get("env", {}),
        cores=identity.get("cores", 1),
        time_limit=identity.get("time_limit"),
        space={name: _dimension_spec(item, **defaults.get(name, {})) for name, item in record.space.items()} or None,
        forbidden=tuple(rule.text for rule in record.forbidden),
        start=record.start,
        fixed={name: value for name, value in (record.default or record.fixed).items() if name not in record.space},
        tune=bool(record.space),
        deterministic=record.deterministic,
    )


def _dump(spec: CampaignSpec | ScenarioSpec, folder: Path, comment: str = "") -> None:
    document = {key: value for key, value in spec.model_dump(exclude_none=True).items() if value not in ((), {})}
    if isinstance(spec, CampaignSpec):  # most of an algorithm's keys are for other kinds of algorithm
        document |= spec.model_dump(include={"algorithms"}, exclude_defaults=True)
    write_text(folder / CAMPAIGN_FILE, CAMPAIGN_HEADER + comment + as_yaml(document))


def write_campaign(spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, folder: Path) -> None:
    """Write the campaign with paths that lead to the user's files. A user's own campaign.yaml is left alone."""
    target = folder / CAMPAIGN_FILE
    if is_written_by_user(target) or (target.exists() and target.samefile(source)):
        return

    def relocate(path: str | Path) -> str:
        return relative_path((source.parent / path).resolve(), folder.resolve())

    if spec.tuning and plan.tuning:
        tuning: dict[str, Any] = {"sampler": relative_reference(folder, plan.tuning.sampler, source.parent)}
        tuning |= {"runs": plan.tuning.runs} if len(plan.tuning.stages) > 1 else {}
        spec = spec.model_copy(update={"tuning": spec.tuning.model_copy(update=tuning)})
    if isinstance(spec, ScenarioSpec):
        scenario = Path(spec.scenario)  # if it is a link, its paths lead from where that lies
        _dump(spec.model_copy(update={"scenario": f"{relocate(scenario.parent)}/{scenario.name}"}), folder)
        return

    def files(patterns: Iterable[str]) -> tuple[str, ...]:
        paths = sorted(declared_files(patterns, source.parent.resolve(), "files"))
        return tuple(relative_path(path, folder.resolve()) for path in paths)

    def expand_source(item: str | Generated | Demands) -> list[Any]:
        if isinstance(item, Generated):
            return [item]
        if isinstance(item, Demands):
            return [item.model_copy(update={"file": file}) for file in expand_source(item.file)]
        names = expand_pattern(item, source.parent.absolute())
        return [name if name in bundled() else relocate(name) for name in names]

    instances: dict[str, Any] = {
        key: relocate(path) for key in ("line", "previous") if (path := getattr(spec.instances, key))
    }
    for role in ("train", "test"):
        instances[role] = tuple(each for item in getattr(spec.instances, role) for each in expand_source(item))
    algorithms = {}
    for item in plan.algorithms:
        identity, given = item.target.identity, spec.algorithms[item.label]
        if item.family == "program":
            home = relocate(given.folder or ".")
            code = {"command": identity["command"], "folder": home, "files": [*item.target.files]}
        else:
            code = {"use": relative_reference(folder, item.use, source.parent), "files": files(given.files)}
        algorithms[item.label] = _algorithm_spec(item.record, identity, **code)
    resolved = {
        "objectives": spec.objectives
        and rename_goals(spec.objectives, lambda goal: relative_reference(folder, goal, source.parent)),
        "files": files(spec.files),
        "instances": spec.instances.model_copy(update=instances),
        "algorithms": algorithms,
    }
    _dump(spec.model_copy(update=resolved), folder)


def _exported_goals(problem: LineProblem, home: Path) -> Goals:
    """Return the problem's objectives, with the paths that the user's files have under `home`."""
    bundles = problem.user_objectives.bundles if problem.user_objectives else {}
    paths = {
        name: (nested_base(home / bundle.key[:8], bundle.files) / bundle.name).as_posix()
        for name, bundle in bundles.items()
    }
    return rename_goals(problem.goals, lambda name: paths.get(name, name))


def _write_instance(problem: LineProblem, folder: Path) -> str:
    """Return the instance's bundled name, or else write it and return its path relative to the folder."""
    for name in bundled():
        if name.endswith(f"/{problem.name}") and load_instance(name).model_dump() == problem.instance.model_dump():
            return name
    stem = re.sub(r"[^\w-]+", "-", problem.name)[:50]
    path = Path(_INPUTS, f"{stem}-{digest(problem.name, problem.content_key)[:8]}.json")
    goals = _exported_goals(problem, Path())
    instance = problem.instance.model_copy(update={"name": problem.name, "objectives": goals})
    write_text(folder / path, instance.model_dump_json(exclude_defaults=True) + "\n")
    return path.as_posix()


def _write_program(target: TargetRecord, texts: Mapping[str, str], home: Path, folder: Path) -> str:
    """Write a program's files, and return its working folder relative to `folder`."""
    files = target.files | {name: text.encode() for name, text in texts.items()}
    return relative_path(ProgramBundle(files, tuple(target.identity["runnable"])).write(folder / home), folder)


def _write_bundle(bundle: Bundle, home: Path, folder: Path) -> list[str]:
    """Write a plug-in's files, and return the relative paths of those that its code does not name."""
    base = write_files(bundle.files, absolute_path(folder / home))
    entry = base / bundle.name.rpartition(":")[0]
    paths = {absolute_path(base / name) for name in bundle.files} - {entry, *dependencies(entry)}
    return [relative_path(path, folder) for path in sorted(paths)]


def _write_algorithm(record: AlgorithmRecord, target: TargetRecord, folder: Path) -> AlgorithmSpec:
    identity, home = target.identity, Path(_INPUTS, record.target_key[:8])
    if record.family == "program":
        path = _write_program(target, {}, home, folder)
        return _algorithm_spec(record, identity, command=identity["command"], folder=path, files=[*target.files])
    if not target.files:
        return _algorithm_spec(record, identity, use=identity["name"])
    bundle = Bundle(identity["name"], target.files)
    use = (nested_base(home, bundle.files) / bundle.name).as_posix()
    return _algorithm_spec(record, identity, use=use, files=_write_bundle(bundle, home, folder))


def _write_tuning(edition: Edition, folder: Path) -> dict[str, Any] | None:
    """Write the files of a user's sampler, and return the campaign's `tuning`."""
    if (tuning := edition.planned.tuning) is None:
        return None
    fields = tuning.model_dump(
        include={"batch", "sampler", *([] if edition.campaign.scenario else ["runs", "repeats", "goal"])}
    )
    if tuning.sampler_key:
        bundle, home = (
            Bundle(tuning.sampler, edition.jobs.files(tuning.sampler_key)),
            Path(_INPUTS, tuning.sampler_key[:8]),
        )
        _write_bundle(bundle, home, folder)
        fields["sampler"] = (nested_base(home, bundle.files) / bundle.name).as_posix()
    return fields | ({"runs": tuning.stages} if tuning.earlier_runs else {})


def write_edition(edition: Edition, folder: Path) -> None:
    """Write a campaign from the ledger alone. `inputs` gets the user's files as they were then."""
    campaign = edition.planned
    if scenario := campaign.scenario:
        (runner,) = campaign.algorithms.values()
        target = edition.jobs.target(runner.target_key)
        home = _write_program(target, scenario.texts, Path(_INPUTS, runner.target_key[:8]), folder)
        fields: dict[str, Any] = {"name": campaign.name, "tuning": _write_tuning(edition, folder)}
        fields["comparison"] = campaign.model_dump(include={"seeds", "ablation"})
        fields |= {"env": target.identity.get("env", {}), "cores": target.identity.get("cores", 1)}
        _dump(ScenarioSpec(**fields, scenario=f"{home}/{scenario.file}", options=scenario.options), folder, _NOT_STORED)
        return
    problems = {name: as_line_problem(problem) for name, problem in edition.problems.items()}
    sources = {name: _write_instance(problem, folder) for name, problem in problems.items()}
    bundles = {
        bundle.key: bundle
        for item in problems.values()
        if item.user_objectives
        for bundle in item.user_objectives.bundles.values()
    }
    files = [name for key, bundle in bundles.items() for name in _write_bundle(bundle, Path(_INPUTS, key[:8]), folder)]
    first, *others = (_exported_goals(problem, Path(_INPUTS)) for problem in problems.values())
    fields = campaign.model_dump(include={"name", "seed", "budget"}) | {"tuning": _write_tuning(edition, folder)}
    fields["comparison"] = campaign.model_dump(include={"seeds", "equal_time", "ablation"})
    train, test = (tuple(sources[name] for name in names) for names in (campaign.train, campaign.test))
    spec = CampaignSpec(
        **fields,
        objectives=first if all(goals == first for goals in others) else None,
        files=tuple(files),
        instances=InstancesSpec(train=train, test=test),
        algorithms={
            label: _write_algorithm(record, edition.jobs.target(record.target_key), folder)
            for label, record in campaign.algorithms.items()
        },
    )
    _dump(spec, folder)
