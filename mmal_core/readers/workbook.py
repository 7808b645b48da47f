"""The one sheet of an xlsx workbook that holds the table."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl

from mmal_core.common.errors import InputError, unknown
from mmal_core.common.limits import UNPACKED_BYTES, VALUES
from mmal_core.readers.headers import header_row
from mmal_core.readers.rows import Rows, Typed, trimmed
from mmal_core.readers.text import read_bytes

_EMPTY_ROWS = 2**20  # a sheet's height


def _text(cell: Any) -> str:
    value = cell.value
    if value is None or isinstance(value, str):
        return trimmed(value or "")
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        text = value.date().isoformat()
    elif isinstance(value, int) and re.fullmatch("0{2,}", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # it shows as 007
    else:
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
    typed = Typed(text)
    typed.value = value
    return typed


def _rows(sheet: Any, path: Path, most: int | None = None) -> Rows:
    sheet.reset_dimensions()  # some programs write wrong ones
    rows: Rows = []
    cells = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells += len(row)
        if cells > VALUES or number > _EMPTY_ROWS:
            raise InputError(f"{path}, sheet {sheet.title!r}: holds more than the limit of {VALUES:,} cells")
        if any(texts := [_text(cell) for cell in row]):
            rows.append((number, texts))
        if len(rows) == most:
            break
    return rows


def _choose(book: Any, path: Path, wanted: str | None, key: str) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(f"{path}: {unknown('sheet', wanted, sheets)}")
        return sheets[wanted]
    tops = {title: [cells for _, cells in _rows(sheet, path, most=50)] for title, sheet in sheets.items()}
    tables = [title for title, top in tops.items() if (at := header_row(top, key)) is not None and len(top) > at + 1]
    tables = [title for title in tables if sheets[title].sheet_state == "visible"] or tables
    if len(tables) > 1:
        raise InputError(f"{path}: the sheets {', '.join(map(repr, tables))} each hold a table. Choose with --sheet.")
    return sheets[tables[0]] if tables else book.worksheets[0]


def read_sheet(path: Path, wanted: str | None, key: str) -> tuple[str, Rows]:
    """Formulas give the values that were last saved with them."""
    data = io.BytesIO(read_bytes(path))
    try:
        if (size := sum(member.file_size for member in zipfile.ZipFile(data).infolist())) > UNPACKED_BYTES:
            raise InputError(f"{path}: unpacks to {size:,} bytes; the limit is {UNPACKED_BYTES:,}")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that are not read
            sheet = _choose(openpyxl.load_workbook(data, read_only=True, data_only=True), path, wanted, key)
            return sheet.title, _rows(sheet, path)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes its parsers raise
        raise InputError(f"{path}: is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None
