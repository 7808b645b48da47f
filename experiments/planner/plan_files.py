"""Writes a launch order as xlsx, CSV, TSV or JSON."""

import csv
import io
import json
from collections import defaultdict, deque
from pathlib import Path
from typing import Any

from mmal_core.common.files import csv_cell, replacing, write_text
from mmal_core.readers.plans import SOLUTION
from mmal_core.readers.rows import Table
from mmal_core.results.breaches import Breach
from mmal_core.results.result import Result

FORMATS = (".xlsx", ".csv", ".tsv", ".json")
_BROKEN = "rules broken"
Breaches = list[list[Breach]] | None
"""Of each solution, on a plant's day."""


def _marks(breaches: list[Breach]) -> dict[int, str]:
    """By position: the rules in whose breach its unit has a part."""
    rules: dict[int, dict[str, None]] = defaultdict(dict)
    for breach in breaches:
        for position in breach.culprits:
            rules[position][f"{breach.rule} ({breach.limit})"] = None
    return {position: "; ".join(names) for position, names in rules.items()}


def _rows(result: Result, table: Table | None, breaches: Breaches) -> list[list[Any]]:
    """A header and a row for each unit. Orders of one model keep their own order."""
    headers = table.headers if table else ["model"]
    last = [] if breaches is None else [_BROKEN]
    kept = [column for column, header in enumerate(headers) if header.casefold() not in ("position", SOLUTION, *last)]
    several = len(result.solutions) > 1
    rows: list[list[Any]] = [[SOLUTION] * several + ["position"] + [headers[column] for column in kept] + last]
    for number, solution in enumerate(result.solutions, 1):
        waiting: dict[str, deque[list[Any]]] = defaultdict(deque)
        for model, row in table.units if table else ():
            waiting[model].append(table.rows[row])  # type: ignore[union-attr]
        marks = _marks(breaches[number - 1]) if breaches else {}
        for position, model in enumerate(solution.sequence, 1):
            cells = waiting[model].popleft() if table else [model]
            rows.append(
                [number] * several
                + [position]
                + [cells[column] for column in kept]
                + [marks.get(position, "") for _ in last]
            )
    return rows


def _breach_rows(breaches: list[list[Breach]]) -> list[list[Any]]:
    rows = [
        [n, b.rule, b.limit, b.first, b.last, b.count, b.excess] for n, found in enumerate(breaches, 1) for b in found
    ]
    return [[SOLUTION, "rule", "limit", "from", "to", "times broken", "excess"], *rows]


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


def write_plan(path: Path, result: Result, table: Table | None, breaches: Breaches, document: dict[str, Any]) -> None:
    suffix, rows = path.suffix.lower(), _rows(result, table, breaches)
    if suffix == ".json":
        plan = {"plan": [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]} if table else {}
        write_text(path, json.dumps(document | plan, ensure_ascii=False, indent=1, default=str) + "\n")
    elif suffix == ".xlsx":
        values = [[number, *found.objectives.values()] for number, found in enumerate(result.solutions, 1)]
        sheets: dict[str, list[list[Any]]] = {
            "plan": rows,
            "objectives": [[SOLUTION, *result.solutions[0].objectives], *values],
        }
        _write_workbook(path, sheets | ({} if breaches is None else {"breaches": _breach_rows(breaches)}))
    else:
        text = io.StringIO()
        csv.writer(text, delimiter="\t" if suffix == ".tsv" else ",").writerows(map(csv_cell, row) for row in rows)
        # Excel needs the byte-order mark to see UTF-8; plain text does without, and suits more programs.
        write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())
