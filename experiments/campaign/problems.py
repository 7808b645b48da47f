"""A campaign's problems: its paths, patterns, bundled names and recipes, loaded and checked."""

import fnmatch
import glob
import logging
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from experiments.campaign.examiner import Examiner
from experiments.campaign.program_files import is_file, is_folder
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
            yield f"generated/{seed}", generate(source.model_copy(update={"seed": seed, "name": name}))
    elif isinstance(source, Demands):
        for origin, instance in _load_instances(source.file, spec, base, needs_demand=False):
            for label, demand in source.demands.items():
                yield f"{origin}-{label}", _with_demand(instance, label, demand)
    else:
        options = spec.instances.model_dump(include={"cycle_time", "sheet", "encoding", "launched"})
        options |= {key: base / path for key in ("line", "previous") if (path := getattr(spec.instances, key))}
        for match in expand_pattern(source, base):
            yield match, load_with_table(match, goals=spec.objectives, needs_demand=needs_demand, **options)[0]


@shorten_repeated_summaries()
def load_problems(spec: CampaignSpec, path: Path, examiner: Examiner) -> tuple[list[LineProblem], list[LineProblem]]:
    """Return the training and the test problems. Different instances of one name get their folders as prefixes."""
    found: dict[str, dict[tuple[str, ...], tuple[str, LineProblem]]] = {"train": {}, "test": {}}
    objectives = spec.objectives and resolve_plugin_paths(path.parent, spec.objectives)
    for role, problems in found.items():
        for number, source in enumerate(getattr(spec.instances, role)):
            try:
                for origin, instance in _load_instances(source, spec, path.parent):
                    kernels = make_problem(instance, objectives)
                    refuse_impossible(instance)
                    tried = examiner.examine(kernels) if kernels.user_objectives else None
                    goals = kernels.goals
                    optimum = optima().get(origin) if goals == instance.objectives and not tried else None
                    problem = LineProblem(
                        instance.name, instance, goals, problem_revisions(kernels), None, optimum, tried
                    )
                    problems.setdefault((problem.name, problem.content_key, *problem.files), (origin, problem))
            except (InputError, NoValidPlan) as error:
                raise error_at(f"{path}: instances.{role}[{number}]", error) from None
    distinct = found["train"] | found["test"]
    uses = Counter(key[0] for key in distinct)
    names: dict[tuple[str, ...], str] = {}
    for key, (origin, _) in distinct.items():
        name = key[0]
        longer = name if uses[name] == 1 else f"{Path(origin).absolute().parent.name}/{name}"
        names[key] = f"{longer}-{key[-1][:6]}" if uses[name] > 1 and longer in names.values() else longer
    train, test = (
        [replace(problem, name=names[key]) for key, (_, problem) in problems.items()] for problems in found.values()
    )
    return train, test
