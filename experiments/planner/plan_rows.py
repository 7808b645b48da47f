"""A launch order as rows: a unit in each, with the table's own cells."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from mmal_core.readers.tables.grid import BROKEN, POSITION, SOLUTION, TIMING
from mmal_core.readers.tables.reading import Table
from mmal_core.results.breaches import Breach
from mmal_core.results.timing import Timing

Breaches = list[list[Breach]] | None
"""Each solution's breaches, or None if the day has no rules."""
Timings = list[list[Timing]] | None
"""Each solution's timing, or None unless it was asked for."""


@dataclass(frozen=True)
class PlanRows:
    headers: list[str]
    rows: list[list[Any]]
    """The table's cells are text, and mmal's own may be numbers."""
    numeric: frozenset[int]
    """The columns whose text stands for a number."""
    names: frozenset[int]
    hidden: frozenset[int]
    decimal: str


def _broken_rules_by_position(breaches: list[Breach]) -> dict[int, str]:
    """Return, by position, the rules that its unit helps to break."""
    rules: dict[int, dict[str, None]] = defaultdict(dict)
    for breach in breaches:
        for position in breach.culprits:
            rules[position][f"{breach.rule} ({breach.limit})"] = None
    return {position: "; ".join(names) for position, names in rules.items()}


def rows_in_order(sequence: Sequence[str], table: Table | None) -> list[list[str]]:
    """Return the table's row for each unit. The orders of one model keep their own order."""
    if table is None:
        return [[model] for model in sequence]
    waiting: dict[str, deque[list[str]]] = defaultdict(deque)
    for model, row in table.units:
        waiting[model].append(table.rows[row])
    return [waiting[model].popleft() for model in sequence]


def plan_rows(
    sequences: Sequence[Sequence[str]], table: Table | None, breaches: Breaches, timings: Timings
) -> PlanRows:
    headers = table.headers if table else ["model"]
    first = [SOLUTION, POSITION] if len(sequences) > 1 else [POSITION]
    last = [*TIMING] * (timings is not None) + [BROKEN] * (breaches is not None)
    rows = []
    for index, sequence in enumerate(sequences):
        marks = _broken_rules_by_position(breaches[index]) if breaches else {}
        for position, cells in enumerate(rows_in_order(sequence, table), 1):
            row: list[Any] = [index + 1, position][-len(first) :] + cells
            row += timings[index][position - 1] if timings else ()
            rows.append(row + [marks.get(position, "")] * (breaches is not None))

    def moved(columns: Iterable[int | None]) -> frozenset[int]:
        return frozenset(len(first) + column for column in columns if column is not None)

    all_headers = [*first, *headers, *last]
    if table is None:
        return PlanRows(all_headers, rows, frozenset(), moved([0]), frozenset(), ".")
    names = moved([table.model, table.order])
    return PlanRows(all_headers, rows, moved(table.numeric), names, moved(table.hidden), table.decimal)
