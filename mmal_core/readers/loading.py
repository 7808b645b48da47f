"""Loads an instance from a path or a bundled name."""

import gc
import logging
import os
import shlex
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import Field

from mmal_core.common.errors import InputError, did_you_mean, format_count
from mmal_core.common.validation import Integer, validate_input
from mmal_core.instances.bundled import bundled
from mmal_core.instances.goals import GivenGoals, Goals, changed_attributes, needs_shared_models, resolve_plugin_paths
from mmal_core.instances.instance import Instance, Line
from mmal_core.instances.plant import RuleWindows, rule_windows
from mmal_core.instances.rules import describe_limits
from mmal_core.readers.csplib import looks_like_csplib, parse_csplib
from mmal_core.readers.documents import read_document
from mmal_core.readers.plans.checks import warn_of_positions
from mmal_core.readers.plans.files import read_previous_plan
from mmal_core.readers.plans.sequences import read_model_names
from mmal_core.readers.renault import FILES, is_renault, read_renault
from mmal_core.readers.tables.draft import AmbiguousTableError
from mmal_core.readers.tables.files import WORKBOOKS, open_table
from mmal_core.readers.tables.line_file import LineFile
from mmal_core.readers.tables.reading import Table
from mmal_core.readers.tables.table import TableRequest, read_table
from mmal_core.readers.text import encoding_unless_unicode, read_text

Source = str | os.PathLike[str]
DOCUMENTS = (".json", ".yaml", ".yml")
TABLES = (".csv", ".tsv", ".tab", *WORKBOOKS)
L = TypeVar("L", bound=Line)


def _locate(source: Source) -> Path:
    path, name = Path(source), os.fspath(source)
    if not os.path.isfile(path) and name in bundled():  # noqa: PTH113 (it also takes a name that is too long)
        return bundled()[name]
    if path.name in FILES and all((path.parent / other).is_file() for other in FILES):
        return path.parent
    if os.path.isdir(path) and not is_renault(path):  # noqa: PTH112
        days = sorted(other.name for other in path.iterdir() if other.is_dir() and is_renault(other))
        hint = (
            f"Name one day, such as {path / days[0]}." if days else f"A day of Renault's would have {FILES[0]} in it."
        )
        raise InputError(f"{path}: is not a file. {hint}")
    if not os.path.exists(path) and path.suffix.lower() not in (*DOCUMENTS, *TABLES, ".txt"):  # noqa: PTH110
        hint = did_you_mean(name, bundled())
        hint = hint if hint.startswith("Did") else "`mmal list instances` shows those."
        raise InputError(f"{name}: is neither a file nor a bundled instance. {hint}")
    if path.suffix.lower() in (".numbers", ".xlsb"):
        raise InputError(f"{path}: {path.suffix} files are not read. Save it as xlsx or CSV.")
    return path


def _resolve_objective_paths(path: Path, line: L) -> L:
    """Look for the files of objectives beside the file that names them."""
    if line.objectives is None:
        return line
    return line.model_copy(update={"objectives": resolve_plugin_paths(path.parent, line.objectives)})


def _mark_launched(instance: Instance, table: Table | None, count: int, path: Path) -> Instance:
    if table is None:
        raise InputError(f"{path}: has no rows for --launched to count. List those units under `launched`.")
    rows = len(table.rows)
    if count > rows:
        raise InputError(f"{path}: has {format_count(rows, 'row')}, so {count:,} cannot be launched")
    launched = tuple(model for model, row in table.units if row < count)
    if len(launched) != count:
        logging.getLogger("mmal").info(
            "%s: its first %s are %s.", path, format_count(count, "row"), format_count(len(launched), "launched unit")
        )
    return instance.model_copy(update={"launched": launched})


def _has_windows(reach: RuleWindows) -> bool:
    return reach.first_end <= reach.last_end and reach.length > 0


def _warn_of_ineffective_rules(instance: Instance, path: Path) -> None:
    for rule in instance.rules:
        if rule.in_any is None and rule.from_ is None and rule.to is None:
            cause = "has no in_any, from or to. It counts the whole day, which no order changes"
        elif (rule.from_ or rule.to) and not _has_windows(rule_windows(rule, instance)):
            cause = f"({describe_limits(rule)}) has no window in a day of {format_count(instance.size, 'unit')}"
        elif rule.in_any and not rule.at_least and (rule.at_most or 0) > rule.in_any:
            cause = f"({describe_limits(rule)}) cannot be broken"
        else:
            continue
        logging.getLogger("mmal").warning("%s: the rule %s %s.", path, rule.name, cause)


