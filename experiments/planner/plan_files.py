"""Writes a launch order as xlsx, CSV, TSV or JSON."""

import csv
import io
import json
import logging
from collections import Counter
from pathlib import Path
from typing import Any

from experiments.planner.plan_cells import as_json, as_text, as_value
from experiments.planner.plan_rows import Breaches, PlanRows, Timings, plan_rows
from mmal_core.common.files import atomic_write, escape_formula, write_text
from mmal_core.common.limits import VALUES
from mmal_core.readers.sheets.cells import GENERAL, column_letter
from mmal_core.readers.sheets.formats import displayed_text
from mmal_core.readers.tables.grid import SOLUTION
from mmal_core.readers.tables.reading import Table
from mmal_core.results.result import Result

FORMATS = (".xlsx", ".csv", ".tsv", ".json")


def _plain_sheet(headers: list[str], rows: list[list[Any]]) -> PlanRows:
    return PlanRows(headers, rows, frozenset(), frozenset(), frozenset(), ".")


def _summary_sheets(result: Result, breaches: Breaches) -> dict[str, PlanRows]:
    values = [[number, *found.objectives.values()] for number, found in enumerate(result.solutions, 1)]
    sheets = {"objectives": _plain_sheet([SOLUTION, *result.solutions[0].objectives], values)}
    if breaches is not None:
        numbered = ((number, breach) for number, found in enumerate(breaches, 1) for breach in found)
        rows = [[number, b.rule, b.limit, b.first, b.last, b.count, b.excess] for number, b in numbered]
        sheets["breaches"] = _plain_sheet([SOLUTION, "rule", "limit", "from", "to", "times broken", "excess"], rows)
    return sheets


def _write_sheet(sheet: Any, plan: PlanRows) -> None:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font

    def make_cell(given: Any, column: int) -> Any:
        value = as_value(given, column in plan.numeric, plan.decimal)
        number_format = getattr(given, "number_format", GENERAL)
        if not isinstance(value, str) and number_format == GENERAL:
            return value
        if isinstance(value, str) and not (value := ILLEGAL_CHARACTERS_RE.sub("", value)):
            return None
        cell = WriteOnlyCell(sheet, value)
        if not isinstance(value, str):
            cell.number_format = number_format
            return cell
        cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
        if escape_formula(value) != value:
            cell.quotePrefix = True  # and so would Excel, once the cell is edited
        return cell

    for column, cells in enumerate(zip(plan.headers, *plan.rows[:100], strict=True)):
        dimension = sheet.column_dimensions[column_letter(column)]
        dimension.width = min(40, 3 + max(len(displayed_text(cell)) for cell in cells))
        dimension.hidden = column in plan.hidden
    sheet.freeze_panes = "A2"
    headers = [make_cell(header, -1) or WriteOnlyCell(sheet) for header in plan.headers]
    for header in headers:
        header.font = Font(bold=True)
    sheet.append(headers)
    for row in plan.rows:
        sheet.append([make_cell(cell, column) for column, cell in enumerate(row)])


def _write_workbook(path: Path, sheets: dict[str, PlanRows]) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in sheets.items():
        _write_sheet(book.create_sheet(title), rows)
    with atomic_write(path) as temporary:
        book.save(temporary)


def _delimiter(path: Path, table: Table | None) -> str:
    """Return the table's delimiter, or a comma or semicolon where a TSV file becomes a CSV file."""
    if path.suffix.lower() == ".tsv":
        return "\t"
    if table is None or not table.delimiter:
        return ","
    if table.delimiter == "\t" and not table.reading.source.lower().endswith(".csv"):
        return ";" if table.decimal == "," else ","
    return table.delimiter


def _write_delimited(path: Path, plan: PlanRows, delimiter: str) -> None:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(map(escape_formula, plan.headers))
    writer.writerows(
        [as_text(cell, at in plan.numeric, plan.decimal) for at, cell in enumerate(row)] for row in plan.rows
    )
    # Excel needs the byte-order mark to see UTF-8; plain text does without, and suits more programs.
    write_text(path, "\ufeff" * (not text.getvalue().isascii()) + text.getvalue())


def _records(plan: PlanRows) -> list[dict[str, Any]]:
    """Return the rows as mappings. A header that is repeated gets a number."""
    uses: Counter[str] = Counter()
    keys = []
    for header in plan.headers:
        uses[header] += 1
        keys.append(header if uses[header] == 1 else f"{header} #{uses[header]}")
    return [
        {key: as_json(row[at], at in plan.numeric, at in plan.names, plan.decimal) for at, key in enumerate(keys)}
        for row in plan.rows
    ]


def write_plan(
    path: Path, result: Result, table: Table | None, breaches: Breaches, timings: Timings, document: dict[str, Any]
) -> None:
    suffix = path.suffix.lower()
    plan = plan_rows([found.sequence for found in result.solutions], table, breaches, timings)
    if len(plan.headers) * (len(plan.rows) + 1) > VALUES:
        advice = "To read a part of it back, copy those rows to a file of their own."
        logging.getLogger("mmal").warning(
            "%s: has more cells than the %s that mmal reads. %s", path, f"{VALUES:,}", advice
        )
    if suffix == ".json":
        whole = document | ({"plan": _records(plan)} if table else {})
        write_text(path, json.dumps(whole, ensure_ascii=False, indent=1) + "\n")
    elif suffix == ".xlsx":
        _write_workbook(path, {"plan": plan} | _summary_sheets(result, breaches))
    else:
        _write_delimited(path, plan, _delimiter(path, table))
