"""The commented campaign that `mmal init` writes."""

import json
import os
import re
from pathlib import Path

from experiments.campaign.problems import expand_pattern
from experiments.campaign.table_summaries import shorten_repeated_summaries
from mmal_core.common.errors import InputError
from mmal_core.common.references import relative_reference
from mmal_core.instances.bundled import bundled, natural_sort_key
from mmal_core.instances.goals import Goals, rename_goals
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.problem import Problem
from mmal_core.readers.loading import DOCUMENTS, TABLES, load_with_table
from mmal_core.readers.renault import is_renault
from mmal_core.readers.text import read_text
from mmal_core.user_code.files.plugin import Plugin
from mmal_core.user_code.problem import make_problem

_TEMPLATE = """\
# Check it with `mmal run {file} --dry-run`, and run it with `mmal run {file}`.
name: {name}
seed: 1

# A list is one objective or a Pareto problem; a map of weights is one sum. See `mmal list objectives`.
objectives: {objectives}

# For each solver run. {{seconds: 2}} works too, but cannot be reproduced.
budget: {{evaluations: 100000}}

# Paths and patterns lead from this file. Tuning sees only `train`; the comparison only `test`.
instances:
  train: {train}
  test: {test}
{line}
# {{}} tunes an algorithm over its own ranges. See `mmal list algorithms`.
algorithms:
  {first}: {{}}
  {second}: {{}}
  #   space: {{mutation_rate: {{low: 0.05, high: 0.9, log: true}}, population: [20, 50, 100]}}
  #   fixed: {{crossover_rate: 0.8}}
  mohs: {{}}
  random: {{tune: false}}
  # mine: {{use: "my_search.py:search", space: {{width: {{low: 1, high: 64}}}}}}

# The work for each algorithm, in full runs. Without this line the campaign only compares default settings.
tuning: {{runs: 500, sampler: auto}}

# equal_time compares again, with the evaluations that each manages in the same time.
# ablation goes from the default to the tuned setting one parameter at a time.
comparison: {{seeds: 10, equal_time: false, ablation: false}}
"""


def _inline_yaml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _relative_goals(problem: Problem, folder: Path) -> Goals:
    """Return the problem's objectives as a campaign in this folder would name them."""
    files = {
        name: item.source.reference for name, item in problem.user_objectives.items() if isinstance(item.source, Plugin)
    }
    return rename_goals(problem.goals, lambda name: relative_reference(folder, files.get(name, name)))


def draft_campaign(
    target: Path, sources: list[str], objectives: Goals | None, line: Path | None, cycle_time: float | None
) -> str:
    """Return the text of a campaign that trains on the first half of the instances and tests on the second."""

    def reference(source: str | Path) -> str:
        return str(source) if source in bundled() else os.path.relpath(source, target.parent)

    with shorten_repeated_summaries():
        days = [load_with_table(source, line, cycle_time, goals=objectives)[0] for source in sources]
    problems = [make_problem(day, objectives) for day in days]
    goals = [_relative_goals(problem, target.parent) for problem in problems]
    others = [source for source, each in zip(sources, goals, strict=True) if each != goals[0]]
    if others and not all(is_plant_day(problem.instance) and not problem.pareto for problem in problems):
        raise InputError(f"{others[0]}: has other objectives than {sources[0]}. Choose with --objective.")
    names, half = [reference(source) for source in sources], len(sources) // 2
    options = {"line": line and reference(line), "cycle_time": cycle_time}
    return _TEMPLATE.format(
        file=_inline_yaml(target.name)[1:-1],
        name=_inline_yaml(target.stem if target.stem != "campaign" else target.absolute().parent.name or "campaign"),
        objectives="null  # each day ranks its own" if others else _inline_yaml(goals[0]),
        train=_inline_yaml(names[: max(1, half)]),
        test=_inline_yaml(names[half:]),
        line="".join(f"  {key}: {_inline_yaml(value)}\n" for key, value in options.items() if value),
        first="mosa" if problems[0].pareto else "sa",
        second="nsga2" if problems[0].pareto else "ga",
    )


def _instances_in(folder: Path, line: Path | None) -> list[str]:
    if is_renault(folder):
        return [str(folder)]
    paths = [path for path in folder.iterdir() if path.is_dir() and is_renault(path)]
    if not paths:
        files = (path for path in folder.iterdir() if path.is_file() and path.name[0] not in ".~")
        paths = [path for path in files if _is_instance(path) and path != line]
    return sorted(map(str, paths), key=natural_sort_key)


def instance_files(patterns: list[str], line: Path | None) -> list[str]:
    """Return the instances that the patterns name. The default is those in this folder, or else bundled ones."""
    if not patterns:
        return _instances_in(Path(), line) or expand_pattern("stoppage/PS*", Path())
    found = []
    for pattern in patterns:
        found += _instances_in(Path(pattern), line) if Path(pattern).is_dir() else expand_pattern(pattern, Path())
    if not found:
        raise InputError(f"{', '.join(patterns)}: holds no instance files")
    return found


def _is_instance(path: Path) -> bool:
    if path.suffix.lower() in DOCUMENTS:
        return bool(re.search(r"""\bmodels["']?\s*:""", read_text(path)))
    return path.suffix.lower() in TABLES
