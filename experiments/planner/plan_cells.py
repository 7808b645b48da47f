"""A plan's cells for each kind of file, so that they look as they did in the table."""

import math
import re
from typing import Any

from mmal_core.common.files import escape_formula
from mmal_core.readers.sheets.cells import Number, Typed, Unreadable
from mmal_core.readers.sheets.formats import displayed_text
from mmal_core.readers.tables.numbers import parse_duration, parse_number

_NEGATIVE_NUMBER_OR_DASH = re.compile(r"-+|-[0-9][0-9.,]*( ?[%€$£])?|-[€$£][0-9.,]+")


def as_text(cell: Any, is_numeric: bool, decimal: str) -> str:
    """Return the cell for a CSV plan. A time keeps the digits that its format hides, since it may be read back."""
    if not isinstance(cell, str):
        return f"{cell:.15g}".replace(".", decimal)
    text = displayed_text(cell, decimal)
    if is_numeric and isinstance(cell, Number) and not re.fullmatch(rf"{re.escape(cell)}(\.?0+)?( ?[^\W\d]+)?", text):
        text = cell.replace(".", decimal)
    elif is_numeric and isinstance(cell, Typed) and parse_duration(text) != parse_duration(cell):
        text = str(cell)
    return text if _NEGATIVE_NUMBER_OR_DASH.fullmatch(text) else str(escape_formula(text))


def as_value(cell: Any, is_numeric: bool, decimal: str) -> Any:
    """Return the cell's value for a workbook, which also gets its format."""
    if isinstance(cell, Number | Typed):
        return cell.value
    if isinstance(cell, Unreadable):
        return ""
    if is_numeric and math.isfinite(value := parse_number(cell, decimal)):
        return int(value) if value.is_integer() else value
    return cell


def as_json(cell: Any, is_numeric: bool, is_name: bool, decimal: str) -> Any:
    is_padded = isinstance(cell, Number) and cell != str(cell.value) and cell.isdigit()
    if is_name or (is_padded and not is_numeric) or (isinstance(cell, Typed) and not isinstance(cell.value, bool)):
        return str(cell)
    return as_value(cell, is_numeric, decimal)
