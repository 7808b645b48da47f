"""Parses numbers, durations and yes-or-no answers as people type them."""

import math
import re
from collections.abc import Iterable

from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.sheets.cells import MergedNumber, Number, Unreadable
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.tables.headers import name_key, word_lists
from mmal_core.readers.tables.line_file import LineFile

DASHES = frozenset({"-", "–", "—", "−", "―", "－", "--", "---", "/", "./."})  # noqa: RUF001
_DIGITS = r"[-+−]?(?:[0-9][0-9.,'’ \xa0\u202f]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"  # noqa: RUF001
_NUMBER = re.compile(_DIGITS)
_WITH_UNIT = re.compile(rf"([$€£¥]?) ?({_DIGITS}) ?([^\W\d_]{{1,10}}\.?|[%$€£¥\"″])?")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_DECIMAL_OR_THOUSANDS = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DURATIONS = (
    re.compile(r"(?:([0-9]{1,4}):)?([0-9]{1,4}):([0-5][0-9](?:[.,][0-9]+)?)(?: ?(?:min|h))?"),
    re.compile(r"()([0-9]{1,4}) ?(?:m|min|'|′) ?([0-9]{1,2}) ?(?:s|sec|\"|''|″)?"),  # noqa: RUF001
    re.compile(r"PT(?=[0-9])(?:([0-9]{1,4})H)?(?:([0-9]{1,4})M)?(?:([0-9]{1,6}(?:\.[0-9]+)?)S)?"),
)


def is_number(cell: str) -> bool:
    """Return whether the cell is meant as a number, which a date such as 1.2.2026 is not."""
    if isinstance(cell, Number) or _NOT_FINITE.fullmatch(cell):
        return True
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d{1,2}\.\d+", cell)


def split_quantity(cell: str) -> tuple[str, str] | None:
    """Split a cell such as `52 s` into its number and its unit."""
    if is_number(cell):
        return cell, ""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 60 else None
    return (match[2].strip(), match[1] or match[3] or "") if match and is_number(match[2].strip()) else None


def parse_duration(cell: str) -> float | None:
    """Return the seconds in a cell such as `1:10`, `1m 10s` or `PT1M10S`."""
    for pattern in _DURATIONS:
        if match := pattern.fullmatch(cell):
            hours, minutes, seconds = (float(part.replace(",", ".") or 0) for part in match.groups(""))
            return 3600 * hours + 60 * minutes + seconds
    return None


def is_numeric(cell: str) -> bool:
    """Return whether the cell holds a number, perhaps with a unit, a duration, or a dash for 0."""
    return cell in DASHES or split_quantity(cell) is not None or parse_duration(cell) is not None


def parse_flag(cell: str) -> bool | None:
    word = cell.casefold().replace(",", ".")
    if word in word_lists()["yes"]:
        return True
    return False if not word or word in DASHES or word in word_lists()["no"] else None


def decimal_mark(cell: str) -> str | None:
    """Return the decimal mark that this cell proves. 1,234 proves none."""
    if isinstance(cell, Number) or ("." not in cell and "," not in cell) or not (parts := split_quantity(cell)):
        return None
    marks = re.findall(r"[.,]", parts[0])
    if marks and marks.count(marks[-1]) == 1 and not _DECIMAL_OR_THOUSANDS.fullmatch(parts[0]):
        return str(marks[-1])
    return None


def usual_decimal_mark(delimiter: str) -> str:
    return "," if delimiter == ";" else "."


def parse_number(text: str, decimal: str) -> float:
    """Return the number in the text, or NaN."""
    if not isinstance(text, Number):
        whole, _, fraction = text.replace("−", "-").partition(decimal)
        if re.fullmatch(r"[-+]?[0-9]{1,3}([.,'’ \xa0\u202f][0-9]{3})+", whole):  # noqa: RUF001
            whole = re.sub(r"[^-+0-9]", "", whole)
        text = (f"{whole}.{fraction}" if fraction else whole) if is_number(text) else ""
    try:
        return float(text)
    except ValueError:
        return math.nan


class NumberReader:
    """Reads the columns of numbers in one table, which must agree on their decimal mark."""

    def __init__(self, grid: Grid, columns: Iterable[int], line: LineFile) -> None:
        self.grid, self.zeros = grid, {name_key(text) for text in line.zero}
        self._proven_mark: str | None = line.decimal
        for column in columns:
            cells = grid.column(column)
            for cell in dict.fromkeys(cells if str in map(type, cells) else ()):
                if (mark := decimal_mark(cell)) and self._proven_mark not in (None, mark):
                    cause = f"{cell!r} has another decimal mark than the rest. Use one throughout."
                    raise grid.error(cells.index(cell), column, cause)
                self._proven_mark = mark or self._proven_mark
        self.decimal = self._proven_mark or usual_decimal_mark(grid.delimiter)

    def number(self, row: int, column: int, text: str | None = None, minimum: float = 0) -> float:
        """Return the cell's number. `text` is the part of the cell that holds it."""
        cell = self.grid.rows[row][column]
        text = cell if text is None else text
        if isinstance(text, Unreadable):
            raise self.grid.error(row, column, text)
        if not isinstance(text, Number):
            if cell in DASHES or name_key(cell) in self.zeros:
                return 0.0
            if len(cell) <= 40 and not is_number(cell) and not any(map(str.isdigit, cell)):
                cause = f"{cell!r} is not a number" if cell else "is empty"
                self.grid.ask(row, column, f"{cause}. Write a number, unless it means 0", "zero", str(cell))
                self.zeros.add(name_key(cell))
                return 0.0
            self._check_separator(row, column, text)
        value = parse_number(text, self.decimal)
        if not minimum <= value <= MAGNITUDE:
            raise self.grid.error(row, column, f"{cell[:40]!r} is not a number from {minimum:g} to {MAGNITUDE:g}")
        return value

    def _check_separator(self, row: int, column: int, text: str) -> None:
        usual = {",": ".", ";": ","}.get(self.grid.delimiter, ".")
        if _DECIMAL_OR_THOUSANDS.fullmatch(text) and not self._proven_mark and usual not in text:
            self.grid.ask(row, column, f"{text!r} could be a decimal or thousands", "decimal", usual)
            self._proven_mark = usual

    def integer(self, row: int, column: int, text: str | None = None) -> int:
        cell = self.grid.rows[row][column]
        if isinstance(cell, MergedNumber):
            raise self.grid.error(row, column, "is merged with the cell above. Give each row its own number.")
        if not (value := self.number(row, column, text)).is_integer():
            raise self.grid.error(row, column, f"{cell!r} is not a whole number of units")
        return int(value)

    def flag(self, row: int, column: int) -> bool:
        cell = self.grid.rows[row][column]
        if (flag := parse_flag(cell)) is not None or name_key(cell) in self.zeros:
            return bool(flag)
        if isinstance(cell, Unreadable):
            raise self.grid.error(row, column, cell)
        raise self.grid.error(row, column, f"{cell[:40]!r} is neither yes nor no. Write 1, yes or x, or 0 or no.")
