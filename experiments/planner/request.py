"""What `solve` and `evaluate` are asked for, checked before any search."""

import csv
import os
from pathlib import Path
from typing import Any

from experiments.campaign.tuned import read_tuned
from experiments.planner.plan_files import FORMATS
from mmal_core.common.errors import InputError
from mmal_core.common.space import Setting
from mmal_core.common.validation import UnquotedScalar
from mmal_core.common.values import needs_quotes
from mmal_core.instances.instance import Instance
from mmal_core.readers.documents import parse_yaml
from mmal_core.readers.loading import TABLES
from mmal_core.readers.plans.sequences import read_sequence, resolve_names
from mmal_core.readers.tables.reading import Table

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


def _parse_value(text: str, place: str) -> Any:
    """Parse a --param. Quotes count only where they make text of a number, of true or false, or of null."""
    if text[:1] == text[-1:] == '"' and needs_quotes(text[1:-1]):
        return text[1:-1]
    return parse_yaml(text, place) if text.startswith("[") or text == "null" else UnquotedScalar(text)


def chosen_setting(algorithm: str | None, tuned: Path | None, pairs: list[str]) -> tuple[str, Setting, Setting]:
    """Return the algorithm, its entry in the tuned file, and the values of --param, which override that."""
    name, setting = read_tuned(tuned, algorithm) if tuned else (algorithm or "auto", {})
    given: dict[str, Any] = {}
    for pair in pairs:
        key, sign, value = (part.strip() for part in pair.partition("="))
        if not sign or key in given:
            raise InputError(f"--param {pair}: {'is given twice' if sign else 'write it as KEY=VALUE'}")
        given[key] = _parse_value(value, f"--param {key}")
    return name, setting, given


def given_sequence(
    text: str | None, instance: Instance, table: Table | None, solution: int | None, encoding: str | None
) -> list[str]:
    if text is None:
        if table is None:
            raise InputError("--sequence: is needed, as A,B,A or as a file that `mmal solve --out` wrote")
        return [model for model, _ in table.units]
    names = [name.strip() for name in next(csv.reader([text.replace("\n", " ")], skipinitialspace=True))]
    if not text.lower().endswith((*FORMATS, *TABLES)) or (
        names and names[-1] in {model.name for model in instance.models}
    ):
        return resolve_names(names, instance, table)
    names = read_sequence(Path(text), instance, table, solution, encoding)
    try:
        instance.indices(names)
    except InputError as error:
        raise InputError(f"{text}: {error}") from None
    return names
