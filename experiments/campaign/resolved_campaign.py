"""campaign.yaml: a campaign with every default filled in. Its paths lead from its folder, so it can be run there."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from experiments.campaign.output_folder import CAMPAIGN_FILE, WRITTEN, is_users
from experiments.campaign.problems import expand
from experiments.campaign.program_files import declared_files, normal
from experiments.campaign.spec import FORMAT, CampaignSpec, Demands, Generated, ScenarioSpec
from experiments.campaign.yaml_text import as_yaml
from mmal_core.common.digests import digest
from mmal_core.common.files import nested_base, relative, write_text
from mmal_core.common.references import seen_from
from mmal_core.common.space import Dimension, Setting
from mmal_core.common.validation import Plain, literal
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import Goals, renamed
from mmal_core.readers.loading import load_instance
from mmal_core.user_code.files.bundle import Bundle, write_files
from mmal_core.user_code.files.dependencies import dependencies
from tuning.ledger.editions import Edition
from tuning.ledger.jobs import TargetRecord
from tuning.ledger.records import Outline
from tuning.plan import Plan, space_in
from tuning.targets.line_problem import LineProblem, as_line
from tuning.targets.programs.program_bundle import ProgramBundle

_INPUTS = "inputs"


def _dimension(item: Dimension, name: str, defaults: Setting) -> dict[str, Any]:
    written: dict[str, Any] = {"choices": item.choices, **({"ordered": True} if item.ordered else {})}
    if not item.choices:
        low, high = [literal(Plain(bound.text)) for bound in item.bounds or ()] or (item.low, item.high)
        written = {"low": low, "high": high, "log": item.log}
        if item.bounds or item.integer != (type(low) is type(high) is int):
            written["integer"] = item.integer
    if when := item.condition.text if item.condition else item.when:
        written["when"] = when
    return written | ({"default": defaults[name]} if name in defaults else {})


def _algorithm(outlined: Mapping[str, Any], what: Mapping[str, Any], identity: Mapping[str, Any]) -> dict[str, Any]:
    """`what` has its `use`, or its `command`."""
    space, defaults = space_in(outlined), outlined.get("defaults", {})
    optional = {
        "time_limit": identity.get("time_limit"),
        "env": identity.get("env"),
        "space": {name: _dimension(item, name, defaults) for name, item in space.items()},
        "forbidden": outlined.get("forbidden"),
        "start": outlined.get("start"),
        "deterministic": outlined.get("deterministic"),
    }
    fixed = {name: value for name, value in (outlined["default"] or outlined["fixed"]).items() if name not in space}
    return {**what, "tune": bool(space), **{key: value for key, value in optional.items() if value}, "fixed": fixed}


def _command(identity: Mapping[str, Any], files: Iterable[str], folder: str) -> dict[str, Any]:
    return {"command": identity["command"], "folder": folder, "files": list(files)}


def _scenario(outline: Outline, path: str, identity: Mapping[str, Any]) -> dict[str, Any]:
    optional = {"options": outline["scenario"].get("options"), "env": identity.get("env")}
    return {
        "format": FORMAT,
        "name": outline["name"],
        "scenario": path,
        **{key: value for key, value in optional.items() if value},
        "tuning": {key: outline["tuning"][key] for key in ("batch", "sampler")},
        "comparison": {key: outline.get(key, False) for key in ("seeds", "ablation")},
    }


def write_campaign(spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, folder: Path) -> None:
    """Its paths lead to the user's files. A user's own campaign.yaml is left alone."""
    target = folder / CAMPAIGN_FILE
    if is_users(target) or (target.exists() and target.samefile(source)):
        return

    def moved(path: str) -> str:
        return os.path.relpath((source.parent / path).resolve(), folder.resolve())

    if isinstance(spec, ScenarioSpec):
        scenario = Path(spec.scenario)  # if it is a link, its paths lead from where that lies
        path, identity = f"{moved(str(scenario.parent))}/{scenario.name}", plan.algorithms[0].target.identity
        write_text(target, WRITTEN + as_yaml(_scenario(plan.outline, path, identity)))
        return

    def files(patterns: Iterable[str]) -> dict[str, list[str]]:
        paths = sorted(declared_files(patterns, source.parent.resolve(), "files"))
        return {"files": [relative(path, folder.resolve()) for path in paths]} if paths else {}

    def sources(items: tuple[Any, ...]) -> list[Any]:
        listed: list[Any] = []
        for item in items:
            if isinstance(item, Generated):
                listed.append(item.model_dump(exclude_none=True))
            elif isinstance(item, Demands):
                listed += [{"file": file, "demands": item.demands} for file in sources((item.file,))]
            else:
                matches = expand(item, source.parent.absolute())
                listed += [name if name in bundled() else moved(name) for name in matches]
        return listed

    given = spec.instances
    document: dict[str, Any] = spec.model_dump(
        exclude_none=True, exclude={"instances": {"train", "test"}, "files": True}
    )
    document |= {"format": FORMAT} | files(spec.files)
    if spec.objectives:
        document["objectives"] = renamed(spec.objectives, lambda goal: seen_from(folder, goal, source.parent))
    document["instances"] |= {"train": sources(given.train), "test": sources(given.test)}
    document["instances"] |= {key: moved(path) for key in ("line", "previous") if (path := getattr(given, key))}
    for item in plan.algorithms:
        identity, home = item.target.identity, spec.algorithms[item.label].folder or "."
        if item.family == "program":
            what = _command(identity, item.target.files, moved(home))
        else:
            what = {"use": seen_from(folder, item.use, source.parent)} | files(spec.algorithms[item.label].files)
        document["algorithms"][item.label] = _algorithm(plan.outline["algorithms"][item.label], what, identity)
    write_text(target, WRITTEN + as_yaml(document))


def _goals(problem: LineProblem, home: Path) -> Goals:
    """With the user's own as they lie in `home`."""
    bundles = problem.own.bundles if problem.own else {}
    paths = {
        name: (nested_base(home / bundle.key[:8], bundle.files) / bundle.name).as_posix()
        for name, bundle in bundles.items()
    }
    return renamed(problem.goals, lambda name: paths.get(name, name))


