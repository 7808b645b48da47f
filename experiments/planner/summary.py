"""A search's progress and result, in words."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.planner.listings import format_objectives, format_sequence, print_front
from mmal_core.common.errors import format_count, format_names
from mmal_core.instances.instance import Instance
from mmal_core.instances.plant import hard_fields, is_plant_day
from mmal_core.problems.problem import Problem
from mmal_core.readers.tables.reading import Table
from mmal_core.results.breaches import Breach, describe_breaches, find_breaches, indented
from mmal_core.results.result import Result
from mmal_core.search.session import Progress, Watcher
from mmal_core.user_code.tasks import objective_values

_MAX_RULES = 50


@contextmanager
def search_progress() -> Iterator[Watcher]:
    """Show the progress on one line that is redrawn on a terminal, and elsewhere on a new line every two seconds."""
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


class FileOrder(NamedTuple):
    """The result of building a table's rows from the top down."""

    objectives: dict[str, float]
    broken: list[str]
    """The hard rules that it breaks."""


def score_file_order(problem: Problem, table: Table | None) -> FileOrder | None:
    if table is None:
        return None
    units = problem.instance.indices(model for model, _ in table.units)
    broken = [breach.rule for breach in find_breaches(problem.instance, units) if breach.hard]
    return FileOrder(
        dict(zip(problem.names, objective_values(problem, units), strict=True)), list(dict.fromkeys(broken))
    )


def print_breaches(instance: Instance, breaches: list[Breach]) -> None:
    if hard_fields(instance):
        valid = not any(breach.hard for breach in breaches)
        fixed = len(instance.launched)
        stay = f", and the {format_count(fixed, 'launched unit')} stay{'s' * (fixed == 1)}" if fixed else ""
        print(f"Valid: every hard rule holds{stay}." if valid else "NOT VALID: it breaks hard rules.")
    if breaches:
        print(indented(describe_breaches(breaches), _MAX_RULES).removeprefix("\n"))
    broken = {breach.rule for breach in breaches}
    if instance.models[0].options and (kept := [rule.name for rule in instance.rules if rule.name not in broken]):
        print(f"  no breach of {format_names(kept, _MAX_RULES)}")


def _compare_with_file_order(problem: Problem, result: Result, own: dict[str, float], broken: list[str]) -> str:
    opening = f"The file's own order has {format_objectives(own)}"
    if broken:
        return f"{opening}, but is not valid: it breaks {format_names(broken, 5)}."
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


def print_result(problem: Problem, result: Result, own: FileOrder | None, interrupted: bool, out: Path | None) -> None:
    """Print the result, with its sequences unless they go to a file."""
    state = (
        "proven optimal" if result.proven_optimal else "interrupted: the best so far" if interrupted else "best found"
    )
    bound = f", none is below {result.bound:,.10g}" if result.bound and not result.proven_optimal else ""
    effort = f"{result.algorithm}, {format_count(result.evaluations, 'evaluation')} in {result.seconds:.2f} s"
    if result.value is None:
        print(f"{result.instance}: a front of {len(result.solutions)} ({state}; {effort})")
    else:
        print(f"{result.instance}: {problem.label} {result.value:,.12g} ({state}{bound}; {effort})")
    if problem.pareto:
        print_front(result.solutions, out)
        for notice in result.notices:
            print(notice)
    else:
        if len(result.solutions[0].objectives) > 1:
            print(format_objectives(result.solutions[0].objectives))
        if not out:
            print(format_sequence(result.solutions[0]))
    if not problem.pareto and (own or is_plant_day(problem.instance)):
        instance = problem.instance
        print_breaches(instance, find_breaches(instance, instance.indices(result.solutions[0].sequence)))
    elif hard_fields(problem.instance):
        print("Each is valid: every hard rule holds.")
    if own:
        print(_compare_with_file_order(problem, result, *own))
    if out:
        print(f"The launch order is in {out}.")
