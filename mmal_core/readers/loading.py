"""From a path or a bundled name to an instance."""

import logging
import os
from pathlib import Path
from typing import Any, TypeVar

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.validation import validated
from mmal_core.instances.bundled import bundled
from mmal_core.instances.instance import Instance, Line, leading_from
from mmal_core.readers.csplib import looks_like_csplib, parse_csplib
from mmal_core.readers.documents import read_document
from mmal_core.readers.grid import WORKBOOKS, read_grid
from mmal_core.readers.table import Table, read_table
from mmal_core.readers.text import read_text

Source = str | os.PathLike[str]
DOCUMENTS = (".json", ".yaml", ".yml")
TABLES = (".csv", ".tsv", ".tab", *WORKBOOKS)
L = TypeVar("L", bound=Line)


def _locate(source: Source) -> Path:
    path, name = Path(source), os.fspath(source)
    if not os.path.isfile(path) and name in bundled():  # noqa: PTH113 (it also takes a name that is too long)
        return bundled()[name]
    if not os.path.exists(path) and path.suffix.lower() not in (*DOCUMENTS, *TABLES, ".txt"):  # noqa: PTH110
        hint = suggest(name, bundled())
        hint = hint if hint.startswith("Did") else "`mmal list instances` shows those."
        raise InputError(f"{name}: is neither a file nor a bundled instance. {hint}")
    if path.suffix.lower() in (".xls", ".ods", ".numbers", ".xlsb"):
        raise InputError(f"{path}: {path.suffix} files are not read. Save it as xlsx or CSV.")
    return path


def _as_in(path: Path, line: L) -> L:
    """An objective's file is looked for beside the file that names it."""
    if line.objectives is None:
        return line
    return line.model_copy(update={"objectives": leading_from(path.parent, line.objectives)})


def load_with_table(
    source: Source,
    line: Source | None = None,
    cycle_time: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> tuple[Instance, Table | None]:
    path = _locate(source)
    suffix, name = path.suffix.lower(), path.stem[:200]
    given: dict[str, Any] = {} if cycle_time is None else {"cycle_time": cycle_time}
    validated(Line, given, "")
    if suffix in DOCUMENTS:
        document = read_document(path, encoding)
    elif suffix not in TABLES and looks_like_csplib(text := read_text(path, encoding)):
        document = parse_csplib(text, str(path))
    else:
        rest = Line() if line is None else _as_in(Path(line), validated(Line, read_document(Path(line)), str(line)))
        return read_table(read_grid(path, sheet, encoding), rest.model_copy(update=given), name)
    if line is not None:
        logging.getLogger("mmal").warning("%s: describes its own line, so %s is not used for it.", path, line)
    if isinstance(document, dict):
        document = {"name": name} | document | given
    return _as_in(path, validated(Instance, document, str(path))), None


def load_instance(
    source: Source,
    *,
    line: Source | None = None,
    cycle_time: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Reads a JSON, YAML, CSPLib, CSV, TSV or xlsx file, or a bundled instance such as `level/M3-A`.

    A table holds only the models; the rest comes from `cycle_time` or from `line`, an instance file without models.
    """
    return load_with_table(source, line, cycle_time, sheet, encoding)[0]
