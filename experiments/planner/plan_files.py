"""Writes a launch order as xlsx, CSV, TSV or JSON, and reads one back."""

import csv
import io
import json
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from mmal_core.common.errors import InputError, suggest
from mmal_core.common.files import csv_cell, replacing, write_text
from mmal_core.instances.instance import Instance
from mmal_core.readers.documents import read_document
from mmal_core.readers.grid import read_grid
from mmal_core.readers.headers import meaning
from mmal_core.readers.table import Table
from mmal_core.results.result import Result

FORMATS = (".xlsx", ".csv", ".tsv", ".json")
_SOLUTION = "solution no"


def _rows(result: Result, table: Table | None) -> list[list[Any]]:
    """A header and a row for each unit. Orders of one model keep their own order."""
    headers = table.headers if table else ["model"]
    kept = [column for column, header in enumerate(headers) if header.casefold() not in ("position", _SOLUTION)]
    several = len(result.solutions) > 1
    rows: list[list[Any]] = [[_SOLUTION] * several + ["position"] + [headers[column] for column in kept]]
    for number, solution in enumerate(result.solutions, 1):
        waiting: dict[str, deque[list[Any]]] = defaultdict(deque)
        for model, row in table.units if table else ():
            waiting[model].append(table.rows[row])  # type: ignore[union-attr]
        for position, model in enumerate(solution.sequence, 1):
            cells = waiting[model].popleft() if table else [model]
            rows.append([number] * several + [position] + [cells[column] for column in kept])
    return rows


def _write_workbook(path: Path, sheets: dict[str, list[list[Any]]]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                text = isinstance(value, str)
                cell = sheet.cell(number, column, ILLEGAL_CHARACTERS_RE.sub("", value) or None if text else value)
                if text and cell.value:
                    cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
                    if csv_cell(value) != value:
                        cell.quotePrefix = True  # and so would Excel, once the cell is edited
        for cell, values in zip(sheet[1], zip(*rows[:100], strict=True), strict=True):
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = min(40, 3 + max(len(str(value)) for value in values))
        sheet.freeze_panes = "A2"
    with replacing(path) as temporary:
        book.save(temporary)


def write_plan(path: Path, result: Result, table: Table | None, document: dict[str, Any]) -> None:
    suffix, rows = path.suffix.lower(), _rows(result, table)
    if suffix == ".json":
        plan = {"plan": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]} if table else {}
        write_text(path, json.dumps(document | plan, ensure_ascii=False, indent=1, default=str) + "\n")
    elif suffix == ".xlsx":
        values = [[number, *found.objectives.values()] for number, found in enumerate(result.solutions, 1)]
        _write_workbook(path, {"plan": rows, "objectives": [[_SOLUTION, *result.solutions[0].objectives], *values]})
    else:
        text = io.StringIO()
        csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",").writerows(map(csv_cell, row) for row in rows)
        # Excel needs the byte-order mark to see UTF-8; plain text does without, and suits more programs.
        write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


def _pick(sequences: list[list[str]], number: int | None, path: Path) -> list[str]:
    if not 1 <= (number or (len(sequences) == 1)) <= len(sequences):
        raise InputError(f"{path}: holds {len(sequences)} solutions. Choose one with --solution, from 1 on.")
    return sequences[(number or 1) - 1]


def read_sequence(path: Path, instance: Instance, number: int | None) -> list[str]:
    """From a file that `write_plan` wrote, or any table with a row for each unit, from the top down."""
    if path.suffix.lower() == ".json":
        try:
            found = [[str(name) for name in solution["sequence"]] for solution in read_document(path)["solutions"]]
        except (KeyError, TypeError):
            raise InputError(f"{path}: has no solutions[].sequence, as `mmal solve --out` writes it") from None
        return _pick(found, number, path)
    grid, models = read_grid(path), {model.name for model in instance.models}
    naming = [column for column, header in enumerate(grid.headers) if meaning(header)[0] in ("model", "order")]
    column = max(naming or [0], key=lambda column: len(models.intersection(grid.column(column))))
    groups: dict[str, list[str]] = defaultdict(list)
    for row, cells in enumerate(grid.rows):
        if cells[column] not in models:
            raise grid.fault(
                row, column, f"{instance.name} has no model {cells[column]!r}. {suggest(cells[column], models)}"
            )
        groups[cells[0] if grid.headers[0] == _SOLUTION else ""].append(str(cells[column]))
    return _pick(list(groups.values()), number, path)
