"""campaign.yaml: a campaign with every default filled in. Its paths lead from its folder, so it can be run there."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from experiments.campaign.problems import expand
from experiments.campaign.spec import FORMAT, CampaignSpec, Demands, Generated, ScenarioSpec
from experiments.campaign.yaml_text import as_yaml
from mmal_core.common.digests import digest
from mmal_core.common.errors import InputError
from mmal_core.common.files import write_text
from mmal_core.common.references import seen_from
from mmal_core.common.space import Dimension, Setting
from mmal_core.common.validation import Plain, literal
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import Goals, renamed
from mmal_core.plugins.bundle import write_files
from mmal_core.readers.loading import load_instance
from tuning.ledger.editions import Edition
from tuning.ledger.jobs import TargetRecord
from tuning.ledger.records import Outline
from tuning.ledger.schema import FILENAME
from tuning.plan import Plan, space_in
from tuning.targets.line_problem import LineProblem, as_line
from tuning.targets.programs.shipment import Shipment, relative

_NAME = "campaign.yaml"
_WRITTEN = "# Written by mmal: the campaign with every default filled in.\n"
_INPUTS = "inputs"


def _is_users(path: Path) -> bool:
    return path.exists() and not path.read_bytes().startswith(_WRITTEN.encode())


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
        "space": {name: _dimension(item, name, defaults) for name, item in space.items()},
        "forbidden": outlined.get("forbidden"),
        "start": outlined.get("start"),
        "deterministic": outlined.get("deterministic"),
    }
    fixed = {name: value for name, value in (outlined["default"] or outlined["fixed"]).items() if name not in space}
    return {**what, "tune": bool(space), **{key: value for key, value in optional.items() if value}, "fixed": fixed}


def _command(identity: Mapping[str, Any], files: Iterable[str], folder: str) -> dict[str, Any]:
    return {"command": identity["command"], "folder": folder, "files": list(files)}


def _scenario(outline: Outline, path: str) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": outline["name"],
        "scenario": path,
        "tuning": {key: outline["tuning"][key] for key in ("batch", "sampler")},
        "comparison": {key: outline.get(key, False) for key in ("seeds", "ablation")},
    }


def write_campaign(spec: CampaignSpec | ScenarioSpec, plan: Plan, source: Path, folder: Path) -> None:
    """Its paths lead to the user's files. A user's own campaign.yaml is left alone."""
    target = folder / _NAME
    if _is_users(target) or (target.exists() and target.samefile(source)):
        return

    def moved(path: str) -> str:
        return os.path.relpath((source.parent / path).resolve(), folder.resolve())

    if isinstance(spec, ScenarioSpec):
        scenario = Path(spec.scenario)  # if it is a link, its paths lead from where that lies
        write_text(
            target, _WRITTEN + as_yaml(_scenario(plan.outline, f"{moved(str(scenario.parent))}/{scenario.name}"))
        )
        return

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
    document: dict[str, Any] = spec.model_dump(exclude_none=True, exclude={"instances": {"train", "test"}})
    document["format"] = FORMAT
    if spec.objectives:
        document["objectives"] = renamed(spec.objectives, lambda goal: seen_from(folder, goal, source.parent))
    document["instances"] |= {"train": sources(given.train), "test": sources(given.test)}
    document["instances"] |= {key: moved(path) for key in ("line", "previous") if (path := getattr(given, key))}
    for item in plan.algorithms:
        identity, home = item.target.identity, spec.algorithms[item.label].folder or "."
        if item.family == "program":
            what = _command(identity, item.target.files, moved(home))
        else:
            what = {"use": seen_from(folder, item.use, source.parent)}
        document["algorithms"][item.label] = _algorithm(plan.outline["algorithms"][item.label], what, identity)
    write_text(target, _WRITTEN + as_yaml(document))


def _goals(problem: LineProblem, home: Path) -> Goals:
    """With the user's own as they lie in `home`."""
    bundles = problem.own.bundles if problem.own else {}
    paths = {name: (home / bundle.key[:8] / bundle.name).as_posix() for name, bundle in bundles.items()}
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


def check_is_free(folder: Path) -> None:
    """An edition's files may replace only those of another edition."""
    if (folder / FILENAME).exists():
        raise InputError(f"--out: {folder} holds another campaign, whose files would be lost. Choose a new folder.")
    if _is_users(folder / _NAME) or not (folder / _NAME).exists():
        for name in (_NAME, "tuned.yaml", "runs.csv", "solutions.jsonl", "report.html"):
            if (folder / name).exists():
                raise InputError(f"--out: {folder / name} would be replaced. Choose a new folder.")


def _write_shipment(target: TargetRecord, texts: Mapping[str, str], home: Path, folder: Path) -> str:
    """Returns the path from the folder to where its own paths lead from."""
    files = target.files | {name: text.encode() for name, text in texts.items()}
    return relative(Shipment(files, tuple(target.identity["runnable"])).write(folder / home), folder)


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
            write_text(folder / _NAME, _WRITTEN + lacking + as_yaml(_scenario(outline, path)))
            return
        if outlined["family"] == "program":
            what = _command(target.identity, target.files, _write_shipment(target, {}, home, folder))
        else:
            write_files(target.files, folder / home)
            what = {"use": (home / target.identity["name"]).as_posix() if target.files else target.identity["name"]}
        algorithms[label] = _algorithm(outlined, what, target.identity)
    problems = {name: as_line(problem) for name, problem in edition.problems.items()}
    sources = {name: _instance_source(problem, folder) for name, problem in problems.items()}
    for key, files in {key: files for item in problems.values() for key, files in item.files.items()}.items():
        write_files(files, folder / _INPUTS / key[:8])
    first, *others = (_goals(problem, Path(_INPUTS)) for problem in problems.values())
    document = {
        "format": FORMAT,
        "name": outline["name"],
        "seed": outline["seed"],
        "objectives": first if all(goals == first for goals in others) else None,
        "budget": outline["budget"],
        "instances": {role: [sources[name] for name in outline[role]] for role in ("train", "test")},
        "algorithms": algorithms,
        "tuning": outline["tuning"] and {key: value for key, value in outline["tuning"].items() if value is not None},
        "comparison": {key: outline.get(key, False) for key in ("seeds", "equal_time", "ablation")},
    }
    stated = {key: value for key, value in document.items() if value is not None}
    write_text(folder / _NAME, _WRITTEN + as_yaml(stated))
