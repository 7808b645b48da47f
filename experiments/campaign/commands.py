"""From a campaign's `command` to a program with its files."""

import re
from collections.abc import Iterator
from pathlib import Path

from experiments.campaign.error_places import errors_at
from experiments.campaign.program_files import (
    check_can_travel,
    declared_files,
    found_program,
    is_file,
    is_installed,
    normal,
)
from experiments.campaign.spec import AlgorithmSpec, CampaignSpec
from mmal_core.common.budget import Budget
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

_OF_A_SHELL = re.compile(r"\|\|?|&&?|;|\d?>.*|<")


def _check_places(words: list[str], names: list[str], budget: Budget) -> None:
    used = [place for word in words for place in find_placeholders(word)]
    for place in used:
        if place not in (*PLACEHOLDERS, *names):
            hint = did_you_mean(place, [*PLACEHOLDERS, *names])
            raise InputError(f"{{{place}}} is no parameter. {hint} For that text itself, write {{{{{place}}}}}.")
        if place in PLACEHOLDERS and place in names:
            raise InputError(f"{{{place}}} is mmal's own. Give the parameter {place} another name.")
        if place in ("evaluations", "seconds") and getattr(budget, place) is None:
            raise InputError(f"has {{{place}}}, but the campaign's budget is {budget}")
    if re.match(r"\w+=", words[0]):
        raise InputError(f"begins with a variable, and no shell runs it. Write: env {words[0]} ...")
    if find_placeholders(words[0]):
        raise InputError("must begin with the program's name")
    if unused := [name for name in names if name not in used and "params" not in used]:
        raise InputError(f"does not pass {', '.join(unused)} on. Add {{params}}, or {{{unused[0]}}}.")


def _doubts(label: str, program: Program, budget: Budget, spec: AlgorithmSpec) -> Iterator[str]:
    kind = "evaluations" if budget.evaluations else "seconds"
    if not program.has_placeholder("instance"):
        yield f"The command of {label} has no {{instance}}, so its program is not told what to solve."
    if not program.has_placeholder("seed") and not spec.deterministic:
        yield f"The command of {label} has no {{seed}}, so its runs cannot differ by seed, or cannot be reproduced."
    if not program.has_placeholder(kind):
        yield f"The command of {label} has no {{{kind}}}, so its program is not held to the budget."
    if isinstance(spec.command, str) and (signs := [word for word in program.words if _OF_A_SHELL.fullmatch(word)]):
        yield f"No shell runs the command of {label}, so its program gets {signs[0]} as text."


def _resting(words: list[str], space: Space, values: Setting, only: Setting | None) -> Setting:
    """For the places of parameters that may not apply, unless they are part of a switch, which is then left out."""
    placed = {place for word in words if not word.startswith("-") for place in find_placeholders(word)} & space.keys()
    resting = [name for name in sorted(placed) if (space[name].needs if only is None else name not in only)]
    if lacking := [name for name in resting if name not in values]:
        raise InputError(
            f"{{{lacking[0]}}} has no value in some settings. Give the parameter a `default`, or write it as in "
            f"--{lacking[0]}={{{lacking[0]}}}, which is then left out."
        )
    return {name: values[name] for name in resting}


def _settled(words: list[str], resting: Setting, lacking: set[str]) -> list[str]:
    """For a program that is not tuned, whose space is not kept."""
    words = [word for word in words if not (word.startswith("-") and lacking & set(find_placeholders(word)))]
    for name, value in resting.items():
        words = [
            word.replace(f"{{{name}!}}", f"{{{name}}}").replace(f"{{{name}}}", format_argument(value)) for word in words
        ]
    return words


def _named(texts: list[str], folder: Path) -> set[Path]:
    """The files that these words name, alone or after an equals sign."""
    names = {name for text in texts for name in (text, text.partition("=")[2]) if not name.startswith("/")}
    return {normal(folder / name) for name in names if is_file(folder / name)}


def _program(name: str, folder: Path) -> tuple[str, Path, bool]:
    """What to call it, where it is, and whether it is shipped."""
    path = found_program(name, folder)
    beside = folder in path.parents or ("/" in name and not name.startswith(("/", "~")))
    if is_installed(path) or not beside:
        return str(path) if "/" in name else name, path, False
    return relative_path(path, folder) if folder not in path.parents else f"./{relative_path(path, folder)}", path, True


def program_of(
    label: str, campaign: CampaignSpec, space: Space, values: Setting, only: Setting | None, path: Path
) -> tuple[Program, list[str]]:
    """Also returns warnings. `values` are the fixed and the default ones; `only` is its setting, if it is not tuned."""
    spec, place = campaign.algorithms[label], f"{path}: algorithms.{label}"
    folder = (path.parent / (spec.folder or "")).resolve()
    if not folder.is_dir():
        raise InputError(f"{place}.folder: {folder} is no folder")
    with errors_at(f"{place}.command"):
        words = split_command(spec.command) if isinstance(spec.command, str) else list(spec.command)
        _check_places(words, [*space, *spec.fixed], campaign.budget)
        resting = _resting(words, space, values, only)
        if only is not None:
            words, resting = _settled(words, resting, space.keys() - only.keys()), {}
        words[0], program, shipped = _program(words[0], folder)
    given = [values, [dimension.choices for dimension in space.values()]] if only is None else [only]
    files = (
        declared_files(spec.files, folder, f"{place}.files")
        | _named([*words[1:], *strings_in(given)], folder)
        | ({program} if shipped else set())
    )
    check_can_travel(files, place)
    outside = {} if shipped else {words[0]: file_hash(program) or ""}
    target = Program(
        tuple(words), ProgramBundle.of(files, folder), spec.time_limit or DEFAULT_TIME_LIMIT, outside, resting
    )
    return target, list(_doubts(label, target, campaign.budget, spec))
