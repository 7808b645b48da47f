"""Options that several commands have."""

import json
import os
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

INTERRUPTED = 130
COMMAND_ENVIRONMENT = dict(os.environ)
"""Runs get this environment, which is copied before mmal and its libraries add variables to it."""

InstanceArgument = Annotated[
    str, Argument(metavar="INSTANCE", help="A file, a folder of Renault's, or a bundled name such as level/M3-A.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="A campaign's folder.")]
FolderOrArchive = Annotated[Path, Argument(metavar="DIR|ZIP", help="A campaign's folder, or its archive.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
ObjectiveList = Annotated[
    list[str] | None,
    Option(
        "--objective",
        metavar="NAME[=WEIGHT]",
        help="A name, NAME:ARGUMENT or FILE.py:FUNCTION. Repeat it for a Pareto problem, or with weights for a sum.",
    ),
]
CycleTime = Annotated[float | None, Option(help="The launch interval, in the unit of the times.")]
LineFile = Annotated[Path | None, Option(metavar="FILE", help="For a table: the line, and how the table is read.")]
Previous = Annotated[Path | None, Option(metavar="FILE", help="Yesterday's plan, whose last units are on the line.")]
Launched = Annotated[int | None, Option(metavar="N", min=0, help="The table's first N rows stay where they are.")]
Timing = Annotated[bool, Option("--timing", help="Give each unit's launch time and lateness.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The file's encoding, such as cp1250.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="S", help="When your own code counts as hung. [default: 60 for a search, 10 for one evaluation]"),
]
Workers = Annotated[
    int | None, Option(min=1, max=100_000, metavar="N", help="Runs of one core at once. [default: one for each core]")
]
Address = Annotated[
    str | None, Option(metavar="RAY", help="slurm, for all of this Slurm job; or a Ray cluster, as HOST:PORT or auto.")
]
TrackingUri = Annotated[str | None, Option(metavar="URI", help="An MLflow server. [default: SQLite in the folder]")]
ArtifactRoot = Annotated[
    str | None,
    Option(
        metavar="URI",
        help="Where artifacts go with --tracking-uri. "
        "[default: $MLFLOW_DEFAULT_ARTIFACT_ROOT, or the server's choice, or the folder for a database]",
    ),
]


def print_json(document: Any) -> None:
    print(json.dumps(document, allow_nan=False))


def _split_weight(item: str) -> tuple[str, str, str]:
    if "=" not in item or re.search(r"\.py:\w+$", item):
        return item, "", ""
    return item.rpartition("=")


def parse_objectives(given: list[str] | None) -> Any:
    """Return a list of names or, as soon as one has a weight, a map in which the others weigh 1."""
    from mmal_core.common.errors import InputError
    from mmal_core.common.references import is_plugin_reference
    from mmal_core.instances.goals import as_goals
    from mmal_core.problems.objectives.registry import find_objective

    if not given:
        return None
    parts = [_split_weight(item) for item in given]
    try:
        names = as_goals([name.strip() for name, _, _ in parts])
        for name in names:
            if not is_plugin_reference(name):
                find_objective(name)
        if not any(sign for _, sign, _ in parts):
            return names
        return as_goals({name.strip(): weight if sign else 1 for name, sign, weight in parts})
    except InputError as error:
        raise InputError(f"--objective: {error}") from None


def print_table(headers: list[str], rows: list[list[str]], numeric: list[bool] | None = None) -> None:
    """Print the cells as text, never as markup, and whole where the output is no terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header, right in zip(headers, numeric or [False] * len(headers), strict=True):
        table.add_column(Text(header), justify="right" if right else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=None if Console().is_terminal else 200).print(table)
