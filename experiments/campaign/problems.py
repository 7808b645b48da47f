"""A campaign's problems: its paths, patterns, bundled names and recipes, loaded and checked."""

import fnmatch
import glob
import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from experiments.campaign.examiner import Examiner
from experiments.campaign.program_files import absolute_path, is_file, is_folder
from experiments.campaign.spec import CampaignSpec, Demands, Generated
from experiments.campaign.table_summaries import shorten_repeated_summaries
from mmal_core.algorithms.validity.initial_sequence import refuse_impossible
from mmal_core.common.errors import InputError, did_you_mean, error_at, format_names
from mmal_core.common.validation import validate_input
from mmal_core.instances.bundled import bundled, natural_sort_key, optima
from mmal_core.instances.generation import generate
from mmal_core.instances.goals import resolve_plugin_paths
from mmal_core.instances.instance import Instance
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.renault import is_renault
from mmal_core.results.result import NoValidPlan
from mmal_core.user_code.problem import make_problem
from tuning.targets.line_problem import LineProblem, problem_revisions


@dataclass(frozen=True, eq=False)
class LoadedProblem:
    problem: LineProblem
    source: str  # its bundled name, its file's absolute path, or nothing if it is generated


def source_identity(match: str) -> str:
    return match if not match or match in bundled() else str(absolute_path(Path(match)))


def expand_pattern(pattern: str, base: Path) -> list[str]:
    """Return the Renault folders that match the pattern, or else the files, or else the bundled names."""
    if is_file(base / pattern):
        return [str(base / pattern)]
    names = glob.glob(os.path.expanduser(pattern), root_dir=base, recursive=True)  # noqa: PTH111, PTH207
    if not names and is_folder(base / pattern):
        names = [pattern]
    found = [base / name for name in names]
    files = [str(path) for path in found if path.is_file() and not path.name.startswith("~$")]  # Excel's lock files
    folders = [str(path) for path in found if path.is_dir() and is_renault(path)]
    if folders and (others := [Path(file).name for file in files if str(Path(file).parent) not in folders]):
        logging.getLogger("mmal").warning(
            "%s: matches folders of days, so it leaves out %s.", pattern, format_names(others, 5)
        )
    if matches := sorted(folders or files, key=natural_sort_key) or fnmatch.filter(bundled(), pattern):
        return matches
    folder = Path(pattern).parent
    nearby = [str(folder / path.name) for path in (base / folder).iterdir()] if (base / folder).is_dir() else []
    hint = did_you_mean(pattern, [*nearby, *bundled()])
    raise InputError(f"no file or bundled instance matches {pattern!r}. {hint if hint.startswith('Did') else ''}")


def _with_demand(instance: Instance, label: str, demand: tuple[int, ...]) -> Instance:
    if len(demand) != len(instance.models):
        raise InputError(f"demands.{label}: has {len(demand)} values for {len(instance.models)} models")
    models = [model.model_dump() | {"demand": units} for model, units in zip(instance.models, demand, strict=True)]
    changes = {"name": f"{instance.name}-{label}", "models": models}
    return validate_input(Instance, instance.model_dump() | changes, f"demands.{label}")


def _load_instances(
    source: str | Generated | Demands, spec: CampaignSpec, base: Path, needs_demand: bool = True
) -> Iterator[tuple[str, Instance]]:
    """Yield each instance of a source, with the bundled name or the path that it comes from."""
    if isinstance(source, Generated):
        for seed in range(source.seed, source.seed + source.count):
            name = source.name and (f"{source.name}-{seed}" if source.count > 1 else source.name)
            yield "", generate(source.model_copy(update={"seed": seed, "name": name}))
    elif isinstance(source, Demands):
        for origin, instance in _load_instances(source.file, spec, base, needs_demand=False):
            for label, demand in source.demands.items():
                yield origin, _with_demand(instance, label, demand)
    else:
        options = spec.instances.model_dump(include={"cycle_time", "sheet", "encoding", "launched"})
        options |= {key: base / path for key in ("line", "previous") if (path := getattr(spec.instances, key))}
        for match in expand_pattern(source, base):
            yield match, load_with_table(match, goals=spec.objectives, needs_demand=needs_demand, **options)[0]


def _tell_apart(namesakes: Sequence[LoadedProblem]) -> list[LoadedProblem]:
    """Add their folders to the names of different instances, or a hash if the folders are alike too."""
    folders = [Path(item.source).parent.name for item in namesakes]
    by_folder = all(folders) and len(set(folders)) == len(folders)
    names = (
        f"{folder}/{item.problem.name}" if by_folder else f"{item.problem.name}-{item.problem.key[:6]}"
        for folder, item in zip(folders, namesakes, strict=True)
    )
    return [replace(item, problem=replace(item.problem, name=n)) for item, n in zip(namesakes, names, strict=True)]


def _load_role(role: str, spec: CampaignSpec, path: Path, examiner: Examiner) -> list[LoadedProblem]:
    by_name: dict[str, dict[str, LoadedProblem]] = {}
    objectives = spec.objectives and resolve_plugin_paths(path.parent, spec.objectives)
    for number, source in enumerate(getattr(spec.instances, role)):
        try:
            for origin, instance in _load_instances(source, spec, path.parent):
                kernels = make_problem(instance, objectives)
                refuse_impossible(instance)
                tried = examiner.examine(kernels) if kernels.user_objectives else None
                is_as_bundled = kernels.goals == instance.objectives and not tried and isinstance(source, str)
                optimum = optima().get(origin) if is_as_bundled else None
                revisions = problem_revisions(kernels)
                problem = LineProblem(instance.name, instance, kernels.goals, revisions, None, optimum, tried)
                loaded = LoadedProblem(problem, source_identity(origin))
                by_name.setdefault(problem.name, {}).setdefault(problem.key, loaded)
        except (InputError, NoValidPlan) as error:
            raise error_at(f"{path}: instances.{role}[{number}]", error) from None
    groups = [list(found.values()) for found in by_name.values()]
    if shared := [group[0].problem.name for group in groups if len(group) > 1]:
        message = (
            "instances.%s: different instances are called %s, so their folders or hashes are added to those names."
        )
        logging.getLogger("mmal").warning(message, role, format_names(shared, 5))
    return [item for group in groups for item in (group if len(group) == 1 else _tell_apart(group))]


@shorten_repeated_summaries()
def load_problems(
    spec: CampaignSpec, path: Path, examiner: Examiner
) -> tuple[list[LoadedProblem], list[LoadedProblem]]:
    """Return the training and the test problems. A name may stand for one instance in each."""
    return _load_role("train", spec, path, examiner), _load_role("test", spec, path, examiner)