class _Options(Line):
    rows: Annotated[Integer | None, Field(ge=0, alias="--launched")] = None


def read_line(path: Source | None, encoding: str | None = None) -> LineFile:
    if path is None:
        return LineFile()
    document = read_document(Path(path), encoding_unless_unicode(Path(path), encoding))
    return _resolve_objective_paths(
        Path(path), validate_input(LineFile, {} if document is None else document, str(path))
    )


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    # A million cells form no cycles, yet Python would search them for some again and again.
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def _load_table(
    path: Path,
    line: LineFile,
    sheet: str | None,
    encoding: str | None,
    request: TableRequest,
    previous: Path | None,
    launched: int,
) -> tuple[Instance, Table]:
    if sheet and not request.needs_demand:
        line = line.model_copy(update={"sheets": (sheet,)})
    grid = open_table(path, line, sheet, encoding)
    if previous:
        name_headers = [grid.headers[column] for column in grid.name_columns(line)]
        request = request._replace(previous=read_previous_plan(previous, name_headers, encoding))
    try:
        instance, table = read_table(grid, line, request)
    except AmbiguousTableError as error:
        error.add_note(f"`mmal line {shlex.quote(str(path))}` writes such a file.")
        raise
    warn_of_positions(grid, range(min(launched, len(grid.rows))))
    return instance, table


def load_with_table(
    source: Source,
    line: Source | None = None,
    cycle_time: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    *,
    goals: Goals | GivenGoals | None = None,
    attributes: Iterable[str] | None = None,
    previous: Source | None = None,
    launched: int | None = None,
    needs_demand: bool = True,
) -> tuple[Instance, Table | None]:
    """Return the instance, and its table if it has one. That is read with what `goals` or the line file's need."""
    path, yesterday = _locate(source), None if previous is None else Path(previous)
    suffix, name = path.suffix.lower(), path.stem[:200]
    encoding = encoding if path != bundled().get(os.fspath(source)) else "utf-8"
    given: dict[str, Any] = {} if cycle_time is None else {"cycle_time": cycle_time}
    launched = validate_input(_Options, given | {"--launched": launched}, "").rows
    table: Table | None = None
    if os.path.isdir(path):  # noqa: PTH112
        if yesterday:
            raise InputError(f"{path}: has its own previous day, in vehicles.txt. Leave out --previous.")
        instance, table = read_renault(path, encoding)
    elif suffix in DOCUMENTS or (suffix not in TABLES and looks_like_csplib(text := read_text(path, encoding))):
        document = read_document(path, encoding) if suffix in DOCUMENTS else parse_csplib(text, str(path))
        if isinstance(document, dict):
            if "solutions" in document:
                advice = "It serves as --sequence or --previous. For a replan, write the plan as xlsx or CSV."
                raise InputError(f"{path}: is a plan without the models' data, and no instance. {advice}")
            document = {"name": name} | document | given
        instance = _resolve_objective_paths(path, validate_input(Instance, document, str(path)))
        if yesterday:
            names = read_model_names(read_previous_plan(yesterday, [], encoding), instance)
            instance = instance.model_copy(update={"previous": tuple(names)})
    else:
        line_file = read_line(line, encoding).model_copy(update=given)
        goals = goals or line_file.objectives
        wanted = changed_attributes(goals) if attributes is None else attributes
        request = TableRequest(name, wanted, needs_shared_models(goals), needs_demand)
        instance, table = _load_table(path, line_file, sheet, encoding, request, yesterday, launched or 0)
        line = None  # it is used
    if line is not None:
        logging.getLogger("mmal").warning("%s: describes its own line, so %s is not used for it.", path, line)
    _warn_of_ineffective_rules(instance, path)
    return instance if launched is None else _mark_launched(instance, table, launched, path), table


def load_instance(
    source: Source,
    *,
    line: Source | None = None,
    cycle_time: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    attributes: Iterable[str] | None = None,
    previous: Source | None = None,
    launched: int | None = None,
) -> Instance:
    """Read a JSON, YAML, CSPLib or CSV file, a workbook, a folder of Renault's, or a bundled name like `level/M3-A`.

    A table holds only the models; the rest comes from `cycle_time` or from `line`, an instance file without models.
    `attributes` are its columns for `changes:NAME`; by default those that the line file's objectives name.
    `previous` is yesterday's plan, and the first `launched` rows stay where they are.
    """
    wanted = [attributes] if isinstance(attributes, str) else attributes
    return load_with_table(
        source, line, cycle_time, sheet, encoding, attributes=wanted, previous=previous, launched=launched
    )[0]
