"""How a table was read: for the user to check, and for writing a plan in the table's own columns."""

from dataclasses import asdict, dataclass, field
from typing import Any

from mmal_core.common.errors import format_count, format_names
from mmal_core.readers.tables.grid import LeftOut

_MAX_NAMES = 12


def _abbreviate(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MAX_NAMES else f"{', '.join(names[:6])}, ..., {names[-1]}"


@dataclass(frozen=True)
class Reading:
    """The summary that is printed. `names`, `orders`, `demand`, `stations` and `others` hold headers."""

    source: str
    units: int
    models: int
    rows: int
    names: str
    orders: str | None = None
    demand: str | None = None
    stations: list[str] = field(default_factory=list)
    others: dict[str, list[str]] = field(default_factory=dict)
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"left_out": [each._asdict() for each in self.left_out]}

    def __str__(self) -> str:
        orders = f", with orders in {self.orders}" if self.orders not in (None, self.names) else ""
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.left_out:
            by_reason.setdefault(reason, []).append(name)
        left_out = "; ".join(f"{format_names(names, _MAX_NAMES)} ({reason})" for reason, names in by_reason.items())
        size = f"{format_count(self.units, 'unit')} of {format_count(self.models, 'model')}"
        stations = f"{format_count(len(self.stations), 'station')}: {_abbreviate(self.stations)}"
        lines = [
            f"{self.source}: {size}, named by {self.names}{orders}",
            f"demand: {self.demand or 'no column, so each row is one unit'}",
            stations if self.stations else "stations: none",
            *(f"{what}: {_abbreviate(headers)}" for what, headers in self.others.items()),
            f"left out: {left_out or 'nothing'}",
            *self.notes,
        ]
        return "\n  ".join(lines)


@dataclass(frozen=True)
class Table:
    """The table without its demand, with the cells as they came."""

    headers: list[str]
    rows: list[list[str]]
    units: list[tuple[str, int]]
    """Each unit's model and row, in the file's own order."""
    reading: Reading
    keys: tuple[int, ...] = ()
    """The columns that the models' names are made of, if no single one holds them. A plan must have the first."""
    model: int | None = None
    order: int | None = None
    data: tuple[int, ...] = ()
    """The columns that the models are read from."""
    numeric: frozenset[int] = frozenset()
    hidden: frozenset[int] = frozenset()
    delimiter: str = ""
    decimal: str = "."

    @property
    def name_headers(self) -> list[str]:
        return [self.headers[column] for column in (*self.keys[:1], self.order, self.model) if column is not None]
