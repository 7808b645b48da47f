"""A plan's cells for each kind of file, so that they look as they did in the table."""

import math
import re
from typing import Any

from mmal_core.common.files import csv_cell
from mmal_core.readers.sheets.cells import Number, Typed, Unreadable
from mmal_core.readers.sheets.formats import shown
from mmal_core.readers.tables.evidence import clock_seconds
from mmal_core.readers.tables.numbers import value_of

_HARMLESS = re.compile(r"-+|-[0-9][0-9.,]*( ?[%€$£])?|-[€$£][0-9.,]+")


def as_text(cell: Any, is_numeric: bool, decimal: str) -> str:
    """A time keeps the digits that its format hides, since the plan may be read back."""
    if not isinstance(cell, str):
        return f"{cell:.15g}".replace(".", decimal)
    text = shown(cell, decimal)
    if is_numeric and isinstance(cell, Number) and not re.fullmatch(rf"{re.escape(cell)}(\.?0+)?( ?[^\W\d]+)?", text):
        text = cell.replace(".", decimal)
    elif is_numeric and isinstance(cell, Typed) and clock_seconds(text) != clock_seconds(cell):
        text = str(cell)
    return text if _HARMLESS.fullmatch(text) else str(csv_cell(text))


def as_value(cell: Any, is_numeric: bool, decimal: str) -> Any:
    """For a workbook, which also takes the cell's format."""
    if isinstance(cell, Number | Typed):
        return cell.value
    if isinstance(cell, Unreadable):
        return ""
    if is_numeric and math.isfinite(value := value_of(cell, decimal)):
        return int(value) if value.is_integer() else value
    return cell


def as_json(cell: Any, is_numeric: bool, is_name: bool, decimal: str) -> Any:
    is_padded = isinstance(cell, Number) and cell != str(cell.value) and cell.isdigit()
    if is_name or (is_padded and not is_numeric) or (isinstance(cell, Typed) and not isinstance(cell.value, bool)):
        return str(cell)
    return as_value(cell, is_numeric, decimal)