def _instance_source(problem: LineProblem, folder: Path) -> str:
    """Its bundled name, or else the path of a new file."""
    for name in bundled():
        if name.endswith(f"/{problem.name}") and load_instance(name).model_dump() == problem.instance.model_dump():
            return name
    stem = re.sub(r"[^\w-]+", "-", problem.name)[:50]
    path = Path(_INPUTS, f"{stem}-{digest(problem.name, problem.content_key)[:8]}.json")
    instance = problem.instance.model_copy(update={"name": problem.name, "objectives": _goals(problem, Path())})
    write_text(folder / path, instance.model_dump_json(exclude_defaults=True) + "\n")
    return path.as_posix()


def _write_shipment(target: TargetRecord, texts: Mapping[str, str], home: Path, folder: Path) -> str:
    """Returns the path from the folder to where its own paths lead from."""
    files = target.files | {name: text.encode() for name, text in texts.items()}
    return relative(ProgramBundle(files, tuple(target.identity["runnable"])).write(folder / home), folder)


def _write_bundle(bundle: Bundle, home: Path, folder: Path) -> list[str]:
    """Return the paths from the folder to those of its files that its code does not name."""
    base = write_files(bundle.files, normal(folder / home))
    entry = base / bundle.name.rpartition(":")[0]
    paths = {normal(base / name) for name in bundle.files} - {entry, *dependencies(entry)}
    return [relative(path, folder) for path in sorted(paths)]


def write_edition(edition: Edition, folder: Path) -> None:
    """From the ledger alone. The user's files may have changed since, so `inputs` gets them as they were."""
    outline, algorithms = edition.outline, {}
    for label, outlined in outline["algorithms"].items():
        target, home = edition.jobs.target(outlined["method"]), Path(_INPUTS, outlined["method"][:8])
        if scenario := outline.get("scenario"):
            path = f"{_write_shipment(target, scenario['texts'], home, folder)}/{scenario['file']}"
            lacking = (
                "# The ledger has no instances, data files or execDir. To run it, copy those beside the scenario.\n"
            )
            write_text(folder / CAMPAIGN_FILE, WRITTEN + lacking + as_yaml(_scenario(outline, path, target.identity)))
            return
        if outlined["family"] == "program":
            what = _command(target.identity, target.files, _write_shipment(target, {}, home, folder))
        elif target.files:
            bundle = Bundle(target.identity["name"], target.files)
            what = {"use": (nested_base(home, bundle.files) / bundle.name).as_posix()}
            what |= {"files": unnamed} if (unnamed := _write_bundle(bundle, home, folder)) else {}
        else:
            what = {"use": target.identity["name"]}
        algorithms[label] = _algorithm(outlined, what, target.identity)
    problems = {name: as_line(problem) for name, problem in edition.problems.items()}
    sources = {name: _instance_source(problem, folder) for name, problem in problems.items()}
    bundles = {bundle.key: bundle for item in problems.values() if item.own for bundle in item.own.bundles.values()}
    files = [name for key, bundle in bundles.items() for name in _write_bundle(bundle, Path(_INPUTS, key[:8]), folder)]
    first, *others = (_goals(problem, Path(_INPUTS)) for problem in problems.values())
    document = {
        "format": FORMAT,
        "name": outline["name"],
        "seed": outline["seed"],
        "objectives": first if all(goals == first for goals in others) else None,
        "files": files or None,
        "budget": outline["budget"],
        "instances": {role: [sources[name] for name in outline[role]] for role in ("train", "test")},
        "algorithms": algorithms,
        "tuning": outline["tuning"] and {key: value for key, value in outline["tuning"].items() if value is not None},
        "comparison": {key: outline.get(key, False) for key in ("seeds", "equal_time", "ablation")},
    }
    stated = {key: value for key, value in document.items() if value is not None}
    write_text(folder / CAMPAIGN_FILE, WRITTEN + as_yaml(stated))
