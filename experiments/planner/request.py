"""What `solve` and `evaluate` are asked for, checked before any search."""

import csv
import logging
import os
from pathlib import Path
from typing import Any

from experiments.campaign.tuned import read_tuned
from experiments.planner.plan_files import FORMATS
from mmal_core.common.errors import InputError, first_of
from mmal_core.common.validation import Plain
from mmal_core.common.values import needs_quotes
from mmal_core.instances.goals import Goals, attributes_in, with_argument
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import is_plant_day
from mmal_core.problems.objectives.rules import counts_rules
from mmal_core.problems.problem import Problem
from mmal_core.readers.documents import parse_yaml
from mmal_core.readers.loading import load_with_table
from mmal_core.readers.plans import read_sequence
from mmal_core.readers.rows import Table

PLOT_FORMATS = (".png", ".pdf", ".svg")


def check_output(path: Path | None, formats: tuple[str, ...], *sources: str | Path | None) -> None:
    if path is None:
        return
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: the name must end in one of {', '.join(formats)}")
    if path.resolve() in (Path(source).resolve() for source in sources if source):
        raise InputError(f"{path}: is the input. Choose another name for the output.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{path}: cannot be written")


def _value(text: str, place: str) -> Any:
    """Quotes count only where they make text of a number, of true or false, or of null."""
    if text[:1] == text[-1:] == '"' and needs_quotes(text[1:-1]):
        return text[1:-1]
    return parse_yaml(text, place) if text.startswith("[") or text == "null" else Plain(text)


def chosen_setting(algorithm: str | None, tuned: Path | None, pairs: list[str]) -> tuple[str, dict[str, Any]]:
    """A --param overrides the tuned file."""
    name, setting = read_tuned(tuned, algorithm) if tuned else (algorithm or "auto", {})
    given: dict[str, Any] = {}
    for pair in pairs:
        key, sign, value = (part.strip() for part in pair.partition("="))
        if not sign or key in given:
            raise InputError(f"--param {pair}: {'is given twice' if sign else 'write it as KEY=VALUE'}")
        given[key] = _value(value, f"--param {key}")
    return name, setting | given


def load_day(
    source: str,
    goals: Goals | None,
    line: Path | None,
    cycle_time: float | None,
    sheet: str | None,
    encoding: str | None,
    previous: Path | None,
    launched: int | None,
) -> tuple[Instance, Table | None]:
    """With the attributes that these objectives name, if any are given."""
    wanted = attributes_in(goals) if goals else None
    return load_with_table(
        source, line, cycle_time, sheet, encoding, attributes=wanted, previous=previous, launched=launched
    )


def warn_of_uncounted_rules(problem: Problem) -> None:
    """On a plant's day, where a rule that is no longer hard may well have no group."""
    instance = problem.instance
    if problem.own or not is_plant_day(instance) or not instance.models[0].options:
        return
    groups = {with_argument(name)[1] for name in problem.names if counts_rules(name)}
    if idle := [rule.name for rule in instance.rules if not rule.hard and not groups & {None, rule.group}]:
        cause = "no objective counts these rules, and they are not hard, so the plan ignores them"
        logging.getLogger("mmal").warning("%s: %s: %s.", instance.name, cause, first_of(idle, 5))


def given_sequence(text: str | None, instance: Instance, table: Table | None, solution: int | None) -> list[str]:
    if text is None:
        if table is None:
            raise InputError("--sequence: is needed, as A,B,A or as a file that `mmal solve --out` wrote")
        return [model for model, _ in table.units]
    names = [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))]
    if not text.lower().endswith(FORMATS) or (names and names[-1] in {model.name for model in instance.models}):
        return names
    names = read_sequence(Path(text), instance, table, solution)
    try:
        instance.indices(names)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    return names
