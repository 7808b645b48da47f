"""A campaign's instances: paths, patterns, bundled names and recipes, loaded and checked."""

import fnmatch
import glob
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from experiments.campaign.spec import CampaignSpec, Generated
from mmal_core.bundled import bundled, natural, optima
from mmal_core.errors import InputError, suggest
from mmal_core.generation import generate
from mmal_core.instance import Instance
from mmal_core.loading import load_instance
from mmal_core.problem import Problem
from tuning.jobs import Case


def expand(pattern: str, base: Path) -> list[str]:
    """The files that match, or else the bundled names that do."""
    if os.path.isfile(base / pattern):  # noqa: PTH113 (it also takes a name that is too long)
        return [str(base / pattern)]
    found = (base / name for name in glob.glob(os.path.expanduser(pattern), root_dir=base, recursive=True))  # noqa: PTH
    files = [
        str(path) for path in found if path.is_file() and not path.name.startswith("~$")
    ]  # Excel's lock files
    if matches := sorted(files, key=natural) or fnmatch.filter(bundled(), pattern):
        return matches
    folder = Path(pattern).parent
    nearby = (
        [str(folder / path.name) for path in (base / folder).iterdir()] if (base / folder).is_dir() else []
    )
    hint = suggest(pattern, [*nearby, *bundled()])
    raise InputError(
        f"no file or bundled instance matches {pattern!r}. {hint if hint.startswith('Did') else ''}"
    )


def _instances(source: str | Generated, spec: CampaignSpec, base: Path) -> Iterator[tuple[str, Instance]]:
    if isinstance(source, Generated):
        for seed in range(source.seed, source.seed + source.count):
            name = source.name and (f"{source.name}-{seed}" if source.count > 1 else source.name)
            instance = generate(source.model_copy(update={"seed": seed, "name": name}))
            yield source.family, instance
        return
    options = spec.instances
    for match in expand(source, base):
        line = options.line and base / options.line
        yield (
            match,
            load_instance(
                match,
                line=line,
                cycle_time=options.cycle_time,
                sheet=options.sheet,
                encoding=options.encoding,
            ),
        )


def cases_of(spec: CampaignSpec, path: Path) -> tuple[list[Case], list[Case]]:
    """The training and the test cases. Different instances of one name are told apart by their folders."""
    found: dict[str, dict[tuple[str, str], tuple[str, Case]]] = {"train": {}, "test": {}}
    for role, cases in found.items():
        for number, source in enumerate(getattr(spec.instances, role)):
            try:
                for origin, instance in _instances(source, spec, path.parent):
                    goals = Problem(instance, spec.objectives).goals
                    optimum = optima().get(origin) if goals == instance.objectives else None
                    case = Case(instance.name, instance, goals, optimum=optimum)
                    cases.setdefault((case.name, case.key), (origin, case))
            except InputError as error:
                raise InputError(f"{path}: instances.{role}[{number}]: {error}") from None
    distinct = found["train"] | found["test"]
    uses = Counter(name for name, _ in distinct)
    names: dict[tuple[str, str], str] = {}
    for (name, key), (origin, _) in distinct.items():
        longer = name if uses[name] == 1 else f"{Path(origin).absolute().parent.name}/{name}"
        names[name, key] = f"{longer}-{key[:6]}" if uses[name] > 1 and longer in names.values() else longer
    train, test = (
        [replace(case, name=names[key]) for key, (_, case) in cases.items()] for cases in found.values()
    )
    return train, test
