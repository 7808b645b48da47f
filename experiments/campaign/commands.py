"""Turns a campaign's `command` into a program with its files."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import (
    absolute_path,
    check_bundle_limits,
    declared_files,
    find_program,
    in_venv,
    is_file,
)
from experiments.campaign.spec import AlgorithmSpec, CampaignSpec
from mmal_core.common.budget import BudgetRule
from mmal_core.common.digests import file_hash
from mmal_core.common.errors import InputError, did_you_mean
from mmal_core.common.files import relative_path
from mmal_core.common.space import Setting, Space
from mmal_core.common.values import format_argument
from mmal_core.user_code.files.plugin import strings_in
from mmal_core.user_code.tasks import DEFAULT_TIME_LIMIT
from tuning.targets.programs.program import PLACEHOLDERS, Program
from tuning.targets.programs.program_bundle import ProgramBundle
from tuning.targets.programs.template import find_placeholders, split_command

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|\d?>.*|<")


def _check_placeholders(words: list[str], names: list[str], budget: BudgetRule) -> None:
    used = [name for word in words for name in find_placeholders(word)]
    for name in used:
        if name not in (known := [*PLACEHOLDERS, "cores", *names]):
            hint = did_you_mean(name, known)
            raise InputError(f"{{{name}}} is no parameter. {hint} For that text itself, write {{{{{name}}}}}.")
        if name in PLACEHOLDERS and name in names:
            raise InputError(f"{{{name}}} is mmal's own. Give the parameter {name} another name.")
        if name in ("evaluations", "seconds") and getattr(budget, name) is None:
            raise InputError(f"has {{{name}}}, but the campaign's budget is {budget}")
    if re.match(r"\w+=", words[0]):
        raise InputError(f"begins with a variable, and no shell runs it. Write: env {words[0]} ...")
    if find_placeholders(words[0]):
        raise InputError("must begin with the program's name")
    if unused := [name for name in names if name not in used and "params" not in used]:
        raise InputError(f"does not pass {', '.join(unused)} on. Add {{params}}, or {{{unused[0]}}}.")


def _command_warnings(label: str, program: Program, budget: BudgetRule, spec: AlgorithmSpec) -> Iterator[str]:
    kind = "evaluations" if budget.evaluations else "seconds"
    if not program.has_placeholder("instance"):
        yield f"The command of {label} has no {{instance}}, so its program is not told what to solve."
    if not program.has_placeholder("seed") and not spec.deterministic:
        yield f"The command of {label} has no {{seed}}, so its runs cannot differ by seed, or cannot be reproduced."
    if not program.has_placeholder(kind):
        yield f"The command of {label} has no {{{kind}}}, so its program is not held to the budget."
    operators = [word for word in program.words if _SHELL_OPERATOR.fullmatch(word)]
    if operators and isinstance(spec.command, str):
        yield f"No shell runs the command of {label}, so its program gets {operators[0]} as text."


def _fallback_values(words: list[str], space: Space, values: Setting, untuned: Setting | None) -> Setting:
    """Return values for the placeholders of parameters that may be inactive. A switch needs none: it is left out."""
    used = {name for word in words if not word.startswith("-") for name in find_placeholders(word)} & space.keys()
    inactive = {name for name in used if space[name].needs} if untuned is None else used - untuned.keys()
    if missing := min(inactive - values.keys(), default=None):
        raise InputError(
            f"{{{missing}}} has no value in some settings. Give the parameter a `default`, or write it as in "
            f"--{missing}={{{missing}}}, which is then left out."
        )
    return {name: values[name] for name in sorted(inactive)}


def _fill_inactive_placeholders(words: list[str], fallbacks: Setting, inactive: set[str]) -> list[str]:
    """Resolve the inactive parameters of an untuned program now, because its space is not stored."""
    words = [word for word in words if not (word.startswith("-") and inactive & set(find_placeholders(word)))]
    for name, value in fallbacks.items():
        placeholder, text = f"{{{name}}}", format_argument(value)
        words = [word.replace(f"{{{name}!}}", placeholder).replace(placeholder, text) for word in words]
    return words


def _named_files(texts: list[str], folder: Path) -> set[Path]:
    """Return the files that these words name, alone or after an equals sign."""
    names = {name for text in texts for name in (text, text.partition("=")[2]) if not name.startswith("/")}
    return {absolute_path(folder / name) for name in names if is_file(folder / name)}


def _locate_program(name: str, folder: Path) -> tuple[str, Path, bool]:
    """Return the name by which to call the program, its path, and whether it is shipped to the workers."""
    path = find_program(name, folder)
    beside = folder in path.parents or ("/" in name and not name.startswith(("/", "~")))
    if in_venv(path) or not beside:
        return str(path) if "/" in name else name, path, False
    relative = relative_path(path, folder)
    return f"./{relative}" if folder in path.parents else relative, path, True


def build_program(
    label: str, campaign: CampaignSpec, space: Space, values: Setting, untuned: Setting | None, path: Path
) -> tuple[Program, list[str]]:
    """Return a program and its warnings. `values` are the fixed and default ones; `untuned` is its only setting."""
    spec, place = campaign.algorithms[label], f"{path}: algorithms.{label}"
    folder = (path.parent / (spec.folder or "")).resolve()
    if not folder.is_dir():
        raise InputError(f"{place}.folder: {folder} is no folder")
    with errors_at(f"{place}.command"):
        words = split_command(spec.command) if isinstance(spec.command, str) else list(spec.command)
        _check_placeholders(words, [*space, *spec.fixed], campaign.budget)
        fallbacks = _fallback_values(words, space, values, untuned)
        if untuned is not None:
            words, fallbacks = _fill_inactive_placeholders(words, fallbacks, space.keys() - untuned.keys()), {}
        words[0], executable, shipped = _locate_program(words[0], folder)
    given = [values, [dimension.choices for dimension in space.values()]] if untuned is None else [untuned]
    files = declared_files(spec.files, folder, f"{place}.files")
    files |= _named_files([*words[1:], *strings_in(given)], folder)
    if shipped:
        files.add(executable)
    check_bundle_limits(files, place)
    external_hashes = {} if shipped else {words[0]: file_hash(executable) or ""}
    bundle = ProgramBundle.from_paths(files, folder)
    program = Program(tuple(words), bundle, spec.time_limit or DEFAULT_TIME_LIMIT, external_hashes, fallbacks)
    program = replace(program, passes_cores=program.has_placeholder("cores") and "cores" not in [*space, *spec.fixed])
    return program, list(_command_warnings(label, program, campaign.budget, spec))
