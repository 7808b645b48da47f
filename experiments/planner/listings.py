"""Sequences, fronts and timings, as the terminal shows them."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from experiments.planner.plan_rows import rows_in_order
from mmal_core.common.errors import format_count
from mmal_core.readers.tables.grid import POSITION, TIMING
from mmal_core.readers.tables.reading import Table
from mmal_core.results.result import Solution
from mmal_core.results.timing import Timing

_MAX_POINTS = 12
_LONGEST_SEQUENCE = 200
_LATEST_UNITS = 5


def format_sequence(solution: Solution) -> str:
    """Return the sequence as --sequence takes it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(solution.sequence)
    return text.getvalue()


def format_objectives(objectives: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:,.10g}" for name, value in objectives.items())


def _print_columns(rows: list[list[str]], text: set[int]) -> None:
    """Print aligned rows. The `text` columns are flush left, and the others flush right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[at]) if at in text else cell.rjust(widths[at]) for at, cell in enumerate(row))
        print("  ".join(cells).rstrip())


def sample_front(solutions: Sequence[Solution]) -> list[int]:
    """Return the indices of a sample of the front: the best in each objective, and others at even steps."""
    count = len(solutions)
    bests = {int(np.argmin([found.objectives[name] for found in solutions])) for name in solutions[0].objectives}
    steps = np.linspace(0, count - 1, count if count <= _MAX_POINTS else max(2, _MAX_POINTS - len(bests) + 2))
    return sorted(bests | {*steps.round().astype(int).tolist()})


def print_front(solutions: Sequence[Solution], out: Path | None) -> None:
    count, names = len(solutions), list(solutions[0].objectives)
    if count <= _MAX_POINTS and (out or max(len(format_sequence(found)) for found in solutions) <= _LONGEST_SEQUENCE):
        for number, found in enumerate(solutions, 1):
            print(
                f"{number:>3}. {format_objectives(found.objectives)}" + ("" if out else f": {format_sequence(found)}")
            )
        return
    chosen = sample_front(solutions)
    rows = [[str(at + 1), *(f"{value:,.10g}" for value in solutions[at].objectives.values())] for at in chosen]
    _print_columns([["solution", *names], *rows], set())
    where = f"{out} has" if out else "--out FILE or --json gives"
    print(
        f"These are {len(chosen)} of {count:,}. " * (len(chosen) < count) + f"{where} them all, with their sequences."
    )


def print_timing(sequence: Sequence[str], table: Table | None, timing: list[Timing], whole: bool) -> None:
    """Print the timing of every unit if `whole` is set, and otherwise that of the latest few."""
    word, names = "model", sequence
    if table and table.order is not None:
        word, names = "order", [cells[table.order] for cells in rows_in_order(sequence, table)]
    late = sorted((at for at, unit in enumerate(timing) if unit.lateness), key=lambda at: -timing[at].lateness)
    print(
        f"{len(late):,} of {format_count(len(timing), 'unit')} are finished late somewhere."
        + " The latest:" * bool(late and not whole)
    )
    rows = [
        [
            str(at + 1),
            names[at],
            f"{timing[at].launch_time:.10g}",
            f"{timing[at].lateness:.10g}",
            timing[at].worst_station,
        ]
        for at in (range(len(timing)) if whole else late[:_LATEST_UNITS])
    ]
    if rows:
        _print_columns([[POSITION, word, *TIMING], *rows], {1, 4})
