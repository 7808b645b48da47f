"""A table's cells under one row of headers. Each cell knows its place in the file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from mmal_core.common.errors import InputError
from mmal_core.readers.tables.headers import header_key
from mmal_core.readers.tables.line_file import LineFile

POSITION, SOLUTION, BROKEN = "position", "solution no", "rules broken"
TIMING = ("launch time", "lateness", "worst station")
PLAN_HEADERS = (POSITION, SOLUTION, BROKEN, *TIMING)
"""The columns that mmal adds to a plan."""


class LeftOut(NamedTuple):
    name: str
    """A header, or a row with its name."""
    why: str


class Ambiguity(NamedTuple):
    """Something that the rule cannot decide, with the likeliest entry of the line file that would."""

    place: str
    cause: str
    key: str
    value: Any
    """A pair of header and role under `columns`, a pair of header and text for a row, or else the key's value."""
    is_sure: bool = False


@dataclass
class Remarks:
    """The messages about a table, which are held back until the table has been read to its end."""

    ambiguities: list[Ambiguity] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    roles: dict[str, tuple[str, str]] = field(default_factory=dict)
    """Each header's entry for the line file, with the reason."""
    states: list[tuple[str, str, str]] = field(default_factory=list)
    """The key (`keep_rows` or `skip_rows`), the header and the value of each status, for a draft of the line file."""

    def extend(self, other: "Remarks", sheet: str = "") -> None:
        self.ambiguities += other.ambiguities
        self.warnings += other.warnings
        self.left_out += [LeftOut(f"{name} of {sheet}" if sheet else name, why) for name, why in other.left_out]
        self.notes += other.notes
        self.roles |= other.roles
        self.states += other.states


@dataclass(frozen=True)
class Grid:
    source: str
    headers: list[str]
    rows: list[list[str]]
    labels: list[str]
    """Each row's place, such as `row 7`."""
    place: Callable[[int | None, int], str]
    """This gives the place of a cell, or of a header if the row is None."""
    header_label: str
    delimiter: str = ""  # empty for a workbook
    units: dict[int, str] = field(default_factory=dict)
    """The units that a second row of the header gives."""
    hidden_columns: frozenset[int] = frozenset()
    hidden_rows: frozenset[str] = frozenset()
    """These are labels. What is struck through counts as hidden."""
    routing_stations: frozenset[int] = frozenset()
    """The columns that were made from the rows of a routing."""
    merged_headers: tuple[str, ...] = ()
    """The headers of the routing and of the further sheets that went into this grid."""
    own_columns: int | None = None
    """The number of columns that come from the first of several joined sheets."""
    join_key: int | None = None
    remarks: Remarks = field(default_factory=Remarks)

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    @cached_property
    def _indices(self) -> dict[str, int]:
        last_first = reversed(list(enumerate(self.headers)))
        return {name: index for index, header in last_first for name in (header_key(header), header)}

    def find(self, header: str) -> int | None:
        return self._indices.get(header, self._indices.get(header_key(header)))

    def columns_of_kind(self, line: LineFile, *kinds: str) -> list[int]:
        return [index for index, header in enumerate(self.headers) if header and line.kind_of(header) in kinds]

    def name_columns(self, line: LineFile) -> list[int]:
        """Return the columns whose headers say that they name the rows, or else the first."""
        named = self.columns_of_kind(line, "model", "order") or self.columns_of_kind(line, "material")
        return named or [next((index for index, header in enumerate(self.headers) if header), 0)]

    @cached_property
    def is_plan(self) -> bool:
        """This is true if mmal wrote the table, though rows may have been moved, added or removed since."""
        if POSITION not in self.headers[:2]:
            return False
        positions = set(self.column(self.headers.index(POSITION)))
        numbered = sum(str(row + 1) in positions for row in range(len(self.rows)))
        return SOLUTION in self.headers or 2 * numbered > len(self.rows)

    def select(self, rows: Sequence[int]) -> "Grid":
        return replace(
            self,
            rows=[self.rows[row] for row in rows],
            labels=[self.labels[row] for row in rows],
            place=lambda row, column: self.place(None if row is None else rows[row], column),
        )

    def head(self) -> "Grid":
        """Return the first 200 rows, which are enough to tell what a column holds."""
        return self.select(range(min(len(self.rows), 200)))

    def drop(self, reasons: dict[int, str]) -> "Grid":
        """Return the grid without these rows, and note why each is left out."""
        for row, reason in sorted(reasons.items()):
            name = next(filter(None, self.rows[row]), "")[:30]
            self.remarks.left_out.append(LeftOut(self.labels[row] + f" {name!r}" * (reason != "hidden"), reason))
        if len(reasons) == len(self.rows):
            self.refuse_ambiguities()
            raise InputError(f"{self.source}: all its rows are left out")
        return self.select([row for row in range(len(self.rows)) if row not in reasons]) if reasons else self

    def locate(self, row: int | None, column: int) -> str:
        header = self.headers[column] if column < len(self.headers) else ""
        return self.place(row, column) + (f" ({header[:60]!r})" if header else "")

    def error(self, row: int | None, column: int, cause: str) -> InputError:
        return InputError(f"{self.locate(row, column)}: {cause}")

    def header_error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {self.header_label}: {cause}")

    def warn(self, row: int | None, column: int, cause: str) -> None:
        self.remarks.warnings.append(f"{self.locate(row, column)}: {cause}")

    def ask(self, row: int | None, column: int, cause: str, key: str, value: Any, is_sure: bool = False) -> None:
        """Note an ambiguity, which refuses the table. Reading goes on with the guess, so that all are found at once."""
        self.remarks.ambiguities.append(Ambiguity(self.locate(row, column), cause, key, value, is_sure))

    def ask_role(self, column: int, cause: str, role: str, is_sure: bool = False) -> None:
        if self.headers.count(self.headers[column]) > 1:  # a line file could not tell them apart
            raise self.error(None, column, f"{cause.partition('. ')[0]}. This header stands twice, so rename one.")
        self.ask(None, column, cause, "columns", (self.headers[column], role), is_sure)

    def ask_to_skip(self, row: int, column: int, cause: str, is_sure: bool = False, header: str = "") -> None:
        """Guess that the row is to be skipped, by its name in this column or else by its cell under `header`."""
        self.ask(row, column, cause, "skip_rows", (header, self.rows[row][column].replace("*", "**")), is_sure)

    def refuse_ambiguities(self) -> None:
        """Raise an InputError for the first ambiguity, where no draft of a line file can be offered."""
        for place, cause, *_ in self.remarks.ambiguities:
            raise InputError(f"{place}: {cause}")
