"""A table's cells as text, from CSV, TSV or xlsx, without titles and empty rows."""

from dataclasses import dataclass
from pathlib import Path

from mmal_core.common.errors import InputError
from mmal_core.common.limits import VALUES
from mmal_core.readers.delimited import split_rows
from mmal_core.readers.headers import header_row, tidy
from mmal_core.readers.rows import Rows
from mmal_core.readers.text import read_text

WORKBOOKS = (".xlsx", ".xlsm")
_HEAD_IT = "Head the column of names `model` or `order`, as in: model,demand,Weld,Paint"


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


@dataclass(frozen=True)
class Grid:
    source: str
    delimiter: str  # empty for a workbook
    header_number: int
    headers: list[str]
    numbers: list[int]
    rows: list[list[str]]

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def fault(self, row: int | None, column: int, cause: str) -> InputError:
        """An error at a data row, or with None at the header."""
        number = self.header_number if row is None else self.numbers[row]
        name = f" ({self.headers[column][:60]!r})" if column < len(self.headers) and self.headers[column] else ""
        return InputError(f"{self.source}: row {number}, column {column_letter(column)}{name}: {cause}")


def read_grid(path: Path, sheet: str | None = None, encoding: str | None = None, key: str = "") -> Grid:
    """`key` is one more word by which the header is known."""
    if path.suffix.lower() not in WORKBOOKS:
        return _grid(str(path), *split_rows(read_text(path, encoding), str(path), key), key)
    from mmal_core.readers.workbook import read_sheet  # openpyxl is slow to import

    name, rows = read_sheet(path, sheet, key)
    return _grid(f"{path}, sheet {name!r}", "", rows, key)


def _grid(source: str, delimiter: str, rows: Rows, key: str) -> Grid:
    at = header_row([cells for _, cells in rows[:50]], key)
    if at is None:
        raise InputError(
            f"{source}: row {rows[0][0] if rows else 1}: found no header. "
            + (f"It needs the column `{key}`." if key else _HEAD_IT)
        )
    headers = [tidy(cell) for cell in rows[at][1]]
    width = max(index for index, header in enumerate(headers) if header) + 1
    body = rows[at + 1 :]
    if width * len(body) > VALUES:
        raise InputError(f"{source}: holds more than the limit of {VALUES:,} cells")
    cells = [(row + [""] * width)[:width] for _, row in body]
    grid = Grid(source, delimiter, rows[at][0], headers[:width], [number for number, _ in body], cells)
    if not body:
        raise InputError(f"{source}: has a header in row {grid.header_number}, but no rows below it")
    for index, (_, row) in enumerate(body):
        if delimiter and len(row) < width:
            cause = f"the row ends after {len(row)} cells, but the header has {width}. Complete or remove it."
            raise grid.fault(index, len(row), cause)
        for column, cell in enumerate(row):
            if cell and (column >= width or not headers[column]):
                cause = f"{cell[:40]!r} stands under no header. Add one, or quote cells that hold the separator."
                raise grid.fault(index, column, cause)
    return grid
