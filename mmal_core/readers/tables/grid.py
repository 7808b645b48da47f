"""A table's cells under their headers, each of which knows its place in the file."""

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from mmal_core.common.errors import InputError
from mmal_core.readers.headers import folded
from mmal_core.readers.sheets.formats import shown
from mmal_core.readers.tables.doubts import Answer, Doubt, entry, skipping
from mmal_core.readers.tables.reading import LeftOut

Place = Callable[[int | None, int], str]
"""Of a cell, or with None of a header."""
_ROLE_WORDS = {"demand": "the demand", "time": "a station", "model": "the model", "order": "the order"}


def without_zeros(cell: str) -> str:
    """One file may have 00471 where another has the number."""
    return (cell.lstrip("0") or "0") if cell.isdigit() else cell


def _heading(role: str, header: str) -> str:
    return f"{role}:{header}" if role in ("time", "note") else role


@dataclass(frozen=True)
class Grid:
    source: str
    delimiter: str  # empty for a workbook
    headers: list[str]
    rows: list[list[str]]
    header_label: str
    labels: list[str]
    """Such as `row 7`."""
    place: Place
    groups: dict[int, str] = field(default_factory=dict)
    """What a second row of the header says of a column."""
    hidden: frozenset[int] = frozenset()
    """Of the columns."""
    hidden_rows: frozenset[str] = frozenset()
    """By their labels. What is struck through counts as hidden."""
    decimal: str | None = None
    """The line file's."""
    former_headers: tuple[str, ...] = ()
    """Of columns that a change of layout has used up."""
    routing_keys: tuple[str, ...] = ()
    """The headers that told whose each row was, in a table with a row for each model and station."""
    left_out: tuple[LeftOut, ...] = ()
    notes: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    """The names of those that it comes from."""
    unused_sheets: tuple[str, ...] = ()
    """Those that may belong with it, and have drawn a warning."""
    joined_by: int | None = None
    """The column whose names the sheet of the times has too."""
    beside_demand: frozenset[int] = frozenset()
    """Of joined sheets: the columns that only the sheet of the demand has."""
    warnings: tuple[str, ...] = ()
    """Of its layout. They wait until it is `taken`, since the search for a sheet's partner tries every sheet."""

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def find(self, header: str) -> int | None:
        return self._places.get(header, self._places.get(folded(header)))

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: at for at, header in reversed(list(enumerate(self.headers))) for name in (folded(header), header)}

    def spelled_as(self, headers: list[str], rows: list[list[str]], columns: Iterable[int]) -> "Grid":
        """With another table's cells in these of its columns, where this has what they show or has lost their zeros."""
        changed = [[*cells] for cells in self.rows]
        for column in columns:
            if (at := self.find(headers[column])) is not None:
                own = list(dict.fromkeys(cells[column] for cells in rows))
                spellings = {form(cell): cell for form in (without_zeros, shown, str) for cell in own}
                for cells in changed:
                    cells[at] = spellings.get(cells[at]) or spellings.get(without_zeros(cells[at])) or cells[at]
        return replace(self, rows=changed)

    def only(self, rows: Sequence[int], *left_out: LeftOut) -> "Grid":
        place = self.place
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            labels=[self.labels[row] for row in rows],
            place=lambda row, column: place(None if row is None else rows[row], column),
            left_out=(*self.left_out, *left_out),
        )

    def _at(self, row: int | None, column: int, cause: str) -> str:
        name = f" ({self.headers[column][:60]!r})" if column < len(self.headers) and self.headers[column] else ""
        return f"{self.place(row, column)}{name}: {cause}"

    def fault(self, row: int | None, column: int, cause: str) -> InputError:
        """An error at a data row, or with None at the header."""
        return InputError(self._at(row, column, cause))

    def header_fault(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {self.header_label}: {cause}")

    def warn(self, row: int | None, column: int, cause: str) -> None:
        logging.getLogger("mmal").warning("%s", self._at(row, column, cause))

    def with_warning(self, row: int | None, column: int, cause: str) -> "Grid":
        return replace(self, warnings=(*self.warnings, self._at(row, column, cause)))

    def taken(self) -> "Grid":
        for warning in self.warnings:
            logging.getLogger("mmal").warning("%s", warning)
        return replace(self, warnings=())

    def doubt(self, row: int | None, column: int, cause: str, *answers: Answer) -> Doubt:
        return Doubt(self._at(row, column, cause), answers)

    def role_doubt(self, column: int, why: str, way_out: str, likely: str, row: int | None = None) -> Doubt:
        """One that a role for the column settles."""
        return self.doubt(row, column, f"{why}. {way_out}", Answer("columns", self.headers[column], why, likely))

    def column_doubt(self, column: int, why: str, likely: str, other: str, sure: bool = False) -> Doubt:
        header = self.headers[column]
        first, second = (f"If it is {_ROLE_WORDS[r]}" if r != "note" else "To leave it out" for r in (likely, other))
        way_out = f"{first}, head it `{_heading(likely, header)}`, or put {entry('columns', header, likely)}"
        way_out += f" in the line file. {second}: `{_heading(other, header)}`, or the role `{other}`."
        way_out += " If it is neither, the role `note`." * ("note" not in (likely, other))
        return self.doubt(None, column, f"{why}. {way_out}", Answer("columns", header, why, likely, sure, other))

    def row_doubt(self, row: int, column: int, why: str, sure: bool = False, by_name: bool = True) -> Doubt:
        """`by_name` says that the column holds the rows' names."""
        answer, skip = skipping(self.rows[row][column], why, sure, "" if by_name else self.headers[column])
        way_out = f"Remove it, or put {skip} in the line file."
        if by_name and answer.text:
            way_out += f" If it is to be built, put {entry('keep_rows', answer.text)} there."
        return self.doubt(row, column, f"{why}. {way_out}", answer)
