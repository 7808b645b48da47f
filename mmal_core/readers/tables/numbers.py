"""Numbers and yes-or-no answers as people type them."""

import math
import re
from collections.abc import Collection, Iterable

from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.headers import key_of
from mmal_core.readers.sheets.cells import Number, Repeated, Unreadable
from mmal_core.readers.tables.doubts import Answer, entry
from mmal_core.readers.tables.grid import Grid
from mmal_core.readers.words import DASHES

_DIGITS = r"[-+−]?(?:[0-9][0-9.,'’ \xa0\u202f]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?"  # noqa: RUF001
_NUMBER = re.compile(_DIGITS)
_WITH_UNIT = re.compile(rf"([$€£¥]?) ?({_DIGITS}) ?([^\W\d_]{{1,10}}\.?|[%$€£¥\"″])?")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_ONE_GROUP = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
YES = {
    "1",
    "1.0",
    "1,0",
    "yes",
    "y",
    "x",
    "true",
    "ja",
    "j",
    "oui",
    "wahr",
    "✓",
    "✔",
    "si",
    "sí",
    "sì",
    "sim",
    "tak",
    "vrai",
}
NO = {"", "0", "0.0", "0,0", "no", "n", "false", "nein", "non", "falsch", "nee", "não", "nie", "faux", *DASHES}


def is_number(cell: str) -> bool:
    """Whether the cell is meant as one, which a date such as 1.2.2026 is not."""
    if isinstance(cell, Number) or _NOT_FINITE.fullmatch(cell):
        return True
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d{1,2}\.\d+", cell)


def with_unit(cell: str) -> tuple[str, str] | None:
    """`52 s` is 52 and s."""
    if is_number(cell):
        return cell, ""
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 60 else None
    return (match[2].strip(), match[1] or match[3] or "") if match and is_number(match[2].strip()) else None


def decimal_mark(cell: str) -> str | None:
    """The one that this cell proves; 1,234 proves none."""
    if isinstance(cell, Number) or ("." not in cell and "," not in cell) or not (parts := with_unit(cell)):
        return None
    marks = re.findall(r"[.,]", parts[0])
    return str(marks[-1]) if marks and marks.count(marks[-1]) == 1 and not _ONE_GROUP.fullmatch(parts[0]) else None


def value_of(number: str, decimal: str) -> float:
    """Not a number if it is none."""
    if not isinstance(number, Number):
        whole, _, rest = number.replace("−", "-").partition(decimal)
        if re.fullmatch(r"[-+]?[0-9]{1,3}([.,'’ \xa0\u202f][0-9]{3})+", whole):  # noqa: RUF001
            whole = re.sub(r"[^-+0-9]", "", whole)
        number = (f"{whole}.{rest}" if rest else whole) if is_number(number) else ""
    try:
        return float(number)
    except ValueError:
        return math.nan


def usual_mark(delimiter: str) -> str:
    return "," if delimiter == ";" else "."


class Numbers:
    """Reads the number columns of one table, which must agree on their decimal mark."""

    def __init__(self, grid: Grid, columns: Iterable[int], zero: Collection[str] = ()) -> None:
        """`zero` are the line file's further texts for 0."""
        self.grid, self._zero = grid, {key_of(text) for text in zero}
        self._proven = grid.decimal
        for column in columns:
            cells = grid.column(column)
            for cell in dict.fromkeys(cells if str in map(type, cells) else ()):
                if (mark := decimal_mark(cell)) and self._proven not in (None, mark):
                    cause = f"{cell!r} has another decimal mark than the rest. Use one throughout."
                    raise grid.fault(cells.index(cell), column, cause)
                self._proven = mark or self._proven

    @property
    def decimal(self) -> str:
        return self._proven or usual_mark(self.grid.delimiter)

    def is_zero(self, cell: str) -> bool:
        return cell in DASHES or (bool(self._zero) and key_of(cell) in self._zero)

    def number(self, row: int, column: int, text: str | None = None, least: float = 0) -> float:
        """`text` is the part of the cell that holds the number."""
        grid, cell = self.grid, self.grid.rows[row][column]
        text = cell if text is None else text
        if not isinstance(text, Number):
            if self.is_zero(cell):
                return 0.0
            self._check_text(row, column, text)
        value = value_of(text, self.decimal)
        if not least <= value <= MAGNITUDE:
            cause = f"{cell[:40]!r} is not a number from {least:g} to {MAGNITUDE:g}. Correct it."
            if any(map(str.isdigit, cell)) or is_number(cell) or len(cell) > 40:
                raise grid.fault(row, column, cause)
            way_out = f"If it means 0, put {entry('zero', cell)} in the line file."
            raise grid.doubt(row, column, f"{cause} {way_out}", Answer("zero", str(cell), "it stands among numbers"))
        return value

    def _check_text(self, row: int, column: int, text: str) -> None:
        if isinstance(text, Unreadable):
            raise self.grid.fault(row, column, text)
        if not text:
            cause = f"is empty. Write a number, 0 if there is none, or put {entry('zero', '')} in the line file."
            raise self.grid.doubt(row, column, cause, Answer("zero", "", "an empty cell stands among numbers"))
        decimal = {",": ".", ";": ","}.get(self.grid.delimiter) or ("." if "," not in text else None)
        if _ONE_GROUP.fullmatch(text) and not self._proven and (decimal is None or decimal not in text):
            way_out = (
                'Write it without a thousands separator, or put `decimal: ","` or `decimal: "."` in the line file.'
            )
            raise self.grid.fault(row, column, f"{text!r} could be a decimal or thousands. {way_out}")

    def whole(self, row: int, column: int, text: str | None = None) -> int:
        cell = self.grid.rows[row][column]
        if isinstance(cell, Repeated):
            raise self.grid.fault(row, column, "is merged with the cell above. Give each row its own number.")
        if not (value := self.number(row, column, text)).is_integer():
            raise self.grid.fault(row, column, f"{cell!r} is not a whole number of units")
        return int(value)

    def flag(self, row: int, column: int) -> bool:
        cell = self.grid.rows[row][column]
        if (word := cell.casefold()) in YES or word in NO or self.is_zero(cell):
            return word in YES
        if isinstance(cell, Unreadable):
            raise self.grid.fault(row, column, cell)
        raise self.grid.fault(row, column, f"{cell[:40]!r} is neither yes nor no. Write 1, yes or x, or 0 or no.")
