"""Reads a plan's file as a grid: one that mmal wrote, or any table with a row for each unit, from the top down."""

from collections import defaultdict
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError
from mmal_core.readers.documents import read_document
from mmal_core.readers.plans.checks import warn_of_positions
from mmal_core.readers.tables.files import open_plan
from mmal_core.readers.tables.grid import SOLUTION, Grid
from mmal_core.readers.text import encoding_unless_unicode


def _sequence_rows(document: Any, path: Path) -> Any:
    try:
        sequences = [[str(name) for name in solution["sequence"]] for solution in document["solutions"]]
    except (KeyError, TypeError):
        raise InputError(f"{path}: has no solutions[].sequence, as `mmal solve --out` writes it") from None
    return [{SOLUTION: number, "model": name} for number, names in enumerate(sequences, 1) for name in names]


def grid_from_list(source: str, headers: list[str], rows: list[list[str]], word: str) -> Grid:
    """Return a grid of units that come from no sheet. Each is called by `word` and its number."""
    labels = [f"{word} {number}" for number in range(1, len(rows) + 1)]
    return Grid(
        source, headers, rows, labels, lambda row, _: source if row is None else f"{source}: {labels[row]}", "plan", ","
    )


def _json_grid(path: Path, rows: Any) -> Grid:
    if not (isinstance(rows, list) and rows and all(isinstance(row, dict) for row in rows)):
        raise InputError(f"{path}: has no units, as `mmal solve --out` writes them")
    cells = [["" if row.get(header) is None else str(row[header]) for header in rows[0]] for row in rows]
    return grid_from_list(str(path), list(rows[0]), cells, "row")


def read_json_plan(path: Path, encoding: str | None) -> tuple[Grid, Grid | None]:
    """Return its sequences, and the rows of its `plan` if it has one."""
    document = read_document(path, encoding_unless_unicode(path, encoding))
    sequences = _json_grid(path, _sequence_rows(document, path))
    return sequences, _json_grid(path, document["plan"]) if document.get("plan") else None


def read_plan(path: Path, keys: list[str], encoding: str | None) -> Grid:
    """Return the plan's rows. `keys` are the headers of the day's names."""
    if path.suffix.lower() != ".json":
        return open_plan(path, keys, encoding_unless_unicode(path, encoding))
    sequences, plan = read_json_plan(path, encoding)
    return plan or sequences


def rows_by_solution(grid: Grid) -> list[list[int]]:
    groups: dict[str, list[int]] = defaultdict(list)
    for row, cells in enumerate(grid.rows):
        groups[cells[0] if grid.headers[0] == SOLUTION else ""].append(row)
    return list(groups.values())


def read_previous_plan(path: Path, keys: list[str], encoding: str | None) -> Grid:
    grid = read_plan(path, keys, encoding)
    if (count := len(rows_by_solution(grid))) > 1:
        raise InputError(f"{path}: holds {count} solutions. Keep only the `{SOLUTION}` that was built.")
    warn_of_positions(grid, range(len(grid.rows)))
    return grid
