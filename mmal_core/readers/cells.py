"""Numbers and yes-or-no answers as people type them."""

import math
import re
from collections.abc import Collection

from mmal_core.common.limits import MAGNITUDE
from mmal_core.readers.grid import Grid
from mmal_core.readers.rows import Typed

_NUMBER = re.compile(r"[-+−]?([0-9][0-9.,' \xa0\u202f]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity|∞)|#[A-Z/0]+[!?]?", re.IGNORECASE)
_ONE_GROUP = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
YES = {"1", "1.0", "1,0", "yes", "y", "x", "true", "ja", "j", "oui", "wahr", "✓"}
NO = {"", "0", "0.0", "0,0", "no", "n", "false", "nein", "non", "falsch", "-", "–"}


def is_number(cell: str) -> bool:
    """Whether the cell is meant as one, which a date such as 1.2.2026 is not."""
    if _NOT_FINITE.fullmatch(cell):
        return True
    return len(cell) < 60 and bool(_NUMBER.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d{1,2}\.\d+", cell)


def _mark(cell: str) -> str | None:
    """The decimal mark that this cell proves; 1,234 proves none."""
    marks = re.findall(r"[.,]", cell)
    if isinstance(cell, Typed) or not marks or not is_number(cell) or _ONE_GROUP.fullmatch(cell):
        return None
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else None


class Cells:
    """Reads the number columns of one table, which must agree on their decimal mark."""

    def __init__(self, grid: Grid, columns: list[int], signed: Collection[int] = ()) -> None:
        """Only the `signed` columns may be negative."""
        self._grid, self._signed = grid, signed
        self._decimal: str | None = None
        for row, cells in enumerate(grid.rows):
            for column in columns:
                mark = _mark(cells[column])
                if mark and self._decimal not in (None, mark):
                    cause = f"{cells[column]!r} has another decimal mark than earlier cells. Use one throughout."
                    raise grid.fault(row, column, cause)
                self._decimal = mark or self._decimal

    def number(self, row: int, column: int) -> float:
        cell = self._grid.rows[row][column]
        if not cell:
            hint = "" if self._grid.delimiter else " If it holds a formula, open the workbook and save it again."
            raise self._grid.fault(row, column, f"is empty. Write a number, 0 if there is none.{hint}")
        plain = self._plain(row, column) if is_number(cell) else ""
        try:
            value = float(plain)
        except ValueError:
            value = math.nan
        least = -MAGNITUDE if column in self._signed else 0
        if not least <= value <= MAGNITUDE:
            cause = f"{cell[:40]!r} is not a number from {least:g} to {MAGNITUDE:g}"
            raise self._grid.fault(row, column, f"{cause}. Correct it, or head the column `note:`.")
        return value

    def _plain(self, row: int, column: int) -> str:
        cell, delimiter = self._grid.rows[row][column], self._grid.delimiter
        if isinstance(cell, Typed):
            return cell
        decimal = self._decimal or {",": ".", ";": ","}.get(delimiter) or ("." if "," not in cell else None)
        if _ONE_GROUP.fullmatch(cell) and (decimal is None or decimal not in cell):
            cause = f"{cell!r} could be a decimal or thousands. Write it without a thousands separator."
            raise self._grid.fault(row, column, cause)
        whole, _, rest = cell.replace("−", "-").partition(decimal or ".")
        if re.fullmatch(r"[-+]?[0-9]{1,3}([.,' \xa0\u202f][0-9]{3})+", whole):
            whole = re.sub(r"[^-+0-9]", "", whole)
        return f"{whole}.{rest}" if rest else whole

    def whole(self, row: int, column: int) -> int:
        value = self.number(row, column)
        if not value.is_integer():
            raise self._grid.fault(row, column, f"{self._grid.rows[row][column]!r} is not a whole number of units")
        return int(value)

    def flag(self, row: int, column: int) -> bool:
        cell = self._grid.rows[row][column]
        if cell.casefold() not in YES | NO:
            raise self._grid.fault(row, column, f"{cell[:40]!r} is neither yes nor no. Write 1, yes or x, or 0 or no.")
        return cell.casefold() in YES
