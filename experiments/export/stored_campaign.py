"""A campaign written from its ledger alone, with its instances, code and published tables as they were then."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.campaign.program_files import absolute_path
from experiments.campaign.spec import (
    AlgorithmSpec,
    CampaignSpec,
    InstancesSpec,
    ScenarioSpec,
)
from experiments.export.resolved_campaign import algorithm_spec, dump_campaign
from experiments.export.result_files import write_table
from mmal_core.common.digests import digest
from mmal_core.common.files import nested_base, relative_path, write_text
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import Goals, rename_goals
from mmal_core.readers.loading import load_instance
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.dependencies import dependencies
from tuning.ledger.campaign_record import AlgorithmRecord, CampaignRecord
from tuning.ledger.editions import Edition
from tuning.ledger.jobs import TargetRecord
from tuning.targets.line_problem import LineProblem, as_line_problem
from tuning.targets.programs.program_bundle import ProgramBundle

INPUTS = "inputs"
_NOT_STORED = "# The ledger has no instances, data files or execDir. To run it, copy those beside the scenario.\n"


def _exported_goals(problem: LineProblem, home: Path) -> Goals:
    """Return the problem's objectives, with the paths that the user's files have under `home`."""
    bundles = problem.user_objectives.bundles if problem.user_objectives else {}
    paths = {
        name: (nested_base(home / bundle.key[:8], bundle.files) / bundle.name).as_posix()
        for name, bundle in bundles.items()
    }
    return rename_goals(problem.goals, lambda name: paths.get(name, name))


def bundled_name(problem: LineProblem) -> str | None:
    """Return the name under which the problem's instance is bundled, if it is."""
    candidates = (name for name in bundled() if name.endswith(f"/{problem.name}"))
    fields = problem.instance.model_dump(exclude={"objectives"})
    return next((name for name in candidates if load_instance(name).model_dump(exclude={"objectives"}) == fields), None)


def _write_instance(problem: LineProblem, folder: Path, has_own_goals: bool) -> str:
    """Return the instance's bundled name, or else write it and return its path relative to the folder.

    `has_own_goals` says that the campaign states the objectives, so the instance need not.
    """
    if (name := bundled_name(problem)) and (has_own_goals or load_instance(name).objectives == problem.goals):
        return name
    stem = re.sub(r"[^\w-]+", "-", problem.name)[:50]
    path = Path(INPUTS, f"{stem}-{digest(problem.name, problem.content_key)[:8]}.json")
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
    identity, home = target.identity, Path(INPUTS, record.target_key[:8])
    if record.family == "program":
        path = _write_program(target, {}, home, folder)
        return algorithm_spec(record, identity, command=identity["command"], folder=path, files=[*target.files])
    if not target.files:
        return algorithm_spec(record, identity, use=identity["name"])
    bundle = Bundle(identity["name"], target.files)
    use = (nested_base(home, bundle.files) / bundle.name).as_posix()
    return algorithm_spec(record, identity, use=use, files=_write_bundle(bundle, home, folder))


def _write_tuning(edition: Edition, folder: Path) -> dict[str, Any] | None:
    """Write the files of a user's sampler, and return the campaign's `tuning`."""
    if (tuning := edition.planned.tuning) is None:
        return None
    fields = tuning.model_dump(
        include={"batch", "sampler", *([] if edition.campaign.scenario else ["runs", "repeats", "goal", "per_class"])}
    )
    if tuning.sampler_key:
        bundle, home = (
            Bundle(tuning.sampler, edition.jobs.files(tuning.sampler_key)),
            Path(INPUTS, tuning.sampler_key[:8]),
        )
        _write_bundle(bundle, home, folder)
        fields["sampler"] = (nested_base(home, bundle.files) / bundle.name).as_posix()
    return fields | ({"runs": tuning.stages} if tuning.earlier_runs else {})


def _write_values(rows: Iterable[dict[str, Any]], name: str, folder: Path) -> str:
    path = Path(INPUTS, f"{name}.csv")
    write_table(folder / path, pd.DataFrame(rows, dtype=object).dropna(axis="columns", how="all"))
    return path.as_posix()


def _class_spec(campaign: CampaignRecord, train: Mapping[str, str], test: Mapping[str, str]) -> Any:
    """Return the campaign's `classes`. `train` and `test` have the source of each instance."""
    if (classes := campaign.classes) is None or classes.by:
        return classes and classes.by
    sources: dict[str, list[str]] = {}
    for name in classes.names:
        for role, assigned in ((train, classes.train), (test, classes.test)):
            if members := [source for instance, source in role.items() if assigned[instance] == name]:
                sources.setdefault(name, []).extend(members)
    return sources


def write_edition(edition: Edition, folder: Path) -> None:
    """Write a campaign from the ledger alone. `inputs` gets the user's files as they were then."""
    campaign = edition.planned
    if scenario := campaign.scenario:
        (runner,) = campaign.algorithms.values()
        target = edition.jobs.target(runner.target_key)
        home = _write_program(target, scenario.texts, Path(INPUTS, runner.target_key[:8]), folder)
        fields: dict[str, Any] = {"name": campaign.name, "tuning": _write_tuning(edition, folder)}
        fields["comparison"] = campaign.model_dump(include={"seeds", "ablation"})
        fields |= {"env": target.identity.get("env", {}), "cores": target.identity.get("cores", 1)}
        dump_campaign(
            ScenarioSpec(**fields, scenario=f"{home}/{scenario.file}", options=scenario.options), folder, _NOT_STORED
        )
        return
    problems = list(map(as_line_problem, edition.problems))
    first, *others = (_exported_goals(problem, Path(INPUTS)) for problem in problems)
    shared_goals = first if all(goals == first for goals in others) else None
    train, test = (
        {name: _write_instance(as_line_problem(problem), folder, bool(shared_goals)) for name, problem in role.items()}
        for role in (edition.train, edition.test)
    )
    bundles = {
        bundle.key: bundle
        for item in problems
        if item.user_objectives
        for bundle in item.user_objectives.bundles.values()
    }
    files = [name for key, bundle in bundles.items() for name in _write_bundle(bundle, Path(INPUTS, key[:8]), folder)]
    fields = campaign.model_dump(include={"name", "seed", "budget"}) | {"tuning": _write_tuning(edition, folder)}
    fields["comparison"] = campaign.model_dump(include={"seeds", "equal_time", "ablation", "control", "metric"})
    if best := [{"instance": name, "value": value} for name, value in campaign.best_known.items()]:
        fields["comparison"]["best_known"] = _write_values(best, "best-known", folder)
    published = {
        label: AlgorithmSpec(results=_write_values(map(dict, rows), f"published-{number}", folder))
        for number, (label, rows) in enumerate(campaign.published.items(), 1)
    }
    spec = CampaignSpec(
        **fields,
        objectives=shared_goals,
        files=tuple(files),
        instances=InstancesSpec(
            train=(*train.values(),), test=(*test.values(),), classes=_class_spec(campaign, train, test)
        ),
        algorithms={
            label: _write_algorithm(record, edition.jobs.target(record.target_key), folder)
            for label, record in campaign.algorithms.items()
        }
        | published,
    )
    dump_campaign(spec, folder)
