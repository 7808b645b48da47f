"""A search's progress and result, in words."""

import csv
import io
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from mmal_core.custom.tasks import values_anywhere
from mmal_core.problems.problem import Problem
from mmal_core.readers.table import Table
from mmal_core.results.result import Result, Solution
from mmal_core.search.session import Progress, Watcher


@contextmanager
def search_progress() -> Iterator[Watcher]:
    """One line that is redrawn on a terminal; elsewhere a line every two seconds."""
    live, shown = sys.stderr.isatty(), 0.0

    def watch(progress: Progress) -> None:
        nonlocal shown
        if progress.seconds - shown >= (0.2 if live else 2.0) and progress.evaluations:
            shown = progress.seconds
            best = f"best {progress.best:,.10g}" if progress.front is None else f"a front of {progress.front}"
            text = f"{progress.share:4.0%}  {shown:.0f} s  {progress.evaluations:,} evaluations  {best}"
            print(
                f"\r{text}  (Ctrl-C keeps it)\x1b[K" if live else text,
                end="" if live else "\n",
                file=sys.stderr,
                flush=True,
            )

    try:
        yield watch
    finally:
        if live and shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def own_order(problem: Problem, table: Table | None) -> dict[str, float] | None:
    """The objectives of a table's rows, built from the top down."""
    if table is None:
        return None
    values = values_anywhere(problem, problem.instance.indices(model for model, _ in table.units))
    return dict(zip(problem.names, values, strict=True))


def _joined(solution: Solution) -> str:
    """As --sequence takes it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow(solution.sequence)
    return text.getvalue()


def _values(objectives: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:,.10g}" for name, value in objectives.items())


def _against_own(problem: Problem, result: Result, own: dict[str, float]) -> str:
    opening = f"The file's own order has {_values(own)}"
    if result.value is None:
        before = np.array(list(own.values()))
        points = (np.array(list(found.objectives.values())) for found in result.solutions)
        better = sum(bool((point <= before).all() and (point < before).any()) for point in points)
        return f"{opening}; {better} of these are better in some objective and worse in none."
    old, new = (float(np.dot(problem.weights, list(each.values()))) for each in (own, result.solutions[0].objectives))
    if math.isclose(new, old, rel_tol=1e-12):
        return f"{opening}, which is as good."
    if new > old:
        return f"{opening}, which is better: keep it."
    return f"{opening}; this one is {f'{100 * (1 - new / old):.1f}%' if new >= 0 else f'{old - new:,.10g}'} better."


def print_result(
    problem: Problem, result: Result, own: dict[str, float] | None, interrupted: bool, out: Path | None
) -> None:
    """The sequences go to the file if there is one."""
    state = (
        "proven optimal" if result.proven_optimal else "interrupted: the best so far" if interrupted else "best found"
    )
    bound = f", none is below {result.bound:,.10g}" if result.bound and not result.proven_optimal else ""
    effort = f"{result.algorithm}, {result.evaluations:,} evaluations in {result.seconds:.2f} s"
    if result.value is None:
        print(f"{result.instance}: a front of {len(result.solutions)} ({state}; {effort})")
    else:
        print(f"{result.instance}: {problem.label} {result.value:,.10g} ({state}{bound}; {effort})")
    for number, solution in enumerate(result.solutions, 1):
        if problem.pareto:
            print(f"{number:>3}. {_values(solution.objectives)}" + ("" if out else f": {_joined(solution)}"))
        else:
            if len(solution.objectives) > 1:
                print(_values(solution.objectives))
            if not out:
                print(_joined(solution))
    if own:
        print(_against_own(problem, result, own))
    if out:
        print(f"The launch order goes to {out}.")
