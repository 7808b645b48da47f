"""The speed of users' code beside that of the built-ins, on one core."""

import math
import time
from collections.abc import Callable
from functools import partial
from types import FunctionType
from typing import Any

import numba
import numpy as np

import mmal
from benchmarks.tables import show
from mmal_core.compiled.struct import Matrix, Units
from mmal_core.instances.generation import Recipe, generate
from mmal_core.user_code.objectives.fields import field_value

_TURNS = 11
_TURN_SECONDS = 0.15


def annealer(problem: Any, rng: np.random.Generator, temperature: float = 0.3) -> None:
    size = len(problem.units)
    problem.start(rng.permutation(problem.units))
    while not problem.spent:
        delta = problem.try_reverse(rng.integers(0, size), rng.integers(0, size))
        if delta <= 0 or rng.random() < math.exp(-delta / temperature):
            problem.accept()


def lateness(sequence: Units, times: Matrix, cycle_time: float) -> float:
    late, total = np.zeros(times.shape[1]), 0.0
    for model in sequence:
        for station in range(times.shape[1]):
            late[station] = max(0.0, late[station] + times[model, station] - cycle_time)
            total += late[station]
    return total


def heat(sequence: Units, times: Matrix) -> float:
    level, total = 0.0, 0.0
    for position in range(len(sequence)):
        level = 0.7 * level + times[sequence[position], 0]
        total += level * level
    return total


def changes(sequence: Units) -> float:
    count = 0
    for position in range(1, len(sequence)):
        count += sequence[position] != sequence[position - 1]
    return count


def _nanoseconds(solve: Callable[..., mmal.Result], evaluations: int) -> float:
    result = solve(evaluations=evaluations)
    return 1e9 * result.seconds / result.evaluations


def _best_times(*measures: Callable[[int], float]) -> list[float]:
    """Run the measures in turns, and return the least nanoseconds of each. A measure gets the number of evaluations."""
    counts = [round(1e9 * _TURN_SECONDS / measure(10_000)) for measure in measures]
    turns = [[measure(count) for measure, count in zip(measures, counts, strict=True)] for _ in range(_TURNS)]
    return [min(column) for column in zip(*turns, strict=True)]


def algorithms() -> None:
    compiled = mmal.compiled(FunctionType(annealer.__code__, globals(), "annealer", annealer.__defaults__))
    cases = [(f"delay/truck-{day}", "delay") for day in range(1, 10)]
    cases += [("stoppage/PL3", "stoppage_cost"), ("level/M3-A", "setups"), ("level/M3-A", "usage_variation")]
    rows = []
    for name, objective in cases:
        solve = partial(mmal.solve, mmal.load_instance(name), objective)
        ways = ({"algorithm": "sa", "params": {"move": "reverse"}}, {"algorithm": compiled}, {"algorithm": annealer})
        sa, fast, plain = _best_times(*(partial(_nanoseconds, partial(solve, **way)) for way in ways))
        rows.append([f"{name}, {objective}", f"{sa:,.0f}", f"{fast:,.0f}", f"{fast / sa:.2f}", f"{plain / sa:.0f}"])
    show(["problem", "`sa`, ns", "compiled, ns", "ratio", "uncompiled, ratio"], rows)


def _bare_loop(function: Any, instance: mmal.Instance) -> Callable[[int], float]:
    """Return a measure of the function in a bare Numba loop, which swaps two units so that no call can be left out."""
    compiled = numba.njit(function)
    names = function.__code__.co_varnames[1 : function.__code__.co_argcount]
    arguments = tuple(field_value(instance, name) for name in names)

    @numba.njit  # type: ignore[untyped-decorator]
    def loop(sequence: Units, arguments: tuple[Any, ...], count: int) -> float:
        total, place = 0.0, 0
        for _ in range(count):
            place = place + 1 if place + 1 < len(sequence) else 1
            sequence[0], sequence[place] = sequence[place], sequence[0]
            total += compiled(sequence, *arguments)
        return total

    def measure(count: int) -> float:
        sequence = np.random.default_rng(0).permutation(instance.units)
        loop(sequence, arguments, 1)
        started = time.perf_counter()
        loop(sequence, arguments, count)
        return 1e9 * (time.perf_counter() - started) / count

    return measure


def objectives() -> None:
    days = {units: generate(Recipe(family="level", units=units)) for units in (20, 100, 1000)}
    cases: list[tuple[Callable[..., float], mmal.Instance]] = [(lateness, mmal.load_instance("delay/truck-1"))]
    cases += [(function, day) for function in (heat, changes) for day in days.values()]
    rows = []
    for function, instance in cases:
        solve = partial(mmal.solve, instance, function, algorithm="sa")
        bare, sa = _best_times(_bare_loop(function, instance), partial(_nanoseconds, solve))
        rows.append([f"`{function.__name__}`", f"{instance.size:,}", f"{bare:,.0f}", f"{sa:,.0f}", f"{bare / sa:.2f}"])
    show(["objective", "units", "bare loop, ns", "under `sa`, ns", "share of the bare rate"], rows)


def main() -> None:
    """Time a user's annealer against `sa`, and users' objectives under `sa` against a bare Numba loop."""
    algorithms()
    objectives()
