"""What a table was read as: for the user to check, and for writing a plan in its own columns."""

from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from mmal_core.common.errors import counted, first_of

_MOST_NAMES = 12


class LeftOut(NamedTuple):
    name: str
    """A header, or a row with its name."""
    why: str


def _some(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= _MOST_NAMES else f"{', '.join(names[:6])}, ..., {names[-1]}"


@dataclass(frozen=True)
class Reading:
    source: str
    units: int
    models: int
    rows: int
    names: str
    """This and the next four are headers."""
    orders: str | None = None
    demand: str | None = None
    stations: list[str] = field(default_factory=list)
    others: dict[str, list[str]] = field(default_factory=dict)
    """By what they hold, such as `options`."""
    left_out: list[LeftOut] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"left_out": [each._asdict() for each in self.left_out]}

    def __str__(self) -> str:
        named = f", with orders in {self.orders}" if self.orders not in (None, self.names) else ""
        by_cause: dict[str, list[str]] = {}
        for name, why in self.left_out:
            by_cause.setdefault(why, []).append(name)
        size = f"{counted(self.units, 'unit')} of {counted(self.models, 'model')}"
        lines = [
            f"{self.source}: {size}, named by {self.names}{named}",
            f"demand: {self.demand or 'no column, so each row is one unit'}",
            f"{counted(len(self.stations), 'station')}: {_some(self.stations)}" if self.stations else "stations: none",
            *(f"{what}: {_some(headers)}" for what, headers in self.others.items()),
            "left out: "
            + ("; ".join(f"{first_of(names, _MOST_NAMES)} ({why})" for why, names in by_cause.items()) or "nothing"),
            *self.notes,
        ]
        return "\n  ".join(lines)


@dataclass(frozen=True)
class Table:
    """The table without its demand, with the cells as they came."""

    headers: list[str]
    rows: list[list[str]]
    units: list[tuple[str, int]]
    """The file's own order: each unit's model, and its row."""
    reading: Reading
    keys: tuple[int, ...] = ()
    """Where no column holds the models' names: the one that a plan must have, and others that tell rows apart."""
    model: int | None = None
    order: int | None = None
    data: tuple[int, ...] = ()
    """The columns that the models are read from."""
    numeric: frozenset[int] = frozenset()
    """Those whose text stands for a number."""
    hidden: frozenset[int] = frozenset()
    delimiter: str = ""
    decimal: str = "."
    sheets: tuple[str, ...] = ()
    roles: dict[str, tuple[str, str]] = field(default_factory=dict)
    """By header, also the demand's: its entry in a line file, and the reason."""
    unused_sheets: tuple[str, ...] = ()

    @property
    def naming_headers(self) -> list[str]:
        return [self.headers[column] for column in (*self.keys[:1], self.order, self.model) if column is not None]
